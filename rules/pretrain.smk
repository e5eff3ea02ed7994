# No default run needs these rules, since the package carries the weights that they make.

import re
from pathlib import Path

from pipeline.config.pretrained import CARD, MANIFEST, simulated_patterns

PRETRAINED = Path(CONFIG.simulations.output).expanduser()
# The models to pretrain, by the name of their folder.
PRETRAINED_MODELS = [folder_name(name) for name, model in CONFIG.models.items() if model.pretrained]
FORMULA_MODELS = [folder_name(name) for name, model in CONFIG.models.items() if model.learner == "gp"]
PAIRS = layout.pretraining("pairs", "simulated")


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


rule simulated_pairs:
    """Find the simulations' patterns and slow features, and lay out every run's inputs and outcomes."""
    input:
        runs=lambda wildcards: sources.pretraining_inputs(CONFIG),
    output:
        pairs=temp(PAIRS),
        patterns=[layout.pretraining("patterns", folder_name(name)) for name in simulated_patterns(CONFIG)],
    log:
        layout.LOGS / "simulated_pairs.log",
    threads: 8
    params:
        **settings("simulations", "download", "seed", "data", "regions", "predictors", "models", "grid", *CALENDAR),
        step=step("simulated_pairs"),
    script:
        "step.py"


rule try_model:
    """Pretrain one model without the held-out climate models, and forecast and analyse on those."""
    input:
        pairs=PAIRS,
    output:
        forecasts=temp(layout.pretraining("forecasts", "{model}")),
        analysis=layout.pretraining("analyses", "{model}"),
    log:
        layout.LOGS / "try_model_{model}.log",
    # These jobs are the longer ones, so the cores finish together if they go first.
    priority: 1
    params:
        **settings("models.{model}", "predictors", "seed"),
        step=step("try_model"),
    script:
        "step.py"


rule pretrain_model:
    """Pretrain one model on all runs."""
    input:
        pairs=PAIRS,
    output:
        model=layout.pretraining("models", "{model}"),
    log:
        layout.LOGS / "pretrain_model_{model}.log",
    params:
        **settings("models.{model}", "predictors", "seed"),
        step=step("pretrain_model"),
    script:
        "step.py"


# Evolving is the longest of those jobs. Begun last, it would leave the other cores idle.
use rule pretrain_model as pretrain_formula with:
    wildcard_constraints:
        model="|".join(map(re.escape, FORMULA_MODELS)) or "(?!)",
    priority: 1


ruleorder: pretrain_formula > pretrain_model


rule score_models:
    """Learn the shape of the errors from the models' forecasts, and write their scores on a card."""
    input:
        pairs=PAIRS,
        forecasts=expand(rules.try_model.output.forecasts, model=PRETRAINED_MODELS),
    output:
        shapes=layout.pretraining("error_shapes", "regions"),
        card=layout.pretraining("error_shapes", "regions").with_name(CARD),
    log:
        layout.LOGS / "score_models.log",
    priority: 1
    params:
        **settings("models", "simulations.path", "seed"),
        step=step("score_models"),
    script:
        "step.py"


rule pretrain:
    """Gather the patterns, models, analyses and shapes of the errors into a folder of weights."""
    input:
        patterns=rules.simulated_pairs.output.patterns,
        models=expand(rules.pretrain_model.output.model, model=PRETRAINED_MODELS),
        analyses=expand(rules.try_model.output.analysis, model=PRETRAINED_MODELS),
        shapes=rules.score_models.output.shapes,
        card=rules.score_models.output.card,
    output:
        weights=sources.without_braces([PRETRAINED / MANIFEST, PRETRAINED / CARD]),
    log:
        layout.LOGS / "pretrain.log",
    params:
        **settings("regions", "predictors", "models", "simulations.output"),
        step=step("pretrain"),
    script:
        "step.py"
