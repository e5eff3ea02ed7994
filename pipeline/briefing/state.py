"""``state.nc``: the equatorial Pacific's heat, wind and pressure, ranked in their records, and similar past years.

All of it describes. No forecast reads it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.events import first_counted
from pipeline.config.base import Box
from pipeline.io.variables import variable
from pipeline.months import to_dates, to_months
from pipeline.preprocess.boxes import box_mean, cut, holds_cells
from pipeline.preprocess.folds import LEADS, STEPS, ahead
from pipeline.preprocess.indices import base_anomalies

# The box of NOAA PMEL's warm water volume.
_HEAT = Box(south=-5, north=5, west=120, east=280)
# NOAA CPC's western and central boxes of the trade winds, together.
_TRADES = Box(south=-5, north=5, west=135, east=220)
# The two boxes of NOAA CPC's equatorial Southern Oscillation Index.
_EAST = Box(south=-5, north=5, west=230, east=280)
_INDONESIA = Box(south=-5, north=5, west=90, east=140)
# With fewer months, a calendar month's mean is too rough to rank an anomaly.
_FEWEST_MONTHS = 60
_ANALOGUES = 5
_COMPARED_MONTHS = 12


class _Series(NamedTuple):
    """An indicator's (time,) monthly values, and what they measure: ``box``, ``difference``, ``east`` or ``index``."""

    values: xr.DataArray
    kind: str


def _mean(array: xr.DataArray, box: Box) -> xr.DataArray | None:
    """Return a field's mean over a box, or None if it has no value there."""
    has_values = holds_cells(array, box) and cut(array, box).notnull().any()
    return box_mean(array, box) if has_values else None


def _series(field: str, clean: xr.Dataset) -> _Series | None:
    """Return the indicator of a clean field, or None if the field does not reach the equatorial Pacific."""
    array = clean["u" if field == "wind" else field]
    if array.sizes["lat"] * array.sizes["lon"] == 1:
        return _Series(array.isel(lat=0, lon=0), "index")
    mean = _mean(array, {"heat": _HEAT, "wind": _TRADES, "slp": _EAST}[field])
    if mean is None:
        return None
    if field != "slp":
        return _Series(mean, "box")
    west = _mean(array, _INDONESIA)
    return _Series(mean, "east") if west is None else _Series((mean - west).assign_attrs(mean.attrs), "difference")


def _ranked(anomalies: NDArray, months: NDArray) -> dict[str, float]:
    """Rank the newest of some (time,) anomalies among all of them."""
    known = np.isfinite(anomalies)
    record = anomalies[known]
    newest = record[-1]
    # Equal months count as half below and half above, so that a record without change lies in the middle.
    below = ((record < newest).sum() + (record <= newest).sum()) / 2
    return {
        "value": newest,
        "percentile": 100 * below / len(record),
        "place": 1 + (record > newest).sum(),
        "count": len(record),
        "month": months[known][-1],
    }


def _indicators(fields: Mapping[str, xr.Dataset], sst: xr.DataArray, base: tuple[int, int]) -> xr.Dataset:
    """Rank the newest month of the headline's monthly anomaly `sst`, and of each other field up to that month."""
    rows = {"sst": _ranked(sst.values, to_months(sst.time))}
    kinds = {"sst": "box"}
    units = {"sst": "degC"}
    for field in ("heat", "wind", "slp"):
        series = _series(field, fields[field].sel(time=slice(None, sst.time[-1]))) if field in fields else None
        if series is None or series.values.count() < _FEWEST_MONTHS:
            continue
        months = to_months(series.values.time)
        anomalies = base_anomalies(series.values.values, months, base[1], base[1] - base[0] + 1)
        rows[field] = _ranked(anomalies, months)
        kinds[field] = series.kind
        units[field] = str(series.values.attrs.get("units", "1"))
    columns = {key: np.array([row[key] for row in rows.values()]) for key in rows["sst"]}
    dims = ["indicator"]
    return xr.Dataset(
        {
            "value": variable(dims, columns["value"], "anomaly of the newest month, in the unit given beside it", None),
            "unit": variable(dims, list(units.values()), "unit of the anomaly", None),
            "kind": variable(dims, list(kinds.values()), "box, difference, east or index", None),
            "percentile": variable(dims, columns["percentile"], "share of the record that is lower", "percent"),
            "place": variable(dims, np.int32(columns["place"]), "place in the record, from 1 for the highest"),
            "count": variable(dims, np.int32(columns["count"]), "months in the record"),
            "month": variable(dims, to_dates(columns["month"]), "the newest month", None),
        },
        {"indicator": list(rows)},
    )


def _analogues(index: xr.DataArray, headline: str) -> xr.Dataset:
    """Find the earlier starts, at this time of year, whose headline index was nearest over the last twelve months.

    Only starts whose 18 leads have all been observed count. The distance is the root mean squared difference.
    """
    months = to_months(index.time)
    series = index.sel(region=headline).values
    first = first_counted(months, months[-1]) - months[0] + _COMPARED_MONTHS - 1
    rows = np.arange(len(months) - 1, first - 1, -12)
    windows = series[rows[:, None] + np.arange(1 - _COMPARED_MONTHS, 1)]
    distance = np.sqrt(((windows - windows[0]) ** 2).mean(axis=1))
    usable = np.flatnonzero(np.isfinite(distance) & (rows + STEPS < len(months)))
    nearest = usable[np.argsort(distance[usable], kind="stable")][:_ANALOGUES]
    followed = ahead(index.transpose("region", "time").values)[:, rows[nearest]].swapaxes(0, 1)
    return xr.Dataset(
        {
            "analogue_year": variable(["rank"], np.int32(months[rows[nearest]] // 12), "year of the earlier start"),
            "distance": variable(["rank"], distance[nearest], "RMS difference of the last twelve months", "degC"),
            "analogue": variable(["rank", "region", "lead"], followed, "what followed the earlier start", "degC"),
        },
        {"rank": np.arange(1, len(nearest) + 1, dtype=np.int32), "region": index.region.values, "lead": LEADS},
    )


def ocean_state(
    fields: Mapping[str, xr.Dataset], index: xr.DataArray, headline: str, base: tuple[int, int]
) -> xr.Dataset:
    """Return the contents of ``state.nc``.

    Parameters
    ----------
    fields
        The clean fields other than SST that the run has.
    index : (region, time)
        The observed monthly anomalies, in °C.
    headline
        The region by which years are compared.
    base
        The first and last year of the base period. A field that lacks them uses the nearest years that it has.
    """
    state = _indicators(fields, index.sel(region=headline), base).merge(_analogues(index, headline))
    return state.assign_coords(init=index.time.values[-1]).assign_attrs(headline=headline)
