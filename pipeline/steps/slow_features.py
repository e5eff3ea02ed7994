"""Find the slow features of other predictors, and their series."""

from functools import partial

from pipeline.config.stages import Stages
from pipeline.features.stages import slow_file
from pipeline.pretrain.weights import Weights
from pipeline.steps.files import write_stage
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``work/slow_features``."""
    weights = Weights(job.config)
    for name in Stages(job.config).slow:
        make = partial(slow_file, name, job.read, job.calendar, weights.get("predictor", name))
        write_stage(job, "slow_features", name, "Slow features", make)
