rule features:
    """Describe the EEOFs and slow features that the newest fits read."""
    input:
        rules.predict.input,
    output:
        layout.FEATURES,
    log:
        layout.LOGS / "features.log",
    params:
        version=version("features"),
    conda:
        ENVIRONMENT
    shell:
        command("features")
