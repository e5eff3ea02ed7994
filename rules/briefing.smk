# These rules read the outlook. None of them changes a forecast or a fit.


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


rule compare:
    """Set NOAA CPC's outlook beside ours on one base period, and score both as seasons end."""
    input:
        **STAGES.named("regions"),
        official=layout.OFFICIAL,
        forecast=layout.FORECAST,
        issued=layout.TRACK_RECORD,
        observed=layout.INDICES,
    output:
        comparison=layout.COMPARISON,
    log:
        layout.LOGS / "compare.log",
    params:
        **settings("regions", "hindcast", "until"),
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
