"""Combine the models, and issue the newest forecast."""

import json
from pathlib import Path

import xarray as xr

from pipeline.config.settings import OUTLOOK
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


def _hindcast(job: Job, plan: Plan, weights: Weights) -> xr.Dataset:
    """Return the models and their outlook from every start but those of the warm-up."""
    config = job.config
    indices = job.load("observed")
    models = job.load("forecasts").forecast
    index = indices["index"] - indices["shift"]
    shift = indices["season_shift"].sel(time=models.init).values
    shapes = {region: weights.get(ERROR_SHAPE, region) for region in config.regions}
    unpretrained = {name for name in plan.fits if config.models[name].pretrained} - set(plan.pretrained)
    combined = add_outlook(config, models, index, shapes, unpretrained, shift)
    first = Calendar(config, to_months(index.time)).start
    return combined.sel(init=slice(to_dates(first), None))


def run(job: Job) -> None:
    """Write the hindcast, its newest row as the forecast, and the record of issued forecasts."""
    plan = Plan.read(job.input["plan"])
    provenance = Provenance.read(job.input["provenance"])
    models = job.load("forecasts")
    indices = job.load("observed")
    job.notices += plan.notices
    notify_records(indices["index"], job.config.own_indices)
    start = int(to_months(models.init)[-1])
    _notify_if_stale(start, job.params["present_month"], provenance.fields["sst"]["provider"])

    weights = Weights(job.config)
    hindcast = _hindcast(job, plan, weights).assign_attrs(provenance.attrs(job.config, plan, start))
    members = models.members.reindex(model=hindcast.model)
    members.values += hindcast["shift"].values[:, -1:]
    forecast = hindcast.isel(init=[-1]).assign(members=members)
    job.save("hindcast", hindcast, "Past-only forecasts from every start")
    job.save("forecast", forecast, "The newest forecast")
    write_text(job.output["table"], forecast_csv(forecast))
    write_text(job.output["hindcast_table"], forecast_csv(hindcast.sel(model=[OUTLOOK])))

    archive = Path(job.params["archive"])
    made_from = {
        "checksums": json.dumps(provenance.checksums),
        "code": job.params["forecast_code"],
        "weights": json.dumps({name: weights.key("model", name) for name in plan.pretrained}),
    }
    keep(archive, forecast.assign_attrs(made_from), job.notices, freshness.now().date())
    job.save("issued", track_record(archive, indices), "Issued outlooks, and what followed")
