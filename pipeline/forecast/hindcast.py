"""Every model's forecasts from every start, as anomalies."""

import numpy as np
import xarray as xr

from pipeline.forecast.inputs import Inputs
from pipeline.forecast.observed import Base
from pipeline.io.variables import variable
from pipeline.months import to_dates, to_months
from pipeline.preprocess.folds import LEADS


def hindcast(inputs: Inputs, models: list[xr.Dataset]) -> xr.Dataset:
    """Return ``forecast(model, region, init, lead)``, and the newest start's members, from each model's own file.

    The starts include the warm-up: the years before ``hindcast.start``, from which the outlook learns its first
    weights.
    """
    calendar, base = inputs.calendar, Base(inputs.config, inputs.read("regions", "running"))
    starts = np.arange(calendar.first, calendar.last + 1)
    forecast = np.full((len(models), len(inputs.regions), len(starts), len(LEADS)), np.nan)
    ensembles = {}
    for place, model in enumerate(models):
        months = to_months(model.init)
        forecast[place][:, months - calendar.first] = base.anomalies(model["sst"].values, months)
        if "members" in model and months[-1] == calendar.last:
            ensembles[place] = base.anomalies(model["members"].values, starts[-1:])
    size = max((each.shape[1] for each in ensembles.values()), default=1)
    members = np.full((len(models), len(inputs.regions), size, len(LEADS)), np.nan)
    for place, each in ensembles.items():
        members[place, :, : each.shape[1]] = each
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
            "member": np.arange(1, size + 1, dtype=np.int32),
        },
    )
