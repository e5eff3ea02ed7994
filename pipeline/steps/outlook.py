"""Combine the models, and issue the newest forecast."""

import json
from datetime import UTC, datetime

from pipeline.config import layout
from pipeline.config.fingerprint import code_fingerprint
from pipeline.files import write_text
from pipeline.forecast.issued import keep, track_record
from pipeline.forecast.outlook import add_outlook
from pipeline.forecast.provenance import Provenance
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_dates, to_months
from pipeline.preprocess.folds import Calendar
from pipeline.pretrain.weights import Weights
from pipeline.report.summary import forecast_csv, outlook_table
from pipeline.steps.job import Job
from pipeline.steps.planned import read_plan

# The steps whose code a forecast depends on.
_STEPS = ("anomalies", "smooth", "eeofs", "slow_features", "predictors", "predict", "outlook")


def run(job: Job) -> None:
    """Write the hindcast, its newest row as the forecast, and the record of issued forecasts."""
    config, plan, provenance = job.config, read_plan(), Provenance.read(layout.PROVENANCE)
    models, index = read_netcdf(layout.MODEL_FORECASTS), read_netcdf(layout.INDICES)["index"]
    weights, origin = Weights(config), provenance.attrs(config, plan.notices, plan.pretrained)
    tails = {region: weights.get("tails", region) for region in config.regions}
    hindcast = add_outlook(config, models.forecast, index, tails).assign_attrs(origin)
    hindcast = hindcast.sel(init=slice(to_dates(Calendar(config, to_months(index.time)).start), None))
    forecast = hindcast.isel(init=[-1]).assign(members=models.members.reindex(model=hindcast.model))
    write_netcdf(hindcast, layout.HINDCAST, "Past-only forecasts from every start")
    write_netcdf(forecast, layout.FORECAST, "The newest forecast")
    write_text(layout.FORECAST_CSV, forecast_csv(forecast))
    sample = provenance.fields["sst"]["provider"] == "the sample"
    write_text(layout.SUMMARY, outlook_table(config, forecast, json.loads(origin["notices"]), sample))

    code = code_fingerprint(
        *(f"pipeline.steps.{step}" for step in _STEPS),
        *(name for each in config.models.values() for name in each.modules),
    )
    used = {name: weights.key("model", name) for name in plan.pretrained}
    made_from = {"checksums": json.dumps(provenance.checksums), "code": code, "weights": json.dumps(used)}
    keep(forecast.assign_attrs(made_from), datetime.now(UTC).date())
    write_netcdf(track_record(index), layout.TRACK_RECORD, "Issued outlooks, and what followed")
