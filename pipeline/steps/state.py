"""Describe the ocean now."""

from functools import partial

from pipeline.briefing.state import ocean_state
from pipeline.steps.files import read_fields, write_leaf
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``state.nc``."""
    indices = job.load("observed")
    base = int(indices.base_start[-1]), int(indices.base_end[-1])
    make = partial(ocean_state, read_fields(job), indices["index"], job.config.headline, base)
    write_leaf(job, "state", "The ocean's state", make)
