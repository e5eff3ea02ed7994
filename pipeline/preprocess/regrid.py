"""Area-weighted coarsening."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from pipeline.io.cells import Degrees, weighted_means

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A new cell needs more than this share of its width covered by old cells.
_COVERED = 0.51


def coarsen(array: xr.DataArray, lat_step: float, lon_step: float) -> xr.DataArray:
    """Average ``(..., lat, lon)`` onto cells centred on multiples of the steps, in degrees.

    Each old cell counts by the area that it shares with the new one, and missing cells are left out. A new cell is
    kept if the grid covers more than half of it. An axis that is already as coarse as its step is left as it is.
    """
    lat, down = _coarser(array["lat"].values.astype(float), lat_step, None)
    lon, across = _coarser(array["lon"].values.astype(float), lon_step, 360)
    return _regrid(array, lat, lon, down, across)


def onto(array: xr.DataArray, lat: Degrees, lon: Degrees) -> xr.DataArray:
    """Average ``(..., lat, lon)`` by area onto the grid with the given centres. Cells beyond the array are NaN."""

    def shared(new: Degrees, old: Degrees, period: float | None) -> Degrees:
        if len(new) < 2 or len(old) < 2:
            return np.isclose(new[:, None], old).astype(float)
        low, high = cell_edges(new, period)
        start, stop = _overlaps(low, high, old, period)
        return (stop - start) * ((stop - start).sum(axis=1) > _COVERED * (high - low))[:, None]

    old_lat = array["lat"].values.astype(float)
    old_lon = array["lon"].values.astype(float)
    return _regrid(array, lat, lon, shared(lat, old_lat, None) * np.cos(np.radians(old_lat)), shared(lon, old_lon, 360))


def _regrid(array: xr.DataArray, lat: Degrees, lon: Degrees, down: Degrees, across: Degrees) -> xr.DataArray:
    """Apply the ``(new, old)`` weights of each axis, unless the grid stays as it is."""
    if np.array_equal(lat, array["lat"]) and np.array_equal(lon, array["lon"]):
        return array
    from scipy.sparse import csr_array, kron

    return average(array, csr_array(kron(csr_array(down), csr_array(across), format="csr")), {"lat": lat, "lon": lon})


def average(array: xr.DataArray, weights: csr_array, coords: Mapping[str, Degrees]) -> xr.DataArray:
    """Replace ``lat`` and ``lon`` by weighted means of their cells, laid out on `coords`. Lazy if the array is."""
    sizes = {name: len(values) for name, values in coords.items()}
    means = xr.apply_ufunc(
        partial(weighted_means, weights=weights, shape=tuple(sizes.values())),
        array if array.chunks is None else array.chunk(lat=-1, lon=-1),
        input_core_dims=[["lat", "lon"]],
        output_core_dims=[list(sizes)],
        exclude_dims={"lat", "lon"},
        dask="parallelized",
        output_dtypes=[np.result_type(array.dtype, np.float32)],
        dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs=True,
    )
    return means.assign_coords(coords)


def cell_edges(centres: Degrees, period: float | None) -> tuple[Degrees, Degrees]:
    """Return the lower and upper edges of two or more ascending cells: halfway to each neighbour, except at a gap."""
    around = centres[0] + period - centres[-1] if period else np.inf
    gaps = np.concatenate([[around], np.diff(centres), [around]])
    below = gaps[:-1]
    above = gaps[1:]
    below, above = np.where(below > 1.9 * above, above, below), np.where(above > 1.9 * below, below, above)
    return centres - below / 2, centres + above / 2


def _overlaps(low: Degrees, high: Degrees, old: Degrees, period: float | None) -> tuple[Degrees, Degrees]:
    """Return where each new cell, given by its edges, starts and stops to overlap each old one, on ``(new, old)``."""
    lower, upper = cell_edges(old, period)
    # Longitudes are moved by whole turns to lie beside each new cell.
    turns = period * np.round(((low + high)[:, None] / 2 - old) / period) if period else 0
    start, stop = np.maximum(lower + turns, low[:, None]), np.minimum(upper + turns, high[:, None])
    return start, np.where(stop - start > 1e-6, stop, start)


def _coarser(centres: Degrees, step: float, period: float | None) -> tuple[Degrees, Degrees]:
    """Return the new centres along an axis, and the weights on ``(new, old)``."""
    if len(centres) < 2 or np.median(np.ptp(cell_edges(centres, period), axis=0)) >= 0.99 * step:
        return centres, np.eye(len(centres))
    new = np.arange(0, period - 1e-6, step) if period else step * np.arange(-(90 // step), 90 // step + 1)
    start, stop = _overlaps(new - step / 2, new + step / 2, centres, period)
    covered = (stop - start).sum(axis=1) / step
    kept = covered > _COVERED if covered.max() > _COVERED else covered == covered.max()
    if not period:
        start, stop = (np.sin(np.radians(edge.clip(-90, 90))) for edge in (start, stop))
    return new[kept].astype(float), (stop - start)[kept]
