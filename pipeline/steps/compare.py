"""Set others' forecasts beside ours."""

from functools import partial

import xarray as xr

from pipeline.briefing.official import compare
from pipeline.briefing.outside.comparison import compare_outside
from pipeline.steps.files import write_leaf
from pipeline.steps.job import Job


def _official(job: Job) -> xr.Dataset:
    results = {name: job.load(name) for name in ("forecast", "issued", "observed")}
    return compare(job.config, job.load("official"), job.read("regions", "running"), results)


def _outside(job: Job) -> xr.Dataset:
    given = dict(zip(job.config.outside, map(job.load, job.input["given"]), strict=True))
    regions = job.read("regions", "running")
    return compare_outside(job.config, given, regions, job.load("hindcast"), job.load("observed"))


def run(job: Job) -> None:
    """Write the comparisons, which the summary, the figures and the page read."""
    if "comparison" in job.output:
        write_leaf(job, "comparison", "The comparison with NOAA CPC's outlook", partial(_official, job))
    if "outside" in job.output:
        write_leaf(job, "outside", "The comparison with outside models", partial(_outside, job))
