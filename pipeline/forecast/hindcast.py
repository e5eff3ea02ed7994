"""Every model's forecasts from every start, as anomalies."""

import numpy as np
import xarray as xr

from pipeline.forecast.folds import LEADS
from pipeline.forecast.observed import Base, anomaly_attrs
from pipeline.forecast.plan import Plan
from pipeline.forecast.record import Record
from pipeline.forecast.stored import forecasts
from pipeline.months import to_dates


def hindcast(record: Record, plan: Plan) -> xr.Dataset:
    """Return ``forecast(model, region, init, lead)``, warm-up included, and the newest start's ensemble members."""
    base, starts = Base(record.config, record.fields["sst"]), np.arange(plan.first, plan.last + 1)
    regions = list(record.config.regions)
    forecast = np.full((len(plan.fits), len(regions), len(starts), len(LEADS)), np.nan)
    ensembles = {}
    for place, fits in enumerate(plan.fits.values()):
        for fit in fits:
            stored, months = forecasts(record, fit), np.array(fit.starts)
            forecast[place][:, months - plan.first] = base.anomalies(stored["sst"], months)
            if "members" in stored and months[-1] == plan.last:
                ensembles[place] = base.anomalies(stored["members"], months[-1:])
    size = max((each.shape[1] for each in ensembles.values()), default=1)
    members = np.full((len(plan.fits), len(regions), size, len(LEADS)), np.nan)
    for place, each in ensembles.items():
        members[place, :, : each.shape[1]] = each
    return xr.Dataset(
        {
            "forecast": (("model", "region", "init", "lead"), forecast, anomaly_attrs("three-month mean SST anomaly")),
            "members": (("model", "region", "member", "lead"), members, anomaly_attrs("each member's forecast")),
        },
        {
            "model": list(plan.fits),
            "region": regions,
            "init": to_dates(starts),
            "lead": LEADS,
            "member": np.arange(1, size + 1, dtype=np.int32),
        },
    )
