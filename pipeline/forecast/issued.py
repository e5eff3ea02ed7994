"""The record of forecasts as they were issued, which no later run changes."""

from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.config.fingerprint import fingerprint
from pipeline.config.settings import OUTLOOK
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.io.variables import described
from pipeline.months import month_text, to_dates, to_months
from pipeline.preprocess.folds import ahead

# A forecast counts as real-time if it was issued at most this many months after its start month. A month's data arrives
# in the next month, and anyone who issues much later could already have seen what followed.
_REAL_TIME_MONTHS = 2


def keep(archive: Path, forecast: xr.Dataset, today: date) -> None:
    """Store the newest forecast, whose attributes say what it was made from, unless it is there already."""
    init = month_text(int(to_months(forecast.init)[0]))
    key = fingerprint(forecast.attrs, forecast.forecast.values.round(5).astype(str).tolist())[:10]
    if not any(archive.glob(f"{init}_*_{key}.nc")):
        path = archive / f"{init}_{len(list(archive.glob(f'{init}_*.nc'))) + 1:03d}_{key}.nc"
        write_netcdf(forecast.assign_attrs(issued=today.isoformat()), path, f"The forecast from {init}, as issued")


def track_record(archive: Path, index: xr.DataArray) -> xr.Dataset:
    """Return the first outlook that was issued from each start, beside what followed in ``index(region, time)``."""
    firsts = {path.name[:7]: path for path in sorted(archive.glob("????-??_*.nc"), reverse=True)}
    issues = [read_netcdf(path) for _, path in sorted(firsts.items())]
    outlooks = [issue.forecast.sel(model=OUTLOOK, drop=True).reindex(region=index.region) for issue in issues]
    forecast = xr.concat(outlooks, "init").transpose("region", "init", "lead")
    days = np.array([issue.attrs["issued"] for issue in issues], dtype="datetime64[s]")
    starts, months = to_months(forecast.init), to_months(index.time)
    every = np.arange(min(starts[0], months[0]), max(starts[-1], months[-1]) + 1)
    observed = ahead(index.reindex(time=to_dates(every)).values)[:, starts - every[0]]
    real_time = (to_months(days) - starts <= _REAL_TIME_MONTHS) & (to_months(days) >= starts)
    return xr.Dataset(
        {
            "forecast": forecast.assign_attrs(described("the outlook as first issued", "degC")),
            "observed": (forecast.dims, observed, described("observed three-month mean SST anomaly", "degC")),
            "issued": ("init", days, {"long_name": "day of issue"}),
            "real_time": ("init", real_time.astype(np.int8), {"long_name": "1 if issued in real time", "units": "1"}),
        }
    )
