# These rules read the outlook. None of them changes a forecast or a fit.

OUTSIDE = CONFIG.outside.items()
# The entries of `outside` that are tables, by the stem of their files' names.
TABLES = {folder_name(name): name for name, entry in OUTSIDE if entry.path}
OFFICIAL_INPUTS = {"official": layout.OFFICIAL, "forecast": layout.FORECAST, "issued": layout.TRACK_RECORD}
# The comparisons that the report shows. A run with none has no job `compare`, unless that is named as a target.
COMPARED = {"comparison": layout.COMPARISON} if CONFIG.official else {}
COMPARED |= {"outside": layout.OUTSIDE} if CONFIG.outside else {}
COMPARISONS = COMPARED or {"comparison": layout.COMPARISON}


rule scenarios:
    """Draw possible paths from the newest start, and count the events in them."""
    input:
        hindcast=layout.HINDCAST,
        observed=layout.INDICES,
        skill=layout.SKILL,
    output:
        scenarios=layout.SCENARIOS,
    log:
        layout.LOGS / "scenarios.log",
    params:
        **settings("seed"),
        step=step("scenarios"),
    script:
        "step.py"


rule read_outside:
    """Read the table of one entry of `outside`."""
    input:
        files=lambda wildcards: sources.without_braces([sources.outside_file(CONFIG, TABLES[wildcards.table])]),
    output:
        forecasts=layout.outside_table("{table}"),
    log:
        layout.LOGS / "read_outside_{table}.log",
    # It is read first, and alone, so that a fault in it stops the run before any model is fitted.
    localrule: True
    priority: 2
    threads: workflow.cores
    params:
        **settings("regions"),
        step=step("read_outside"),
        files=lambda wildcards: sources.outside_states(CONFIG, TABLES[wildcards.table]),
    script:
        "step.py"


rule compare:
    """Set others' forecasts beside ours on one base period, and score them all as seasons end."""
    input:
        **STAGES.named("regions"),
        **(OFFICIAL_INPUTS if "comparison" in COMPARISONS else {}),
        given=[layout.outside_table(folder_name(name)) if entry.path else layout.NMME for name, entry in OUTSIDE],
        hindcast=layout.HINDCAST,
        observed=layout.INDICES,
    output:
        **COMPARISONS,
    log:
        layout.LOGS / "compare.log",
    params:
        **settings("regions", "hindcast", "until", "base_period", "outside"),
        step=step("compare"),
    script:
        "step.py"


rule state:
    """Rank the ocean's heat, wind and pressure in their records, and find the past years that were most like this."""
    input:
        **{field: path for field, path in CLEAN.items() if field != "sst"},
        observed=layout.INDICES,
    output:
        state=layout.STATE,
    log:
        layout.LOGS / "state.log",
    params:
        **settings("regions", "outlook.headline"),
        step=step("state"),
    script:
        "step.py"
