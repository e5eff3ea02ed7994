"""Divide the outlook of the two newest starts among its sources."""

import logging

from pipeline.analysis.attribution import attribute
from pipeline.forecast.plan import Fit, Plan
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``attribution.nc``."""
    fitted = [file for file in map(job.load, job.input["newest"]) if "absent" not in file.attrs]
    newest = {Fit.model_validate_json(file.attrs["fit"]).model: file for file in fitted}
    plan = Plan.read(job.input["plan"])
    outlook = job.load("hindcast").isel(init=slice(-2, None))
    # The stages have told of the real record already. What they notice in its copies is no news.
    logging.disable(logging.WARNING)
    try:
        attribution = attribute(job.read, job.calendar, Weights(job.config), plan, newest, outlook)
    finally:
        logging.disable(logging.NOTSET)
    job.save("attribution", attribution, "The outlook's parts, by source")
