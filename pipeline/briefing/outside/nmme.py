"""Our regions in NMME's forecasts, and their record. Each issue is a file named ``START_NUMBER.nc``.

A kept number belongs to the definition of a region, and not to its name. So a region that is added or changed has no
forecast from the starts that were fetched before.
"""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import Region
from pipeline.config.settings import Config
from pipeline.io.archive import next_number, read_kept
from pipeline.io.netcdf import write_netcdf
from pipeline.io.variables import variable
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import OUTSIDE, notify
from pipeline.preprocess.boxes import box_means
from pipeline.preprocess.departures import regions_sst
from pipeline.preprocess.folds import LEADS
from pipeline.sources.nmme import BASE_PERIOD, MODELS, N_MONTHS, fetch_forecasts

_DIMS = ("model", "definition", "init", "step")
_STEPS = np.arange(1, N_MONTHS + 1)
_ORIGIN = {
    "institution": "NOAA Climate Prediction Center",
    "source": "Box means of the North American Multi-Model Ensemble (Kirtman et al. 2014)",
    "base_period": "-".join(map(str, BASE_PERIOD)),
}


def _definition(region: Region) -> str:
    return json.dumps(region.definition, sort_keys=True)


def _nearest(distances: NDArray, centres: NDArray) -> tuple[NDArray, NDArray]:
    """Return the nearest of some `centres` for each row of `distances`, and whether it is within a step of the grid."""
    step = np.median(np.abs(np.diff(centres))) if len(centres) > 1 else 0
    return distances.argmin(axis=1), distances.min(axis=1) <= step


def _at_sea(field: xr.DataArray, sst: xr.Dataset) -> xr.DataArray:
    """Mask the cells that are land in our own clean `sst`, since a model's surface temperature may cover land too."""
    land = sst["sst"].isnull().all("time").values
    lat = sst.lat.values
    lon = sst.lon.values
    rows, has_row = _nearest(np.abs(field.lat.values[:, None] - lat), lat)
    columns, has_column = _nearest(np.abs((field.lon.values[:, None] - lon + 180) % 360 - 180), lon)
    is_land = land[np.ix_(rows, columns)] & np.outer(has_row, has_column)
    return field.where(~xr.DataArray(is_land, dims=("lat", "lon")))


def region_means(config: Config, sst: xr.Dataset, field: xr.DataArray) -> dict[str, list[float | None]]:
    """Return each region's monthly anomalies in a (time, lat, lon) `field`, by its definition. None is rescaled."""
    # A small box may hold none of the model's sea. That costs only its own region.
    means = box_means(_at_sea(field, sst), config.sst_boxes)
    series = regions_sst(config, means.to_dataset(name="box_mean")).round(4)
    # JSON has no NaN.
    values = np.where(np.isnan(series), np.array(None), series).tolist()
    return dict(zip(map(_definition, config.regions.values()), values, strict=True))


def fetch_listing(config: Config, sst: xr.Dataset, before: Mapping[str, Any]) -> dict[str, Any]:
    """Return a listing of NMME's forecasts from the last month of the clean `sst`, its ``start``.

    The month before is asked for too, since a run early in each month would otherwise never have a forecast. What is
    unchanged since the listing `before` is not downloaded again.
    """
    start = int(to_months(sst.time)[-1])
    reduce = partial(region_means, config, sst)
    issues, faults = fetch_forecasts(config.download, [start, start - 1], before.get("issues", {}), reduce)
    lacking = sorted(set(MODELS) - set(issues[month_text(start)]))
    listing = {"start": start, "issues": issues, "lacking": lacking}
    if faults:
        more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
        listing["absent"] = f"Cannot read all of NMME's files: {faults[0]}{more}."
    return listing


def _issue(start: str, models: Mapping[str, Any]) -> xr.DataArray:
    """Return one start of a listing as an array."""
    definitions = list(next(iter(models.values()))["values"])
    values = np.array([[[file["values"][each]] for each in definitions] for file in models.values()], float)
    coords = (list(models), definitions, to_dates([to_months(start)]), _STEPS)
    return xr.DataArray(values, dict(zip(_DIMS, coords, strict=True)))


def _picked(kept: xr.Dataset) -> xr.Dataset:
    return xr.Dataset({"anomaly": kept["anomaly"].transpose(*_DIMS).sel(step=_STEPS)})


def _read(archive: Path) -> dict[str, xr.DataArray]:
    """Return all that the archive holds, as last corrected, by start. A damaged file costs only a notice."""
    record: dict[str, xr.DataArray] = {}
    for path in sorted(archive.glob("????-??_*.nc")):
        kept = read_kept(path, _picked)
        start = path.name[:7]
        if isinstance(kept, str):
            notify(OUTSIDE, kept, routine=True)
        else:
            record[start] = kept["anomaly"].combine_first(record.get(start, kept["anomaly"]))
    return record


def _holds(kept: xr.DataArray, issue: xr.DataArray) -> bool:
    return bool(((kept.reindex_like(issue) == issue) | issue.isnull()).all())


def keep_issues(archive: Path, issues: Mapping[str, Any]) -> dict[str, xr.DataArray]:
    """Add a listing's new or corrected `issues` to the archive, and return all that it holds, by start."""
    record = _read(archive)
    for start, models in issues.items():
        if not models:
            continue
        issue = _issue(start, models)
        if start in record and _holds(record[start], issue):
            continue
        anomaly = variable(_DIMS, issue.values, "monthly anomaly of the region, not rescaled", "degC")
        dataset = xr.Dataset({"anomaly": anomaly}, issue.coords, _ORIGIN)
        dataset["step"].attrs = {"long_name": "months after init", "units": "months"}
        path = archive / f"{start}_{next_number(archive, start)}.nc"
        write_netcdf(dataset, path, f"NMME's forecasts from {start}, as fetched", compress=True)
        record[start] = issue.combine_first(record.get(start, issue))
    return record


def seasonal_forecasts(record: Mapping[str, xr.DataArray], regions: Mapping[str, Region]) -> xr.Dataset:
    """Return ``forecast(model, region, init, lead)`` for the `regions` as they are now defined.

    A season needs all three of its months. So there is none at lead 1, whose first month was observed.
    """
    if not record:
        return xr.Dataset()
    monthly = xr.concat([record[start] for start in sorted(record)], "init", join="outer")
    # The order of a sum decides its last digit, so that order must not depend on which model came first.
    monthly = monthly.sortby("model")
    seasons = monthly.rolling(step=3, center=True).mean().rename(step="lead").reindex(lead=LEADS)
    rows = [seasons.reindex(definition=[_definition(region)]).values[:, 0] for region in regions.values()]
    coords = {"model": monthly.model.values, "region": list(regions), "init": monthly.init.values, "lead": LEADS}
    forecast = variable(list(coords), np.stack(rows, axis=1), "three-month mean anomaly, not rescaled", "degC")
    return xr.Dataset({"forecast": forecast}, coords, _ORIGIN)
