rule eeofs:
    """Project the smoothed fields onto pretrained EOFs and EEOFs, or onto those of the years before each fold."""
    input:
        **STAGES.named("smoothed", "regions"),
    output:
        **STAGES.named("eeofs"),
    log:
        layout.LOGS / "eeofs.log",
    params:
        **settings("data", "predictors", "weights", *MODEL_INPUTS, *CALENDAR),
        step=step("eeofs"),
        weights_checksum=WEIGHTS,
    script:
        "step.py"


rule slow_features:
    """Find the combinations of EOF amplitudes or indices that change most slowly."""
    input:
        **STAGES.named("eeofs", "indices", "regions"),
    output:
        **STAGES.named("slow_features"),
    log:
        layout.LOGS / "slow_features.log",
    params:
        **settings("data", "predictors", "weights", *MODEL_INPUTS, *CALENDAR),
        step=step("slow_features"),
        weights_checksum=WEIGHTS,
    script:
        "step.py"


rule predictors:
    """Build the columns that the learners read: apply lags and each field's latency, and estimate missing months."""
    input:
        **STAGES.named("slow_features", "eeofs", "indices", "regions"),
    output:
        **STAGES.named("predictors"),
    log:
        layout.LOGS / "predictors.log",
    params:
        **settings("data", "predictors", *MODEL_INPUTS, *CALENDAR),
        step=step("predictors"),
    script:
        "step.py"


rule features:
    """Describe the time scales of the EEOFs and slow features of the newest fold."""
    input:
        **STAGES.named("eeofs", "slow_features", "smoothed", "regions"),
    output:
        features=layout.FEATURES,
    log:
        layout.LOGS / "features.log",
    params:
        **settings("data", "predictors", *MODEL_INPUTS, *CALENDAR),
        step=step("features"),
    script:
        "step.py"
