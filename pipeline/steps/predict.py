"""Gather every model's forecasts as anomalies, and write out the formulas."""

from pipeline.analysis.formulas import formulas
from pipeline.forecast.hindcast import hindcast
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.stored import restored
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the models' forecasts, warm-up included, and the formulas behind the newest ones."""
    inputs = Inputs(job.read, job.calendar)
    weights = Weights(job.config)
    parts = [part for part in map(job.load, job.input["forecasts"]) if "absent" not in part.attrs]
    job.save("forecasts", hindcast(inputs, parts), "Every model's forecasts, warm-up included")
    fits = [restored(inputs, weights, job.load(path)) for path in job.input["newest"]]
    newest = [each for each in fits if each and each.plan.starts[-1] == job.calendar.last]
    base_shift = job.load("observed")["season_shift"].values[:, -1]
    job.save("formulas", formulas(newest, base_shift), "The formulas of the newest forecast")
