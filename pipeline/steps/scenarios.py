"""Draw paths from the newest start."""

import xarray as xr

from pipeline.briefing.futures import scenarios_file
from pipeline.steps.files import write_leaf
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``scenarios.nc``."""
    hindcast = job.load("hindcast")
    index = job.load("observed")["index"]
    skill = job.load("skill")

    def make() -> xr.Dataset:
        return scenarios_file(hindcast, index, skill, job.config.seed).assign_attrs(hindcast.attrs)

    write_leaf(job, "scenarios", "The account of possible paths and events", make)
