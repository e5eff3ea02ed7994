"""Find which inputs a model's newest fit relies on (pruning), and how nonlinear it is (the sine probe)."""

import xarray as xr

from pipeline.analysis.models import analyse_model
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.stored import restored
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the model's part of each analysis. The parts are empty if the data allowed no fit."""
    weights, parts = Weights(job.config), {}
    if forecaster := restored(Inputs(job.read, job.calendar), weights, job.load("newest")):
        fit = forecaster.plan
        parts = analyse_model(forecaster, weights.get("analysis", fit.model) if fit.pretrained else None)
    for name in job.output:
        job.save(name, parts.get(name, xr.Dataset()), f"One model's {name}")
