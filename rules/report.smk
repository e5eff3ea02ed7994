rule report:
    input:
        layout.SKILL,
        layout.FEATURES,
        layout.ANOMALIES,
        list(layout.ANALYSES.values()),
    output:
        touch(layout.REPORT),
