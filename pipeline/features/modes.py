"""The stage ``eeofs``: the patterns of smoothed fields, and their amplitudes in every month.

A set of modes is a dataset. For each variable of the fields it holds ``pattern_NAME(mode, lag, lat, lon)`` and
``weight_NAME(lat, lon)``. By mode it holds ``deviation``, ``scale``, ``offset`` and ``variance``.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import EeofPredictor, ModePredictor
from pipeline.errors import InputError
from pipeline.features.algebra import one_thread
from pipeline.features.eof import EEOF, fewer_modes_allowed, project
from pipeline.io.variables import variable
from pipeline.preprocess.anomalies import mean_of_present

# A cell that is missing from more of the training months than this, as under sea ice, takes no part in the modes.
_MOST_GAPS = 0.1
# Used when missing cells are inferred from the others: the assumed ratio of a cell's variance outside the modes to its
# variance in them.
_NOISE = 0.5


def grids(smoothed: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the variables of a smoothed file that are fields."""
    return {str(name): array for name, array in smoothed.items() if name != "age"}


def cells(arrays: Iterable[xr.DataArray]) -> NDArray:
    """Set the cells of several (..., lat, lon) arrays side by side, as (..., cell)."""
    return np.concatenate([array.values.reshape(*array.shape[:-2], -1) for array in arrays], axis=-1)


def stacked_lags(predictor: ModePredictor) -> list[int]:
    """List the lags that one pattern spans. A plain EOF spans only 0; its lags are applied later, to its series."""
    return list(dict.fromkeys(predictor.lags)) if isinstance(predictor, EeofPredictor) else [0]


def cell_weights(smoothed: xr.Dataset) -> NDArray:
    """Return (cell,) weights: the root of the area, scaled so that each field has a variance of 1. NaN drops a cell."""
    arrays = grids(smoothed).values()
    values = cells(arrays)
    values = values[np.isfinite(values).any(axis=1)]
    lat = np.concatenate([np.repeat(array[array.dims[-2]].values, array.shape[-1]) for array in arrays])
    group = np.concatenate([np.full(array[0].size, array.attrs["group"]) for array in arrays])
    area = np.sqrt(np.cos(np.radians(lat.astype(float))).clip(min=0))
    area[(np.isnan(values).mean(axis=0) > _MOST_GAPS) | (area < 1e-6)] = np.nan
    variance = np.bincount(group, np.nan_to_num(mean_of_present(values**2) * area**2))
    return area / np.sqrt(np.where(variance > 0, variance, 1.0))[group]


def weighted_cells(smoothed: xr.Dataset, weights: NDArray) -> NDArray:
    """Return (time, cell) values times their weights, without the cells whose weight is NaN.

    A month that any field lacks is NaN. Any other missing value is zero.
    """
    arrays = grids(smoothed).values()
    kept = np.isfinite(weights)
    observed = np.all([np.isfinite(array.values).any(axis=(1, 2)) for array in arrays], axis=0)
    values = cells(arrays)[:, kept]
    values = np.where(np.isnan(values), 0, values) * weights[kept]
    values[~observed] = np.nan
    return values


def describe(
    smoothed: xr.Dataset, predictor: ModePredictor, weights: NDArray, components: NDArray, variances: NDArray
) -> xr.Dataset:
    """Return a set of modes. It holds those that the predictor asks for, as far as the field has them.

    Parameters
    ----------
    smoothed, predictor, weights
        The fields, the predictor and the (cell,) weights that the modes were found with.
    components : (mode, lag, cell) array
        Orthonormal patterns of the `weighted_cells`.
    variances : (2, mode) array
        The variance of each amplitude, and its share of the whole.
    """
    count = len(components)
    deviation = np.sqrt(variances[0]).clip(min=1e-12)
    kept = np.isfinite(weights)
    patterns = np.full((*components.shape[:2], len(weights)), np.nan, np.float32)
    patterns[..., kept] = components * deviation[:, None, None] / weights[kept]
    scale = deviation[0] ** (1 - predictor.whiten) * deviation**predictor.whiten
    modes = xr.Dataset(
        {
            "deviation": variable(["mode"], deviation, "standard deviation of the weighted field's amplitude"),
            "scale": variable(["mode"], scale, "what that amplitude is divided by to give the series"),
            "offset": variable(["mode"], np.zeros(count), "what is then subtracted from the series"),
            "variance": variable(["mode"], 100 * variances[1], "share of the variance in training", "percent"),
        },
        {"mode": np.arange(1, count + 1, dtype=np.int32), "lag": np.array(stacked_lags(predictor), np.int32)},
    )
    first = 0
    for name, array in grids(smoothed).items():
        dims = list(map(str, array.dims[1:]))
        shape = array.shape[1:]
        place = slice(first, first + array[0].size)
        first = place.stop
        text = f"{array.attrs['long_name']} at one standard deviation of the mode"
        pattern = patterns[..., place].reshape(count, -1, *shape)
        modes[f"pattern_{name}"] = variable(["mode", "lag", *dims], pattern, text, array.attrs["units"])
        modes[f"weight_{name}"] = variable(dims, weights[place].reshape(shape), f"weight of each cell of {name}")
        modes = modes.assign_coords({dim: array[dim].values for dim in dims})
    return modes.sel(mode=[number for number in predictor.numbers if number <= count])


def fit_modes(name: str, training: xr.Dataset, predictor: ModePredictor) -> xr.Dataset:
    """Find a predictor's modes in the training months of its smoothed fields."""
    weights = cell_weights(training)
    with fewer_modes_allowed():
        solver = EEOF(max(predictor.numbers), stacked_lags(predictor)).fit(weighted_cells(training, weights))
    if min(predictor.numbers) > len(solver.components_):
        raise InputError(
            f"predictors.{name}: its box has too few cells for modes {predictor.numbers}. Ask for lower ones."
        )
    variances = np.array([solver.explained_variance_, solver.explained_variance_ratio_])
    modes = describe(training, predictor, weights, solver.components_, variances)
    return modes.assign(offset=modes.offset.copy(data=mean_of_present(amplitudes(modes, training))))


def _inferring(patterns: NDArray, projection: NDArray, seen: NDArray) -> NDArray:
    """Return a (cell, output) projection that reads only the cells that are `seen`, and infers the rest from them.

    The (pattern, cell) `patterns` stand for the field's covariance, which gives the unseen cells' expected values.
    """
    inside = patterns[:, seen]
    outside = patterns[:, ~seen]
    noise = _NOISE * (patterns**2).sum(axis=0).mean() * np.eye(len(patterns))
    result = np.zeros(projection.shape)
    with one_thread():
        unseen = np.linalg.solve(inside @ inside.T + noise, outside @ projection[~seen])
        result[seen] = projection[seen] + inside.T @ unseen
    return result


def amplitudes(modes: xr.Dataset, smoothed: xr.Dataset, seen: NDArray | None = None) -> NDArray:
    """Project smoothed fields onto a set of modes, and return the (time, mode) series.

    A missing value counts as zero anomaly. If the (cell,) mask `seen` is given, the unmarked cells lie outside the
    data's coverage, and their values are inferred from the marked ones.
    """
    weights = cells(modes[f"weight_{name}"] for name in grids(smoothed))
    kept = np.isfinite(weights)
    patterns = np.nan_to_num(cells(modes[f"pattern_{name}"] for name in grids(smoothed))[..., kept]) * weights[kept]
    projection = (patterns / (modes.deviation * modes.scale).values[:, None, None]).reshape(-1, kept.sum()).T
    if seen is not None and not seen[kept].all():
        projection = _inferring(patterns.reshape(-1, kept.sum()), projection, seen[kept])
    # The fields are anomalies, and `weighted_cells` has weighted them already.
    mean = np.zeros(kept.sum())
    series = project(weighted_cells(smoothed, weights), projection.T, modes.lag.values.tolist(), mean, mean + 1)
    return series - modes.offset.values


def seen_cells(smoothed: xr.Dataset) -> xr.DataArray:
    """Mark the (lat, lon) cells that have any SST in the record's first four years.

    Those years precede every start, so the mask uses no future data.
    """
    return smoothed["sst"].isel(time=slice(48)).notnull().any("time")


def tropical_cover(modes: xr.Dataset, smoothed: xr.Dataset) -> float:
    """Return the share of the modes' sea cells, between 20°S and 20°N, that the SST has."""
    sea = (modes["weight_sst"].notnull() & (abs(modes.lat) <= 20)).transpose("lat", "lon").values
    return float((sea & seen_cells(smoothed).values).sum() / max(sea.sum(), 1))


def with_series(modes: xr.Dataset, smoothed: xr.Dataset, pretrained: bool = False) -> xr.Dataset:
    """Add the ``series(time, mode)`` of smoothed fields to a set of modes."""
    seen = seen_cells(smoothed) if pretrained else None
    series = amplitudes(modes, smoothed, None if seen is None else seen.values.ravel())
    modes = modes.assign(series=variable(["time", "mode"], series, "amplitude of the mode"))
    if seen is not None:
        text = "1 where the SST has values; the other cells are inferred"
        modes["seen"] = variable(["lat", "lon"], seen.values.astype(np.int8), text)
    return modes.assign_coords(time=smoothed.time.values)
