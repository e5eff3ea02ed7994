"""Find the EOFs and EEOFs of the smoothed fields, and their series."""

from functools import partial

from pipeline.config.stages import Stages
from pipeline.features.stages import eeofs_file
from pipeline.pretrain.weights import Weights
from pipeline.steps.files import write_stage
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``work/eeofs``."""
    weights = Weights(job.config)
    for name in Stages(job.config).modes:
        make = partial(eeofs_file, name, job.read, job.calendar, weights.get("predictor", name))
        write_stage(job, "eeofs", name, "Patterns and their series", make)
