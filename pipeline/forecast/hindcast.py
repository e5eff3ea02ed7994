"""Every model's forecasts from every start, as anomalies."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.forecast.inputs import Inputs
from pipeline.forecast.observed import Base
from pipeline.io.variables import variable
from pipeline.months import to_dates, to_months
from pipeline.preprocess.folds import LEADS


def _newest_members(inputs: Inputs, base: Base, models: list[xr.Dataset]) -> NDArray:
    """Return the (model, region, member, lead) anomalies from the newest start; NaN beyond a model's own members."""
    last = inputs.calendar.last
    ensembles = {
        place: base.anomalies(model["members"].values, np.array([last]))
        for place, model in enumerate(models)
        if "members" in model
    }
    largest = max((each.shape[1] for each in ensembles.values()), default=1)
    members = np.full((len(models), len(inputs.regions), largest, len(LEADS)), np.nan)
    for place, each in ensembles.items():
        members[place, :, : each.shape[1]] = each
    return members


def hindcast(inputs: Inputs, models: list[xr.Dataset]) -> xr.Dataset:
    """Return ``forecast(model, region, init, lead)``, and the newest start's members, from each model's own file.

    The starts include the warm-up: the years before ``hindcast.start``, from which the outlook learns its first
    weights.
    """
    calendar = inputs.calendar
    base = Base(inputs.config, inputs.read("regions", "running"))
    starts = np.arange(calendar.first, calendar.last + 1)
    forecast = np.full((len(models), len(inputs.regions), len(starts), len(LEADS)), np.nan)
    for place, model in enumerate(models):
        months = to_months(model.init)
        forecast[place][:, months - calendar.first] = base.anomalies(model["sst"].values, months)
    members = _newest_members(inputs, base, models)
    return xr.Dataset(
        {
            "forecast": variable(["model", "region", "init", "lead"], forecast, "three-month mean SST anomaly", "degC"),
            "members": variable(["model", "region", "member", "lead"], members, "each member's forecast", "degC"),
        },
        {
            "model": [each.attrs["model"] for each in models],
            "region": inputs.regions,
            "init": to_dates(starts),
            "lead": LEADS,
            "member": np.arange(1, members.shape[2] + 1, dtype=np.int32),
        },
    )
