"""Combine the models, and issue the newest forecast."""

import json
from pathlib import Path

from pipeline.files import write_text
from pipeline.forecast.issued import keep, track_record
from pipeline.forecast.outlook import add_outlook
from pipeline.forecast.plan import Plan
from pipeline.forecast.provenance import Provenance
from pipeline.forecast.record import notify_records
from pipeline.forecast.table import forecast_csv
from pipeline.months import to_dates, to_months
from pipeline.notices import STALE_SST, notify
from pipeline.preprocess.folds import Calendar
from pipeline.pretrain.weights import ERROR_SHAPE, Weights
from pipeline.sources import freshness
from pipeline.steps.job import Job


def _notify_if_stale(start: int, present: int | None, provider: str) -> None:
    """Warn if a live forecast's `start` lies too long before the `present` month. Any other run has no such month."""
    if present is not None and freshness.is_stale(start, present):
        notify(STALE_SST, freshness.stale_warning(provider, start, present))


def run(job: Job) -> None:
    """Write the hindcast, its newest row as the forecast, and the record of issued forecasts."""
    config, plan, provenance = job.config, Plan.read(job.input["plan"]), Provenance.read(job.input["provenance"])
    models, index = job.load("forecasts"), job.load("observed")["index"]
    job.notices += plan.notices
    notify_records(index)
    start = int(to_months(models.init)[-1])
    _notify_if_stale(start, job.params["present_month"], provenance.fields["sst"]["provider"])
    weights, origin = Weights(config), provenance.attrs(config, plan.pretrained)
    shapes = {region: weights.get(ERROR_SHAPE, region) for region in config.regions}
    unpretrained = {name for name in plan.fits if config.models[name].pretrained} - set(plan.pretrained)
    hindcast = add_outlook(config, models.forecast, index, shapes, unpretrained).assign_attrs(origin)
    hindcast = hindcast.sel(init=slice(to_dates(Calendar(config, to_months(index.time)).start), None))
    forecast = hindcast.isel(init=[-1]).assign(members=models.members.reindex(model=hindcast.model))
    job.save("hindcast", hindcast, "Past-only forecasts from every start")
    job.save("forecast", forecast, "The newest forecast")
    write_text(job.output["table"], forecast_csv(forecast))

    archive, code = Path(job.params["archive"]), job.params["forecast_code"]
    used = {name: weights.key("model", name) for name in plan.pretrained}
    made_from = {"checksums": json.dumps(provenance.checksums), "code": code, "weights": json.dumps(used)}
    keep(archive, forecast.assign_attrs(made_from), job.notices, freshness.now().date())
    job.save("issued", track_record(archive, index), "Issued outlooks, and what followed")
