"""The stage ``anomalies``: the whole record of each field, and of each region, less its normal."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.base import TROPICS_NAME
from pipeline.config.predictors import IndexPredictor, ModePredictor, Region
from pipeline.config.settings import Config
from pipeline.config.stages import AnomalyField, Normal
from pipeline.io.variables import variable
from pipeline.months import to_months
from pipeline.preprocess.anomalies import previous_years_mean
from pipeline.preprocess.boxes import cut, is_single_index
from pipeline.preprocess.folds import LEADS, STEPS, Calendar, seasons
from pipeline.preprocess.normal import base_normal, running_normal, trend_normal
from pipeline.preprocess.regrid import coarsen


def region_series(sst: xr.Dataset, name: str, region: Region) -> NDArray:
    """Return a region's (time,) mean in °C, less that of what it subtracts, from the ``box_mean`` of the clean SST."""
    means = sst["box_mean"].astype(float)
    series = means.sel(region=name).values
    subtracted = list(region.subtracted(name))
    if not subtracted:
        return series
    return series - means.sel(region=subtracted).mean("region", skipna=False).values


def regions_sst(config: Config, sst: xr.Dataset) -> NDArray:
    """Return the (region, time) series in °C that are forecast, from the clean `sst`."""
    return np.array([region_series(sst, name, region) for name, region in config.regions.items()])


def _normals(
    values: NDArray, months: NDArray, steps: NDArray, normal: Normal, calendar: Calendar, latency: int = 0
) -> NDArray:
    """Return the (time, step, column) normal of (time, column) values, for `steps` months after each row.

    The kinds ``base`` and ``detrended`` differ by fold, and get a leading axis of folds.
    """
    if normal.kind == "running":
        # The first min_years - 1 years share one normal, computed from all of them. That leaks no future into a fit,
        # since every fit has min_years of the field before it, less at most a year if the field is late.
        return running_normal(values, months, steps, normal.years, calendar.config.hindcast.min_years - 1)
    if normal.kind == "recent":
        return previous_years_mean(values)[:, None]
    normals = []
    for fold in calendar.folds.tolist():
        training = (months >= calendar.since) & (months < 12 * fold - latency)
        if normal.kind == "base":
            published = np.where((months < 12 * fold - latency)[:, None], values, np.nan)
            normals.append(base_normal(published, months, steps, normal.years, fold))
        else:
            normals.append(trend_normal(values, months, steps, training))
    return np.array(normals)


def _cells_of(array: xr.DataArray, predictor: IndexPredictor | ModePredictor) -> xr.DataArray:
    """Keep only what one predictor reads of a field."""
    if isinstance(predictor, ModePredictor):
        return coarsen(cut(array, predictor.box), *predictor.grid)
    boxes = [cut(array, box) for box in (predictor.box, predictor.minus) if box]
    return array.sel({dim: np.unique(np.concatenate([box[dim] for box in boxes])) for dim in ("lat", "lon")})


def field_anomalies(clean: xr.Dataset, wanted: AnomalyField, calendar: Calendar) -> xr.Dataset:
    """Return the anomalies of each variable of a clean field, as (time, lat, lon) or (fold, time, lat, lon)."""
    config = calendar.config
    months = to_months(clean.time)
    clean = clean.drop_dims("region", errors="ignore")
    folds = {"fold": calendar.folds} if wanted.normal.by_fold else {}
    latency = config.sources[wanted.field].months_late
    result = xr.Dataset(attrs={"normal": wanted.normal.name})
    for name, array in clean.items():
        long_name = array.attrs["long_name"]
        units = array.attrs["units"]
        # A single index of the wind has no northward part, and may be a stress already.
        if wanted.pseudo_stress and "v" in clean:
            array = array.copy(data=array.values * np.hypot(clean["u"].values, clean["v"].values))
            long_name = f"{long_name} times speed"
            units = f"({units})2"
        if wanted.cut_for and not is_single_index(array):
            array = _cells_of(array, config.predictors[wanted.cut_for])  # type: ignore[arg-type]
        values = array.values.reshape(len(months), -1)
        anomaly = values - _normals(values, months, np.zeros(1, int), wanted.normal, calendar, latency)[..., 0, :]
        anomaly = anomaly.astype(np.float32, copy=False).reshape(*anomaly.shape[:-1], *array.shape[1:])
        result[name] = variable([*folds, *map(str, array.dims)], anomaly, f"{long_name} anomaly", units)
        result = result.assign_coords(folds | {dim: array[dim].values for dim in array.dims})
    return result


def region_anomalies(sst: xr.Dataset, normal: Normal, calendar: Calendar) -> xr.Dataset:
    """Return each region's monthly ``sst`` and ``anomaly``, and the ``normal`` of the seasons that are forecast."""
    config = calendar.config
    values = regions_sst(config, sst)
    normals = np.moveaxis(_normals(values.T, calendar.months, np.arange(STEPS + 1), normal, calendar), -1, -3)
    folds = {"fold": calendar.folds} if normal.by_fold else {}
    dims = [*folds, "region", "time"]
    text = "mean SST, less what the region subtracts"
    result = xr.Dataset(
        {
            "sst": variable(dims[-2:], values, text, "degC", units_metadata="temperature: unknown"),
            "tropics": variable(
                ["time"],
                sst["box_mean"].sel(region=TROPICS_NAME).values.astype(float),
                "mean SST of 20°S-20°N",
                "degC",
                units_metadata="temperature: on_scale",
            ),
            "anomaly": variable(dims, values - normals[..., 0], "monthly SST anomaly", "degC"),
        },
        folds | {"region": list(config.regions), "time": sst.time.values},
        {"normal": normal.name},
    )
    if normal.kind == "recent":
        return result
    text = "normal of the season at each lead, as known at the start"
    ahead = variable([*dims, "lead"], seasons(normals), text, "degC", units_metadata="temperature: unknown")
    return result.assign(normal=ahead).assign_coords(lead=LEADS)
