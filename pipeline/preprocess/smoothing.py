"""The 1-2-1 filter, in space and in time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

# Centres further apart than this many of the grid's usual steps have a gap between them.
_NEIGHBOUR_STEPS = 1.5


def smooth_space(array: xr.DataArray) -> xr.DataArray:
    """Apply one 1-2-1 pass in longitude, then one in latitude.

    A neighbour that is land, or beyond the grid's edge, is left out and the other weights are scaled up. Land stays
    land. Longitudes join across 0°/360° where the grid does.
    """
    for dim in ("lon", "lat"):
        joined = _joined_to_next(array[dim].values, periodic=dim == "lon")
        array = array.copy(data=_one_pass(array.values, array.get_axis_num(dim), joined))
    return array


def _joined_to_next(centres: NDArray, periodic: bool) -> NDArray[np.bool_]:
    """Tell for each cell whether the next one, the first after the last, is its neighbour."""
    if len(centres) < 2:
        return np.zeros(len(centres), dtype=bool)
    steps = np.diff(centres, append=centres[0] + 360 if periodic else np.inf)
    return steps <= _NEIGHBOUR_STEPS * np.quantile(steps, 0.5, method="lower")


def _one_pass(values: NDArray, axis: int, joined: NDArray[np.bool_]) -> NDArray:
    values = np.moveaxis(values, axis, -1)
    present = np.isfinite(values)

    def weighted_sum(cells: NDArray) -> NDArray:
        return 2 * cells + joined * np.roll(cells, -1, axis=-1) + np.roll(joined * cells, 1, axis=-1)

    # Most fields lack the same cells in every month, and then one month's weights serve them all.
    mask = present[:1] if present.ndim > 1 and (present == present[:1]).all() else present
    weight = np.where(mask, weighted_sum(mask.astype(values.dtype)), np.nan)
    return np.moveaxis(weighted_sum(np.where(present, values, 0)) / weight, -1, axis)


def trailing_mean(values: NDArray, weights: Sequence[float]) -> NDArray:
    """Return the weighted mean of each row of a (time, ...) array and those before it, oldest weight first."""
    result = np.full(values.shape, np.nan)
    rows = len(values) - len(weights) + 1
    if rows > 0:
        result[-rows:] = sum(weight * values[i : i + rows] for i, weight in enumerate(weights)) / sum(weights)
    return result


def smooth_time(array: xr.DataArray, weights: Sequence[float] = (1, 2, 1), centred: bool = False) -> xr.DataArray:
    """Smooth in time; NaN where the window leaves the record.

    The window ends at each month, so it sees no future. A `centred` one does, and is no input for a forecast.
    """
    array = array.transpose("time", ...)
    smooth = array.copy(data=trailing_mean(array.values, weights))
    return smooth.shift(time=-(len(weights) // 2)) if centred else smooth
