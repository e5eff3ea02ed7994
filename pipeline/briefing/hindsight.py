"""What happened after a start, in a run that stops at ``until`` though its record goes on. Only the plume shows it."""

import xarray as xr

from pipeline.config.settings import Config
from pipeline.forecast.observed import Base
from pipeline.months import to_months
from pipeline.preprocess.departures import regions_sst
from pipeline.preprocess.folds import LEADS, ahead


def what_followed(config: Config, regions: xr.Dataset, indices: xr.Dataset, sst: xr.Dataset) -> xr.DataArray | None:
    """Return the observed (region, lead) seasons after the newest start, in °C against that start's base.

    `regions` is a file of the regions' anomalies, `indices` is ``indices.nc``, and `sst` is the whole clean record. The
    result is None if that record holds no such season.
    """
    start = to_months(regions.time)[-1:]
    if "absent" in sst.attrs or to_months(sst.time)[-1] <= start[0] + 1:
        return None
    seasons = ahead(regions_sst(config, sst))[:, start - to_months(sst.time)[0]]
    anomalies = Base(config, regions).anomalies(seasons, start)[:, 0] + indices["season_shift"].values[:, -1]
    return xr.DataArray(anomalies, {"region": list(config.regions), "lead": LEADS})
