"""Lay out the columns that the learners read."""

from functools import partial

from pipeline.config.stages import Stages
from pipeline.features.table import predictor_table
from pipeline.steps.files import write_stage
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``work/predictors``. Those of SST go first, since the others' missing months are estimated from them."""
    for name in sorted(Stages(job.config).predictors, key=job.config.reads_only_sst, reverse=True):
        write_stage(
            job, "predictors", name, "The learners' inputs", partial(predictor_table, name, job.read, job.calendar)
        )
