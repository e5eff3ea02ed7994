# Both rules run where Snakemake was started, not as cluster jobs, because compute nodes are often offline.

LISTINGS = {field: layout.listing(field) for field, source in CONFIG.sources.items() if not source.is_local}


rule download:
    """Fetch a field, and list its files. It runs again after `refresh` found news, or if the field could not be had."""
    output:
        listing=layout.listing("{field}"),
    log:
        layout.LOGS / "download_{field}.log",
    localrule: True
    # It takes no core, so that all providers are asked at once and their outages do not add up.
    threads: 0
    params:
        **settings("data.{field}", "download", "until"),
        step=step("download"),
        news=lambda wildcards: sources.news(CONFIG, wildcards.field),
        revision=lambda wildcards: sources.revision(CONFIG, wildcards.field),
    script:
        "step.py"


rule refresh:
    """Ask the providers for new and revised months, and fetch only those. It has no output, so it always runs."""
    log:
        layout.LOGS / "refresh.log",
    localrule: True
    params:
        **settings("data", "download", "until"),
        step=step("refresh"),
        listings=LISTINGS,
        news={field: sources.news(CONFIG, field) for field in LISTINGS},
    script:
        "step.py"
