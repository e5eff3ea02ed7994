"""Fit one model in each fold or year, and forecast with each fit."""

from pathlib import Path

import xarray as xr

from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Planner
from pipeline.forecast.stored import FitCache
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job


def write_model(job: Job, planner: Planner, name: str, code: str, forecasts_file: Path, newest_file: Path) -> None:
    """Write a model's forecasts and its newest fit. Both files are empty if the data allow no fit.

    `code` is the hash of the code that its fits depend on.
    """
    forecasts = newest = xr.Dataset(attrs={"absent": "the data allow no fit"})
    if fits := planner.fits(name):
        cache = FitCache(forecasts_file.parent, code, planner.inputs, planner.weights, job.input["opened"])
        forecasts, newest = cache.forecast(fits, job.threads)
    job.save(forecasts_file, forecasts, f"The forecasts of {name}")
    job.save(newest_file, newest, f"The newest fit of {name}")


def run(job: Job) -> None:
    """Write the files of the job's one model."""
    (name,) = job.config.models
    planner = Planner(Inputs(job.read, job.calendar), Weights(job.config))
    write_model(job, planner, name, job.params["fit_code"], job.output["forecasts"], job.output["newest"])
