ANALYSED = [folder for folder, name in MODELS.items() if CONFIG.models[name].analyse]


rule analyse:
    """Find which inputs each model's newest fit relies on (pruning), and how nonlinear it is (the sine probe).

    A result is kept beside its fit. In most months there is thus nothing to compute, so one job serves all models.
    """
    input:
        **STAGES.named("predictors", "regions"),
        newest=[layout.of_model(model, "newest") for model in ANALYSED],
        opened=layout.CACHE_OPENED,
    output:
        analyses=[layout.analysis(model) for model in ANALYSED],
    log:
        layout.LOGS / "analyse.log",
    params:
        **settings("models", "data", "regions", "predictors", "weights", "seed", *CALENDAR),
        step=step("analyse"),
    script:
        "step.py"


rule join_analyses:
    """Join the models' analyses."""
    input:
        analyses=[layout.analysis(model) for model in ANALYSED],
    output:
        pruning=layout.PRUNING,
        nonlinearity=layout.NONLINEARITY,
    log:
        layout.LOGS / "join_analyses.log",
    params:
        step=step("join_analyses"),
    script:
        "step.py"


rule attribution:
    """Divide the outlook of the two newest starts among five ocean areas, heat, wind and pressure."""
    input:
        **STAGES.named("anomalies", "regions", "indices", "eeofs"),
        plan=layout.PLAN,
        newest=[layout.of_model(model, "newest") for model in MODELS],
        hindcast=layout.HINDCAST,
    output:
        attribution=layout.ATTRIBUTION,
    log:
        layout.LOGS / "attribution.log",
    priority: 1
    params:
        **settings("models", "data", "regions", "predictors", "weights", "seed", *CALENDAR),
        step=step("attribution"),
    script:
        "step.py"
