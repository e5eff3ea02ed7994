"""Shrinking the slopes. Most places hardly respond to El Niño, so a large slope at one of them is partly luck.

A slope is measured here by its t: its size in standard errors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Cells are neighbours if they lie within so many degrees of latitude, and of longitude. The excess allows for rounding.
_REACH = 5.01
# Pooling moves a t by no more than this, so a strong local response survives its neighbours (Efron and Morris 1972).
_LARGEST_PULL = 1.5
# `Shrinkage.trend` by quantity. A run of dry decades passes for a trend and then ends, whereas warming goes on.
_TRENDS = {"rain": 8, "temperature": 2, "other": 4}


class Shrinkage(NamedTuple):
    """How the slopes are shrunk. ``benchmarks/impacts_skill.py`` scores the choices."""

    seasons: float
    """The share of an index's t that comes from the two seasons beside it."""
    cells: float
    """The share that then comes from the mean of the neighbouring cells."""
    prior: float
    """The pooled t is multiplied by t² / (t² + prior)."""
    trend: float
    """The t at which a trend keeps half of its slope: it is multiplied by t⁴ / (t⁴ + trend⁴)."""


def shrinkage_for(quantity: str, is_field: bool) -> Shrinkage:
    """Return the settings for a target. A series has no neighbours to confirm its slopes, so they shrink more."""
    trend = _TRENDS[quantity]
    return Shrinkage(0.5, 0.7, 1, trend) if is_field else Shrinkage(0.5, 0, 2, trend)


class Neighbours:
    """Sums over the neighbours of some `places`, which are positions in the flattened grid of `lat` and `lon`."""

    def __init__(self, lat: NDArray, lon: NDArray, places: NDArray) -> None:
        self._near_rows = (np.abs(lat[:, None] - lat) <= _REACH).astype(np.float32)
        self._near_columns = (np.abs((lon[:, None] - lon + 180) % 360 - 180) <= _REACH).astype(np.float32)
        self._places = places

    def sums(self, values: NDArray) -> NDArray:
        """Add up (..., place) values around each place, its own included."""
        rows, columns = len(self._near_rows), len(self._near_columns)
        grid = np.zeros((*values.shape[:-1], rows * columns), np.float32)
        grid[..., self._places] = values
        summed = self._near_rows @ grid.reshape(-1, rows, columns) @ self._near_columns
        return summed.reshape(grid.shape).take(self._places, axis=-1)


def _beside(values: NDArray) -> NDArray:
    """Add up the season before and the season after, along the first axis."""
    return np.roll(values, 1, axis=0) + np.roll(values, -1, axis=0)


def _towards(own: NDArray, total: NDArray, count: NDArray, share: float) -> NDArray:
    """Move values a `share` of the way to the mean of `count` others, if there are any."""
    return own + share * (total - count * own) / np.maximum(count, 1)


def shrunk_indices(t: NDArray, usable: NDArray, neighbours: Neighbours, shrinkage: Shrinkage) -> NDArray:
    """Shrink the (season, index, place) t of the indices. Only the (season, place) `usable` ones inform others."""
    counted = usable[:, None].astype(t.dtype)
    pooled = _towards(t, _beside(t * counted), _beside(counted), shrinkage.seasons)
    pooled = _towards(pooled, neighbours.sums(pooled * counted), neighbours.sums(counted), shrinkage.cells)
    pooled = t + np.clip(pooled - t, -_LARGEST_PULL, _LARGEST_PULL)
    squared = pooled**2
    return pooled * squared / (squared + shrinkage.prior)


def shrunk_trend(t: NDArray, shrinkage: Shrinkage) -> NDArray:
    """Shrink the t of trends."""
    fourth_power = np.square(t * t)
    return t * fourth_power / (fourth_power + shrinkage.trend**4)
