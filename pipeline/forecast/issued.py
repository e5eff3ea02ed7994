"""The record of forecasts as they were issued, which no later run changes.

A forecast is a file named ``START_NUMBER_KEY.nc``. The number counts the issues from that start, and the key is a hash
of the forecast and of what it was made from.
"""

from collections.abc import Iterable
from datetime import date
from itertools import groupby
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.config.fingerprint import fingerprint
from pipeline.config.settings import OUTLOOK
from pipeline.io.archive import next_number, read_kept
from pipeline.io.netcdf import write_netcdf
from pipeline.io.variables import described
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import Notice, notice_attrs, notify
from pipeline.preprocess.folds import LEADS, ahead

# A forecast counts as real-time if it was issued at most this many months after its start month. A month's data arrives
# in the next month, and anyone who issues much later could already have seen what followed.
_REAL_TIME_MONTHS = 2


def _row(issue: xr.Dataset) -> xr.Dataset:
    """Return an issue's row of the track record: its outlook and odds, the part due to its base period, and its day."""
    outlook = issue["forecast"].sel(model=OUTLOOK, lead=LEADS, drop=True).transpose("region", "init", "lead")
    day = np.array([date.fromisoformat(issue.attrs["issued"])], dtype="datetime64[s]")
    # Before format 4, every forecast was against its fold's base.
    shift = issue["shift"] if "shift" in issue else xr.zeros_like(outlook)
    # An issue without its odds still has its row. Those of the first release have no skew.
    skewness = issue["skewness"] if "skewness" in issue else xr.zeros_like(outlook)
    spread = issue["spread"] if "spread" in issue else xr.full_like(outlook, np.nan)
    odds = {"spread": spread.astype(float), "skewness": skewness.astype(float)}
    return xr.Dataset({"forecast": outlook.astype(float), "shift": shift, **odds, "issued": ("init", day)})


def keep(archive: Path, forecast: xr.Dataset, notices: Iterable[Notice], today: date) -> None:
    """Store the newest forecast, whose attributes say what it was made from, unless a whole copy is there already.

    The `notices` are stored with it, but are no part of its key: a provider's outage makes no new forecast.
    """
    init = month_text(int(to_months(forecast.init)[0]))
    key = fingerprint(forecast.attrs, forecast.forecast.values.round(5).astype(str).tolist())[:10]
    if any(isinstance(read_kept(path, _row), xr.Dataset) for path in archive.glob(f"{init}_*_{key}.nc")):
        return
    issue = forecast.assign_attrs(notice_attrs(notices), issued=today.isoformat())
    path = archive / f"{init}_{next_number(archive, init)}_{key}.nc"
    write_netcdf(issue, path, f"The forecast from {init}, as issued", compress=True)


def _first_whole(paths: Iterable[Path]) -> xr.Dataset | None:
    """Return the row of the first of one start's issues that can be read, and give a notice of each before it."""
    for path in paths:
        row = read_kept(path, _row)
        if isinstance(row, xr.Dataset):
            return row
        notify("damaged_issue", row)
    return None


def track_record(archive: Path, indices: xr.Dataset) -> xr.Dataset:
    """Return the first outlook that was issued from each start, beside what followed in ``indices.nc``.

    An outlook that was issued under another ``base_period`` is moved to the present one.
    """
    index = indices["index"]
    by_start = groupby(sorted(archive.glob("????-??_*.nc")), key=lambda path: path.name[:7])
    firsts = [_first_whole(paths) for _, paths in by_start]
    rows = xr.concat([row.reindex(region=index.region) for row in firsts if row is not None], "init")
    starts = to_months(rows.init)
    months = to_months(index.time)
    every = np.arange(min(starts[0], months[0]), max(starts[-1], months[-1]) + 1)
    observed = ahead(index.reindex(time=to_dates(every)).values)[:, starts - every[0]]
    present_shift = indices["season_shift"].rename(time="init").reindex(init=rows.init)
    forecast = rows.forecast + (present_shift - rows["shift"]).fillna(0)
    delay = to_months(rows["issued"]) - starts
    real_time = (delay >= 0) & (delay <= _REAL_TIME_MONTHS)
    return xr.Dataset(
        {
            "forecast": forecast.assign_attrs(described("the outlook as first issued", "degC")),
            "spread": rows["spread"].assign_attrs(described("its spread", "degC")),
            "skewness": rows["skewness"].assign_attrs(described("its skewness")),
            "observed": (rows.forecast.dims, observed, described("observed three-month mean SST anomaly", "degC")),
            "issued": rows["issued"].assign_attrs(long_name="day of issue"),
            "real_time": ("init", real_time.astype(np.int8), {"long_name": "1 if issued in real time", "units": "1"}),
        }
    )
