LEARNER_CODE = code_fingerprint("pipeline.steps.fit", *(name for model in SETTINGS.models.values() for name in model.modules))


checkpoint plan:
    """Decide from the data which fits are needed. A fit is named after a hash of all that it learns from."""
    input:
        predictors=STAGES.files("predictors"),
        regions=STAGES.files("regions"),
        eeofs=STAGES.files("eeofs"),
        provenance=layout.PROVENANCE,
    output:
        plan=layout.PLAN,
    log:
        layout.LOGS / "plan.log",
    params:
        version=version("plan", LEARNER_CODE, SETTINGS.part(*FORECAST_KEYS), WEIGHTS),
    conda:
        ENVIRONMENT
    shell:
        command("plan")


rule fit:
    """Make a model's missing fits.

    The output is named after a hash of the fits, and fits are made in January. So other new months do not rerun this.
    """
    input:
        plan=ancient(layout.PLAN),
        predictors=ancient(STAGES.files("predictors")),
        regions=ancient(STAGES.files("regions")),
    output:
        fits=layout.fitted("{model}", "{key}"),
    log:
        layout.LOGS / "fit_{model}_{key}.log",
    threads: lambda wildcards: fit_threads(SETTINGS, wildcards.model, workflow.cores)
    priority: 1
    conda:
        ENVIRONMENT
    shell:
        command("fit", "model", "key")


rule predict:
    """Forecast from the new starts, gather every model's hindcast, and write out the formulas."""
    input:
        plan=layout.PLAN,
        predictors=STAGES.files("predictors"),
        regions=STAGES.files("regions"),
        fits=lambda wildcards: list(planned_fits(checkpoints.plan.get().output.plan).values()),
    output:
        forecasts=layout.MODEL_FORECASTS,
        formulas=layout.FORMULAS,
    log:
        layout.LOGS / "predict.log",
    params:
        version=version("predict"),
    conda:
        ENVIRONMENT
    shell:
        command("predict")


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
        summary=layout.SUMMARY,
        issued=layout.TRACK_RECORD,
    log:
        layout.LOGS / "outlook.log",
    params:
        version=version("outlook", SETTINGS.outlook, WEIGHTS),
    conda:
        ENVIRONMENT
    shell:
        command("outlook")


rule maps:
    """Forecast the tropical SST anomaly field, and score those maps over the hindcast."""
    input:
        hindcast=layout.HINDCAST,
        sst=layout.clean("sst"),
        anomaly=layout.staged("anomalies", "sst"),
        predictors=STAGES.files("predictors"),
        months=MONTHS,
        plan=layout.PLAN,
    output:
        maps=layout.MAPS,
    log:
        layout.LOGS / "maps.log",
    params:
        version=version("maps"),
    conda:
        ENVIRONMENT
    shell:
        command("maps")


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
        version=version("skill", SETTINGS.seed),
    conda:
        ENVIRONMENT
    shell:
        command("skill")
