rule clean:
    """Read a field's files into monthly (time, lat, lon) values, cut to the domain."""
    input:
        files=lambda wildcards: sources.field_inputs(CONFIG, wildcards.field),
    output:
        field=layout.clean("{field}"),
    log:
        layout.LOGS / "clean_{field}.log",
    threads: 2
    params:
        **settings("data.{field}", "until", "regions", "grid", "download.require_all"),
        step=step("clean"),
        # With this, a listing that a failed download took with it is made again, whatever the target.
        as_of=lambda wildcards: AS_OF.get(wildcards.field),
        # The files' sizes and times, which show a file that was replaced by an older one.
        files=lambda wildcards: sources.local_states(CONFIG, wildcards.field),
    script:
        "step.py"


rule whole_sst:
    """Read the SST beyond `until` too. It shows what then happened and completes a base period, but no fit reads it."""
    input:
        files=lambda wildcards: sources.field_inputs(CONFIG, "sst"),
    output:
        field=layout.WHOLE_SST,
    log:
        layout.LOGS / "whole_sst.log",
    threads: 2
    params:
        **settings("data.sst", "regions", "grid", "download.require_all"),
        until=None,
        step=step("whole_sst"),
        files=lambda wildcards: sources.local_states(CONFIG, "sst"),
    script:
        "step.py"


rule anomalies:
    """Turn the whole record of each field, and of each region, into anomalies."""
    input:
        **CLEAN,
        **BASE_SST,
    output:
        **STAGES.named("anomalies", "regions"),
        provenance=layout.PROVENANCE,
        observed=layout.INDICES,
        recent=layout.ANOMALIES,
    log:
        layout.LOGS / "anomalies.log",
    params:
        **settings("data", "regions", "predictors", "base_period", *MODEL_INPUTS, *CALENDAR),
        step=step("anomalies"),
    script:
        "step.py"


rule smooth:
    """Coarsen the anomalies and apply the 1-2-1 filters, or average them over a box, for each predictor."""
    input:
        **STAGES.named("anomalies", "regions"),
    output:
        **STAGES.named("smoothed", "indices"),
    log:
        layout.LOGS / "smooth.log",
    params:
        **settings("data", "regions", "predictors", "weights", *MODEL_INPUTS, *CALENDAR),
        step=step("smooth"),
        weights_checksum=WEIGHTS,
    script:
        "step.py"
