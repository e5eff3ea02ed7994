"""Putting v on the cells of u, where a model keeps them up to one cell apart."""

from functools import partial

import numpy as np
import xarray as xr
from scipy.sparse import csr_array, kron

from pipeline.io.cells import Degrees, weighted_means


def onto_cells_of(array: xr.DataArray, other: xr.DataArray) -> xr.DataArray | None:
    """Interpolate a lazy (time, lat, lon) array linearly onto another's grid; None unless the two are staggered."""
    down = _weights(other["lat"].values, array["lat"].values, None)
    across = _weights(other["lon"].values, array["lon"].values, 360)
    if down is None or across is None:
        return None
    shape = other.shape[1:]
    interpolate = partial(weighted_means, weights=csr_array(kron(down, across, format="csr")), shape=shape)
    chunks = (array.data.chunks[0], shape[:1], shape[1:])
    values = array.data.map_blocks(interpolate, chunks=chunks, meta=array.data._meta)
    return xr.DataArray(values, {"time": array["time"], "lat": other["lat"], "lon": other["lon"]}, attrs=array.attrs)


def _weights(new: Degrees, old: Degrees, period: float | None) -> csr_array | None:
    """Return the (new, old) weights along one axis, or None if the axes differ by more than a cell at each end."""
    if abs(len(new) - len(old)) > 2:
        return None
    spacings = np.diff(old if len(old) > 1 else new)
    # A grid may be stretched, but a far wider gap is the part of the globe that it leaves out.
    reach = spacings[spacings < 10 * np.median(spacings)].max() if len(spacings) else 2.5
    above = np.searchsorted(old, new)
    neighbours = np.column_stack([above - 1, above]) % len(old)
    distance = np.abs(new[:, None] - old[neighbours])
    if period:
        distance = np.minimum(distance, period - distance)
    is_near = distance <= 1.01 * reach
    if not is_near.any(axis=1).all():
        return None
    # With two neighbours, weights that fall with the distance are those of linear interpolation.
    weights = is_near / distance.clip(min=1e-9)
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.repeat(np.arange(len(new)), 2)
    return csr_array((weights.ravel(), (rows, neighbours.ravel())), (len(new), len(old)))
