"""Estimating a field's scattered gaps from the other cells of the same month.

The gaps start at their cells' means. The leading patterns of the filled field then give better estimates, and so on
until the estimates settle (Beckers and Rixen 2003). Each month's amplitudes are shrunk towards zero, as in
probabilistic principal components (Tipping and Bishop 1999), so that a month with few values is not overfitted.
"""

import logging
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.extmath import randomized_svd

from pipeline.features.algebra import Array

_FEWEST_PATTERNS = 10
_MOST_ROUNDS = 30
# The estimates have settled once a round moves them by less than this share of the field's standard deviation.
_SETTLED = 1e-3

_log = logging.getLogger(__name__)


class GapModel(NamedTuple):
    """A weighted field as its mean, plus patterns whose amplitudes have unit variance, plus noise."""

    cells: NDArray[np.intp]  # those with enough values to be kept
    mean: Array  # (kept cell,), in the field's own units
    patterns: Array  # (pattern, kept cell)
    noise: float  # a variance


def learn_gaps(field: NDArray[Any], weights: Array, n_modes: int) -> GapModel | None:
    """Learn to fill the gaps of a (time, cell) field; None if the cells worth keeping have no gaps."""
    present = ~np.isnan(field)
    counts = present.sum(axis=0)
    cells = np.flatnonzero(counts >= max(counts.max() / 2, 2))
    if len(cells) and (sparse := np.count_nonzero(counts) - len(cells)):
        _log.warning("%d cells have under half the values of the fullest one, and are left out of the EOFs.", sparse)
    if (counts[cells] == present.any(axis=1).sum()).all():
        return None
    months = np.ix_(present[:, cells].any(axis=1), cells)
    values = field[months].astype(float)
    missing = ~present[months]
    weights = weights[cells]
    count = max(1, min(max(n_modes, _FEWEST_PATTERNS), min(values.shape) // 2))
    filled = np.where(missing, np.nanmean(values, axis=0), values)
    for _ in range(_MOST_ROUNDS):
        mean = filled.mean(axis=0)
        weighted = (filled - mean) * weights
        model = GapModel(cells, mean, *_patterns_and_noise(weighted, count, 1 - missing.mean()))
        before = filled
        filled = _estimate(values, weights, model)
        if np.sum(((filled - before) * weights) ** 2) <= _SETTLED**2 * missing.mean() * np.sum(weighted**2):
            break
    return model


def _patterns_and_noise(anomalies: Array, count: int, share_present: float) -> tuple[Array, float]:
    _, singular, vectors = randomized_svd(anomalies, count, n_iter=3, random_state=0)
    variances = singular**2 / len(anomalies)
    total = np.sum(anomalies**2) / len(anomalies)
    # The filled gaps lie exactly on the patterns, so the residual variance comes from the observed values alone.
    # Dividing by their share corrects for that.
    noise = (total - variances.sum()) / max(anomalies.shape[1] - count, 1) / share_present
    noise = float(max(noise, 1e-9 * total) or 1.0)
    return vectors * np.sqrt((variances - noise).clip(min=0))[:, None], noise


def _estimate(values: Array, weights: Array, model: GapModel) -> Array:
    """Fill (time, kept cell) month by month, so that no month depends on another. An empty month stays empty."""
    filled = values.copy()
    patterns = model.patterns
    whole = patterns @ patterns.T + model.noise * np.eye(len(patterns))
    for row in filled:
        missing = np.isnan(row)
        if missing.any() and not missing.all():
            unseen = patterns[:, missing]
            scale = weights[missing]
            anomalies = np.where(missing, 0, (row - model.mean) * weights)
            amplitudes = np.linalg.solve(whole - unseen @ unseen.T, patterns @ anomalies)
            row[missing] = model.mean[missing] + amplitudes @ unseen / np.where(scale == 0, np.inf, scale)
    return filled


def fill_gaps(field: NDArray[Any], weights: Array, model: GapModel) -> Array:
    """Return a (time, cell) field with its gaps estimated, and NaN in the cells that the model leaves out."""
    filled = np.full(field.shape, np.nan)
    filled[:, model.cells] = _estimate(field[:, model.cells].astype(float), weights[model.cells], model)
    return filled
