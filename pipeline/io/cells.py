"""Cells on the sphere: which lie in a box, and weighted means over them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.config.base import Box
from pipeline.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Degrees = NDArray[np.float64]

# Coordinates stored in single precision miss an edge by up to 3e-5°.
_TOLERANCE = 1e-4

# Small maps are averaged several at a time, up to this many cells, since a call costs more than a small map's sums.
_BLOCK_CELLS = 100_000


def between_parallels(lat: Degrees, box: Box) -> NDArray[np.bool_]:
    """Tell which latitudes lie in a box, edges included."""
    return (lat >= box.south - _TOLERANCE) & (lat <= box.north + _TOLERANCE)


def between_meridians(lon: Degrees, box: Box) -> NDArray[np.bool_]:
    """Tell which longitudes lie in a box, edges included."""
    return (lon - box.west + _TOLERANCE) % 360 <= box.width + 2 * _TOLERANCE


def in_box(lat: Degrees, lon: Degrees, box: Box, files: str) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the rows and columns whose centres lie in a box, edges included. There must be some."""
    rows, columns = np.flatnonzero(between_parallels(lat, box)), np.flatnonzero(between_meridians(lon, box))
    if not len(rows) or not len(columns):
        raise InputError(
            f"{files}: the box {box_text(box)} lies outside the grid, or between its cells. "
            f"The grid spans {extent_text(lat, lon)}. Choose a box inside it, or a file that covers the box."
        )
    return rows, columns


def box_text(box: Box) -> str:
    """Describe a box in words, for a message."""
    return f"{box.south:g} to {box.north:g}°N, {box.west:g} to {box.east:g}°E"


def extent_text(lat: Degrees, lon: Degrees) -> str:
    """Describe the extent of a grid with ascending longitudes, which may straddle Greenwich."""
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    west = int(np.argmax(gaps)) if gaps.max() > 1.5 * gaps[0] else 0
    return f"{lat.min():g} to {lat.max():g}°N, {lon[west]:g} to {lon[west - 1]:g}°E"


def weighted_means(values: NDArray[Any], weights: csr_array, shape: tuple[int, ...]) -> NDArray[Any]:
    """Average ``(..., row, column)`` into ``(..., *shape)`` with weights on ``(mean, cell)``, leaving out NaN.

    Each map is summed alone and in a fixed order, so its result depends on no other map and on no thread count.
    """
    maps = values.reshape(-1, weights.shape[1])
    means = np.empty((len(maps), weights.shape[0]), np.result_type(values.dtype, np.float32))
    known = None
    total = np.empty(0)
    block = max(_BLOCK_CELLS // max(maps.shape[1], 1), 1)
    for first in range(0, len(maps), block):
        cells = maps[first : first + block].T
        missing = np.isnan(cells)
        if known is None or not np.array_equal(missing, known):
            known = missing
            total = weights @ (~missing).astype(float)
            total[total == 0] = np.nan
        filled = cells.astype(float, order="C")
        filled[missing] = 0
        means[first : first + block] = (weights @ filled / total).T
    return means.reshape(*values.shape[:-2], *shape)
