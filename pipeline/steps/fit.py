"""Fit one model in each fold or year, and forecast with each fit."""

import xarray as xr

from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Planner
from pipeline.forecast.stored import FitCache
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the model's forecasts and its newest fit. Both files are empty if the data allow no fit."""
    (name,), inputs, weights = job.config.models, Inputs(job.read, job.calendar), Weights(job.config)
    forecasts = newest = xr.Dataset(attrs={"absent": "the data allow no fit"})
    if fits := Planner(inputs, weights).fits(name):
        folder = job.output["forecasts"].parent
        cache = FitCache(folder, job.params["fit_code"], inputs, weights, job.input["opened"])
        forecasts, newest = cache.forecast(fits, job.threads)
    job.save("forecasts", forecasts, f"The forecasts of {name}")
    job.save("newest", newest, f"The newest fit of {name}")
