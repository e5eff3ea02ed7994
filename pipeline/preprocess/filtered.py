"""The stage ``smooth``: anomalies coarsened and filtered for each predictor, on the months of the SST.

Beside its values, each result holds their ``age``: the months since the field was last observed. It is 0 unless the
field has a gap or has ended. A gap of up to ``hindcast.max_lag`` months is bridged by the newest observed month.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import IndexPredictor, ModePredictor
from pipeline.io.variables import Variable, variable
from pipeline.months import to_dates
from pipeline.preprocess.boxes import box_mean, cut, is_single_index
from pipeline.preprocess.regrid import coarsen, onto
from pipeline.preprocess.smoothing import smooth_space, trailing_mean

# The age of the months before a field's first.
NEVER = 9999


def age_variable(age: NDArray) -> Variable:
    """Describe a (time,) age."""
    text = f"months since the field was last observed, or {NEVER} before it begins"
    return variable(["time"], np.minimum(np.nan_to_num(age, nan=NEVER), NEVER).astype(np.int32), text)


def _months_since(observed: NDArray) -> NDArray:
    rows = np.arange(len(observed))
    return rows - np.maximum.accumulate(np.where(observed, rows, -NEVER))


def _in_time(array: xr.DataArray, weights: Sequence[float], months: NDArray, max_lag: int) -> tuple[NDArray, NDArray]:
    """Reindex an array to `months`, fill its short gaps and filter it in time. Return its values and (time,) age."""
    axis = array.get_axis_num("time")
    values = np.moveaxis(array.reindex(time=to_dates(months)).values, axis, 0)
    known = np.isfinite(values)
    # A month of a grid counts as observed if any cell has a value. A month of the regions needs all of them.
    known = known.all(axis=-1) if "region" in array.dims else known
    age = _months_since(known.reshape(len(months), -1).any(axis=1))
    if len(gaps := np.flatnonzero((age > 0) & (age <= max_lag))):
        values = values.copy()
        values[gaps] = np.where(np.isnan(values[gaps]), values[gaps - age[gaps]], values[gaps])
    values = trailing_mean(values, weights) if len(weights) > 1 else values
    return np.moveaxis(values, 0, axis), age


def smooth_index(anomaly: xr.DataArray, predictor: IndexPredictor, months: NDArray, max_lag: int) -> xr.Dataset:
    """Return an index's ``anomaly``, from that of its field or, if it has no box, from that of the regions."""
    units = anomaly.attrs["units"]
    if predictor.field != "sst" and is_single_index(anomaly) and not predictor.minus:
        anomaly = anomaly.isel(lat=0, lon=0, drop=True).astype(float)
    elif predictor.box:
        mean = box_mean(anomaly, predictor.box).astype(float)
        anomaly = mean - box_mean(anomaly, predictor.minus) if predictor.minus else mean
    values, age = _in_time(anomaly, predictor.smooth, months, max_lag)
    dims = list(map(str, anomaly.dims))
    return xr.Dataset(
        {"anomaly": variable(dims, values, "box mean of the anomaly", units), "age": age_variable(age)},
        {dim: anomaly[dim].values for dim in dims} | {"time": to_dates(months)},
    )


def smooth_fields(
    anomalies: Sequence[xr.Dataset],
    predictor: ModePredictor,
    months: NDArray,
    max_lag: int,
    sea: xr.DataArray | None = None,
) -> xr.Dataset:
    """Return the fields that a set of modes is made of: cut, coarsened, and filtered in space and time.

    Parameters
    ----------
    anomalies
        Each field's (time, lat, lon) anomalies, perhaps by fold.
    predictor
        The box, the grid and the filters.
    months, max_lag
        The months of the result, and the longest gap to bridge.
    sea
        The (lat, lon) sea mask of pretrained patterns. If given, the result is on that grid, not the predictor's own.
    """
    result = xr.Dataset(coords={"time": to_dates(months)})
    ages: list[NDArray] = []
    for field in anomalies:
        for name, array in field.items():
            if sea is None:
                coarse = coarsen(cut(array, predictor.box), *predictor.grid)
            else:
                coarse = onto(array, sea.lat.values, sea.lon.values).where(sea.values)
            coarse = smooth_space(coarse) if predictor.smooth_space else coarse
            values, age = _in_time(coarse, predictor.smooth, months, max_lag)
            # A second field may have a grid of its own, whose dimensions are then named after it.
            shared = "lat" not in result.dims or all(np.array_equal(result[dim], coarse[dim]) for dim in ("lat", "lon"))
            names = {dim: dim if shared or dim in ("fold", "time") else f"{name}_{dim}" for dim in coarse.dims}
            result[name] = (tuple(names.values()), values.astype(np.float32), array.attrs | {"group": len(ages)})
            result = result.assign_coords({new: coarse[dim].values for dim, new in names.items() if dim != "time"})
        ages.append(age)
    return result.assign(age=age_variable(np.max(ages, axis=0)))
