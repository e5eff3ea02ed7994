# The settings that give the figures their names and boxes.
NAMES = ["models", "predictors", "regions", "outlook.headline"]
# The groups of figures on the page.
GROUPS = ["outlook", "why", "scenarios", "official", "maps", "ocean", "features", "skill", "models"]
# The results that the summary and the page put into words.
TOLD = {
    "forecast": layout.FORECAST,
    "observed": layout.INDICES,
    "issued": layout.TRACK_RECORD,
    "skill": layout.SKILL,
    "scenarios": layout.SCENARIOS,
    "state": layout.STATE,
    "attribution": layout.ATTRIBUTION,
    **COMPARED,
    **IMPACT_NOTICES,
}


rule draw_outlook:
    """Draw the newest forecast, the ocean, and the patterns that the models read."""
    input:
        **COMPARED,
        **WHOLE_SST,
        **STAGES.named("regions"),
        forecast=layout.FORECAST,
        skill=layout.SKILL,
        state=layout.STATE,
        issued=layout.TRACK_RECORD,
        observed=layout.INDICES,
        recent=layout.ANOMALIES,
        features=layout.FEATURES,
    output:
        **{group: layout.captions(group) for group in ("outlook", "official", "ocean", "features")},
    log:
        layout.LOGS / "draw_outlook.log",
    params:
        **settings(*NAMES, "hindcast"),
        step=step("draw_outlook"),
    script:
        "step.py"


rule draw_maps:
    """Draw the forecast maps."""
    input:
        maps=layout.MAPS,
        observed=layout.INDICES,
    output:
        figures=layout.captions("maps"),
    log:
        layout.LOGS / "draw_maps.log",
    params:
        **settings("regions"),
        step=step("draw_maps"),
    script:
        "step.py"


rule draw_skill:
    """Draw the hindcast and its scores, and the scenarios."""
    input:
        skill=layout.SKILL,
        hindcast=layout.HINDCAST,
        scenarios=layout.SCENARIOS,
        observed=layout.INDICES,
    output:
        figures=layout.captions("skill"),
        scenarios=layout.captions("scenarios"),
    log:
        layout.LOGS / "draw_skill.log",
    params:
        **settings(*NAMES),
        step=step("draw_skill"),
    script:
        "step.py"


rule draw_models:
    """Draw the analyses of the newest fits, and the outlook's parts."""
    input:
        pruning=layout.PRUNING,
        nonlinearity=layout.NONLINEARITY,
        formulas=layout.FORMULAS,
        attribution=layout.ATTRIBUTION,
        observed=layout.INDICES,
    output:
        figures=layout.captions("models"),
        why=layout.captions("why"),
    log:
        layout.LOGS / "draw_models.log",
    params:
        **settings(*NAMES),
        step=step("draw_models"),
    script:
        "step.py"


rule summary:
    """Put the newest forecast into a few sentences and a table, for the terminal."""
    input:
        **TOLD,
    output:
        summary=layout.SUMMARY,
    log:
        layout.LOGS / "summary.log",
    params:
        **settings("regions", "outlook.headline"),
        step=step("summary"),
    script:
        "step.py"


rule report:
    """Write report.html, and sort its figures into folders for `snakemake --report`."""
    input:
        **TOLD,
        formulas=layout.FORMULAS,
        figures=[layout.captions(group) for group in GROUPS] + IMPACT_FIGURES,
    output:
        page=report(layout.REPORT, category="Pages"),
        figures=report(directory(layout.SORTED_FIGURES), patterns=["{group}/{figure}.png"], category="{group}"),
    log:
        layout.LOGS / "report.log",
    params:
        **settings(*NAMES, "data", "until", "base_period", "seed", "hindcast.fold_years"),
        step=step("report"),
        templates=jobs.templates_checksum(),
    script:
        "step.py"
