# These rules run where Snakemake was started, not as cluster jobs, because compute nodes are often offline.
# pipeline/wiring/asking.py says when they run.

LISTINGS = {name: layout.listing(name) for name in asking.providers(CONFIG)}
ANSWERS = {name: layout.answer(name) for name in LISTINGS}
REQUESTS = {name: asking.request_of(CONFIG, name) for name in LISTINGS}
# Worked out once, here, since Snakemake calls a function in `params` a second time just before the job.
AS_OF = {name: asking.as_of(CONFIG, name) for name in LISTINGS}
TIME_MARKS = {name: layout.time_mark(name, time) for name, time in AS_OF.items()}


rule mark_time:
    """Make the file that is named after a listing's time. A new one makes the listing out of date."""
    output:
        touch(layout.TIME_MARKS / "{name}" / "{time}"),
    localrule: True
    threads: 0


rule download:
    """Fetch the new and revised months of a field or a target, and list its files."""
    input:
        mark=lambda wildcards: TIME_MARKS.get(wildcards.field, []),
    output:
        listing=layout.listing("{field}"),
    wildcard_constraints:
        field="|".join([*FIELDS, *TARGET_SOURCES]),
    log:
        layout.LOGS / "download_{field}.log",
    localrule: True
    # It takes no core, so that all providers are asked at once and their outages do not add up.
    threads: 0
    params:
        **settings("data.{field}", "until", *asking.REQUEST_KEYS),
        step=step("download"),
        answer=lambda wildcards: layout.answer(wildcards.field),
        request=lambda wildcards: asking.request_of(CONFIG, wildcards.field),
        as_of=lambda wildcards: AS_OF.get(wildcards.field),
    script:
        "step.py"


rule official:
    """Fetch NOAA CPC's outlook, and keep every issue."""
    input:
        mark=TIME_MARKS.get(asking.OFFICIAL, []),
    output:
        official=layout.OFFICIAL,
        listing=layout.listing(asking.OFFICIAL),
    log:
        layout.LOGS / "official.log",
    localrule: True
    threads: 0
    params:
        **settings(*asking.REQUEST_KEYS),
        step=step("official"),
        # The archive is no output, since Snakemake deletes a job's outputs before it runs.
        archive=layout.OFFICIAL_ISSUES,
        answer=layout.answer(asking.OFFICIAL),
        request=asking.request_of(CONFIG, asking.OFFICIAL),
        as_of=AS_OF.get(asking.OFFICIAL),
    script:
        "step.py"


rule nmme:
    """Fetch NMME's forecasts from our newest start, and keep our regions of every issue."""
    input:
        mark=TIME_MARKS.get(asking.NMME, []),
        sst=layout.clean("sst"),
    output:
        forecasts=layout.NMME,
        listing=layout.listing(asking.NMME),
    log:
        layout.LOGS / "nmme.log",
    localrule: True
    threads: 0
    params:
        **settings("regions", *asking.REQUEST_KEYS),
        step=step("nmme"),
        archive=layout.NMME_ISSUES,
        answer=layout.answer(asking.NMME),
        request=asking.request_of(CONFIG, asking.NMME),
        as_of=AS_OF.get(asking.NMME),
    script:
        "step.py"


rule refresh:
    """Ask every provider now, and fetch its new and revised months. It has no output, so it always runs."""
    log:
        layout.LOGS / "refresh.log",
    localrule: True
    params:
        **settings("data", "until", "regions", *asking.REQUEST_KEYS),
        step=step("refresh"),
        answers=ANSWERS,
        requests=REQUESTS,
        # No input, since the providers are asked before anything is brought up to date.
        sst=layout.clean("sst"),
    script:
        "step.py"
