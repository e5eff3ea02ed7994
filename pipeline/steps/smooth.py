"""Coarsen and filter the anomalies for each predictor."""

from functools import partial

from pipeline.config.stages import Stages
from pipeline.features.stages import index_file, smoothed_file
from pipeline.pretrain.weights import Weights
from pipeline.steps.files import write_stage
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``work/smoothed`` and ``work/indices``."""
    stages = Stages(job.config)
    weights = Weights(job.config)
    read = job.read
    calendar = job.calendar
    for name in stages.modes:
        make = partial(smoothed_file, name, read, calendar, weights.get("predictor", name))
        write_stage(job, "smoothed", name, "Coarsened and smoothed anomalies", make)
    for name in stages.indices:
        write_stage(job, "indices", name, "An index of anomalies", partial(index_file, name, read, calendar))
