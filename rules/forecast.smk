# The models whose fields are not null, by the name of their folder.
MODELS = {folder_name(name): name for name in STAGES.models}
# The files that each of them learns from.
MODEL_FILES = {folder: Stages(CONFIG, name).named("predictors", "regions", "eeofs") for folder, name in MODELS.items()}
# The models that have nothing to learn. Starting a job of their own would take longer than their forecasts do.
BASELINES = {folder: name for folder, name in MODELS.items() if CONFIG.models[name].is_baseline}


rule plan:
    """Find which models can forecast from which starts, tell what is missing, and forecast with the baselines."""
    input:
        **STAGES.named("predictors", "regions", "eeofs"),
        provenance=layout.PROVENANCE,
        opened=layout.CACHE_OPENED,
    output:
        plan=layout.PLAN,
        forecasts=[layout.of_model(model, "forecasts") for model in BASELINES],
        newest=[layout.of_model(model, "newest") for model in BASELINES],
    log:
        layout.LOGS / "plan.log",
    params:
        **settings("data", "regions", "predictors", "models", "weights", "seed", "grid.domain", *CALENDAR),
        step=step("plan", "pipeline.learners.baselines"),
        baselines=lambda wildcards: {name: jobs.fit_code(CONFIG.models[name]) for name in BASELINES.values()},
        weights_checksum=WEIGHTS,
    script:
        "step.py"


rule open_cache:
    """Note the time from which kept fits count. It runs once in a folder, and again if it is forced."""
    output:
        touch(layout.CACHE_OPENED),
    localrule: True


rule fit:
    """Fit one model in each fold or year, and forecast with each fit.

    The job keeps its fits beside its outputs, and makes one again only if its data, settings or code have changed. It
    plans them itself, so that a change to another model does not make it run.
    """
    input:
        unpack(lambda wildcards: MODEL_FILES[wildcards.model]),
        opened=layout.CACHE_OPENED,
    output:
        forecasts=layout.of_model("{model}", "forecasts"),
        newest=layout.of_model("{model}", "newest"),
    log:
        layout.LOGS / "fit_{model}.log",
    threads: lambda wildcards: jobs.fit_threads(CONFIG.models[MODELS[wildcards.model]], workflow.cores)
    priority: 1
    params:
        **settings("models.{model}", "data", "regions", "predictors", "weights", "seed", *CALENDAR),
        step=lambda wildcards: step("fit", *CONFIG.models[MODELS[wildcards.model]].modules),
        fit_code=lambda wildcards: jobs.fit_code(CONFIG.models[MODELS[wildcards.model]]),
        weights_checksum=WEIGHTS,
    script:
        "step.py"


ruleorder: plan > fit


rule predict:
    """Gather every model's forecasts as anomalies, and write out the formulas."""
    input:
        **STAGES.named("predictors", "regions"),
        plan=layout.PLAN,
        observed=layout.INDICES,
        forecasts=[layout.of_model(model, "forecasts") for model in MODELS],
        newest=[layout.of_model(model, "newest") for model in MODELS if CONFIG.models[MODELS[model]].may_be_formula],
    output:
        forecasts=layout.MODEL_FORECASTS,
        formulas=layout.FORMULAS,
    log:
        layout.LOGS / "predict.log",
    params:
        **settings("models", "data", "regions", "predictors", "weights", "seed", *CALENDAR),
        step=step("predict"),
    script:
        "step.py"


rule outlook:
    """Combine the models, compute the chances of each phase, and issue the newest forecast."""
    input:
        forecasts=layout.MODEL_FORECASTS,
        observed=layout.INDICES,
        plan=layout.PLAN,
        provenance=layout.PROVENANCE,
    output:
        hindcast=layout.HINDCAST,
        forecast=layout.FORECAST,
        table=layout.FORECAST_CSV,
        hindcast_table=layout.HINDCAST_CSV,
        issued=layout.TRACK_RECORD,
    log:
        layout.LOGS / "outlook.log",
    params:
        # The results record all the settings that a forecast depends on.
        **settings(*FORECAST_KEYS),
        step=step("outlook"),
        weights_checksum=WEIGHTS,
        # The archive is no output, since Snakemake deletes a job's outputs before it runs.
        archive=layout.ISSUED,
        forecast_code=lambda wildcards: jobs.forecast_code(CONFIG),
        # A live forecast goes stale as the months pass, even if no file changes.
        present_month=asking.present_month(CONFIG),
    script:
        "step.py"


rule maps:
    """Forecast the tropical SST anomaly field, and score those maps over the hindcast."""
    input:
        **STAGES.named("predictors", "regions"),
        **BASE_SST,
        hindcast=layout.HINDCAST,
        sst=layout.clean("sst"),
        anomaly=layout.staged("anomalies", "sst"),
        plan=layout.PLAN,
    output:
        maps=layout.MAPS,
        by_date=layout.MAPS_BY_DATE,
    log:
        layout.LOGS / "maps.log",
    params:
        **settings("models", "data", "regions", "predictors", "weights", "base_period", *CALENDAR),
        step=step("maps"),
    script:
        "step.py"


rule skill:
    """Score the hindcast."""
    input:
        hindcast=layout.HINDCAST,
        observed=layout.INDICES,
    output:
        skill=layout.SKILL,
    log:
        layout.LOGS / "skill.log",
    params:
        **settings("seed"),
        step=step("skill"),
    script:
        "step.py"
