# No default run needs these rules, since the package carries the weights that they make.

from pathlib import Path

from pipeline.config.pretrained import CARD, MANIFEST

PRETRAINED = Path(CONFIG.simulations.output).expanduser()


rule download_simulations:
    """Fetch the public CMIP6 archive, and verify its checksums."""
    output:
        listing=layout.ARCHIVE_LISTING,
    log:
        layout.LOGS / "download_simulations.log",
    localrule: True
    params:
        **settings("download"),
        step=step("download_simulations"),
    script:
        "step.py"


rule pretrain:
    """Learn patterns, networks and formulas from simulations, and score them on held-out climate models."""
    input:
        runs=lambda wildcards: sources.pretraining_inputs(CONFIG),
    output:
        weights=sources.without_braces([PRETRAINED / MANIFEST, PRETRAINED / CARD]),
    log:
        layout.LOGS / "pretrain.log",
    params:
        **settings("simulations", "download", "seed", "data", "regions", "predictors", "models", "grid", *CALENDAR),
        step=step("pretrain"),
        scratch=layout.WORK,
    script:
        "step.py"
