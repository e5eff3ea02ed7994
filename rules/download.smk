# These rules run where Snakemake was started, not as cluster jobs, because compute nodes are often offline.

LISTINGS = {field: layout.listing(field) for field, source in CONFIG.sources.items() if not source.is_local}
if CONFIG.official:
    LISTINGS["official"] = layout.listing("official")


rule download:
    """Fetch a field, and list its files. It runs again after `refresh` found news, or if the field could not be had."""
    output:
        listing=layout.listing("{field}"),
    wildcard_constraints:
        field="|".join(FIELDS),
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


rule official:
    """Fetch NOAA CPC's outlook, and keep every issue. It runs again as `download` does."""
    output:
        official=layout.OFFICIAL,
        listing=layout.listing("official"),
    log:
        layout.LOGS / "official.log",
    localrule: True
    threads: 0
    params:
        **settings("download"),
        step=step("official"),
        # The archive is no output, since Snakemake deletes a job's outputs before it runs.
        archive=layout.OFFICIAL_ISSUES,
        news=sources.news(CONFIG, "official"),
        revision=sources.revision(CONFIG, "official"),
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
