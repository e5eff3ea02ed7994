"""Decide which fits the data allows, and forecast with the baselines."""

import logging

from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.notices import notices
from pipeline.forecast.plan import Planner
from pipeline.forecast.provenance import Provenance
from pipeline.months import month_text
from pipeline.pretrain.weights import Weights
from pipeline.steps.fit import write_model
from pipeline.steps.job import Job

_log = logging.getLogger(__name__)


def run(job: Job) -> None:
    """Write the plan and the baselines' files, and log each field and model that is missing."""
    planner = Planner(Inputs(job.read, job.calendar), Weights(job.config))
    plan = planner.plan()
    last = planner.calendar.last
    plan.notices = list(notices(planner, plan, Provenance.read(job.input["provenance"])))
    texts = [notice.text for notice in dict.fromkeys(job.notices + plan.notices)]
    if not any(fits[-1].starts[-1] == last for fits in plan.fits.values()):
        raise InputError(f"No model can forecast from {month_text(last)}. {' '.join(texts)} Add data or a model.")
    for text in texts:
        _log.info(text)
    write_text(job.output["plan"], plan.model_dump_json())
    baselines = job.params["baselines"].items()
    for (name, code), forecasts, newest in zip(baselines, job.output["forecasts"], job.output["newest"], strict=True):
        write_model(job, planner, name, code, forecasts, newest)
