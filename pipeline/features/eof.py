"""Empirical orthogonal functions, plain and extended (Weare and Nasstrom 1982; Tangang et al. 1998)."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

from pipeline.errors import InputError
from pipeline.features.algebra import Array, multiply_rows, one_thread
from pipeline.features.gaps import GapModel, fill_gaps, learn_gaps
from pipeline.features.lags import SeriesTransformer, check_lags, shift

# Cells turned to double precision at a time, so that a large grid is never copied whole.
_BLOCK = 2048
# A mode with a smaller share of the first one's variance is the rounding of single-precision data.
_NEGLIGIBLE = 1e-10
_FLOATS = (np.float64, np.float32)

_log = logging.getLogger(__name__)


def _blocks(cells: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    return (cells[start : start + _BLOCK] for start in range(0, len(cells), _BLOCK))


def _anomalies(field: NDArray[Any], cells: NDArray[np.intp], mean: Array) -> Array:
    """Return some cells minus their means. A missing value counts as the mean, so it becomes zero."""
    block = field.take(cells, axis=1) - mean[cells]
    block[np.isnan(block)] = 0.0
    return block


def _leading(product: Array, count: int) -> tuple[Array, Array]:
    """Return the largest eigenvalues of a Gram or covariance matrix, up to its rank, and their vectors as columns."""
    size = len(product)
    if size > max(200, 10 * count) and product.trace() > 0:
        values, vectors = eigsh(product, count, which="LA", rng=0)
    else:
        values, vectors = eigh(product, subset_by_index=(max(size - count, 0), size - 1))
    rank = max(int((values > _NEGLIGIBLE * values[-1]).sum()), 1)
    return values[::-1][:rank].clip(min=0), vectors[:, ::-1][:, :rank]


def _signs(patterns: Array) -> Array:
    """Return the signs that make the strong loadings of (mode, cell) positive.

    The sign is that of the sum of the cubed loadings. That sum changes smoothly with the training period, whereas the
    single largest loading may jump from one pole of a pattern to the other. If the pattern is exactly antisymmetric, so
    that the sum is zero, its first strong loading decides.
    """
    size = np.abs(patterns)
    cubes = (patterns * size * size).sum(axis=1)
    strong = (size >= 0.9 * size.max(axis=1, keepdims=True)).argmax(axis=1)
    first = patterns[np.arange(len(patterns)), strong]
    return np.where(np.where(np.abs(cubes) > 1e-6 * np.abs(first) ** 3, cubes, first) < 0, -1.0, 1.0)


def _usable(field: NDArray[Any], lags: list[int]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the cells without gaps, and the rows at which every lag is observed."""
    missing = np.isnan(field)
    observed = ~missing.all(axis=1)
    times = np.flatnonzero(np.all([shift(observed, lag) == 1 for lag in lags], axis=0))
    if len(times) < 2:
        raise InputError(
            f"EOFs need at least 2 months with data at lags {lags}, but n_samples={len(field)} gives {len(times)}. "
            "Use a longer record or shorter lags."
        )
    cells = np.flatnonzero(~missing[observed].any(axis=0))
    if len(cells) == 0:
        raise InputError("No cell has values in two training months, so there are no EOFs. Use a fuller record.")
    return cells, times


def project(field: NDArray[Any], patterns: Array, lags: Sequence[int], mean: Array, weights: Array) -> Array:
    """Return the (time, mode) amplitudes of a (time, cell) field in (mode, lag, cell) patterns.

    Each cell has its `mean` subtracted, and is multiplied by its weight. A cell whose mean is NaN is left out, and a
    missing value counts as the mean. A month is NaN if the field has no value at one of its lags.
    """
    patterns = patterns.reshape(-1, field.shape[1])
    projections = np.zeros((len(field), len(patterns)))
    observed = np.zeros(len(field), dtype=bool)
    for block in _blocks(np.flatnonzero(~np.isnan(mean))):
        weighted = _anomalies(field, block, mean)
        weighted *= weights[block]
        projections += multiply_rows(weighted, patterns[:, block].T)
        observed |= ~np.isnan(field.take(block, axis=1)).all(axis=1)
    projections[~observed] = np.nan
    return np.sum([shift(projections[:, place :: len(lags)], lag) for place, lag in enumerate(lags)], axis=0)


@contextmanager
def fewer_modes_allowed() -> Iterator[None]:
    """Silence the warning that a field has fewer modes than were asked for, where the caller deals with that."""
    _log.disabled = True
    try:
        yield
    finally:
        _log.disabled = False


class _Modes(SeriesTransformer):
    """The principal components of a field stacked beside its own past."""

    n_modes: int
    weights: ArrayLike | None
    gaps_: GapModel

    def _lags(self) -> list[int]:
        return [0]

    def _weights(self) -> Array:
        weights = np.ones(self.n_features_in_) if self.weights is None else np.asarray(self.weights, dtype=float)
        if weights.shape != (self.n_features_in_,):
            raise ValueError(f"weights must hold one number for each of {self.n_features_in_} cells")
        return weights

    def _weighted(self, field: NDArray[Any], cells: NDArray[np.intp]) -> Array:
        block = _anomalies(field, cells, self.mean_)
        block *= self._weights()[cells]
        return block

    def _filled(self, field: NDArray[Any]) -> NDArray[Any]:
        if not hasattr(self, "gaps_"):
            return field
        with one_thread():
            return fill_gaps(field, self._weights(), self.gaps_)

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Find the modes of a (time, cell) field, in which a row that is all NaN is a missing month."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: ArrayLike, y: None = None) -> Array:
        """Fit, and return the (time, mode) amplitudes of the training months."""
        field = self._rows(X, fitting=True, dtype=_FLOATS)
        lags = self._lags()
        if self.n_modes < 1:
            raise ValueError(f"n_modes must be at least 1, not {self.n_modes}")
        # A fit to a field without gaps has no model of them, and stores nothing for it.
        if hasattr(self, "gaps_"):
            del self.gaps_
        with one_thread():
            if gaps := learn_gaps(field, self._weights(), self.n_modes):
                self.gaps_ = gaps
        field = self._filled(field)
        cells, times = _usable(field, lags)
        self.mean_ = np.full(field.shape[1], np.nan)
        for block in _blocks(cells):
            # Subtract the first month before averaging, so that a constant cell's anomalies come out exactly zero.
            values = field.take(block, axis=1)[times - lags[0]].astype(np.float64)
            self.mean_[block] = values[0] + (values - values[0]).mean(axis=0)

        solve = self._solve_in_time if len(times) < len(lags) * len(cells) else self._solve_in_space
        with one_thread():
            squares, total, patterns = solve(field, cells, times)
        if len(squares) < self.n_modes:
            _log.warning(
                "%d modes were asked for, but the field has only %d: its %d months and %d usable cells hold no more "
                "independent patterns.",
                *(self.n_modes, len(squares), len(times), len(cells)),
            )
        patterns *= _signs(patterns[:, np.argmin(lags)])[:, None, None]
        components = np.full((*patterns.shape[:2], field.shape[1]), np.nan)
        components[..., cells] = patterns
        self.components_ = components if isinstance(self, EEOF) else components[:, 0]
        self.explained_variance_ = squares / (len(times) - 1)
        self.explained_variance_ratio_ = squares / (total or 1.0)

        # Each lag covers slightly different months, so `mean_` alone does not centre the stacked matrix.
        amplitudes = self._project(field)
        self.offset_ = amplitudes[times].mean(axis=0)
        return amplitudes - self.offset_

    def _solve_in_space(
        self, field: NDArray[Any], cells: NDArray[np.intp], times: NDArray[np.intp]
    ) -> tuple[Array, float, Array]:
        """Return each mode's sum of squares, that of the whole field, and the (mode, lag, cell) patterns."""
        weighted = self._weighted(field, cells)
        stacked = np.hstack([weighted[times - lag] for lag in self._lags()])
        stacked -= stacked.mean(axis=0)
        product = stacked.T @ stacked
        squares, vectors = _leading(product, self.n_modes)
        return squares, product.trace(), vectors.T.reshape(len(squares), -1, len(cells))

    def _solve_in_time(
        self, field: NDArray[Any], cells: NDArray[np.intp], times: NDArray[np.intp]
    ) -> tuple[Array, float, Array]:
        """Return the same as `_solve_in_space`, from the (time, time) Gram matrix.

        The stacked field is never built: its Gram matrix is a sum of shifted blocks of the unstacked field's.
        """
        lags = self._lags()
        first = times[0]
        end = times[-1] + 1
        gram = np.zeros((len(field), len(field)))
        for block in _blocks(cells):
            weighted = self._weighted(field, block)
            gram += weighted @ weighted.T
        product = np.zeros((end - first, end - first))
        for lag in lags:
            product += gram[first - lag : end - lag, first - lag : end - lag]
        if len(times) < end - first:
            product = product[np.ix_(times - first, times - first)]
        product -= product.mean(axis=0)
        product -= product.mean(axis=1, keepdims=True)
        squares, vectors = _leading(product, self.n_modes)

        shifted = np.zeros((len(squares), len(lags), len(field)))
        for place, lag in enumerate(lags):
            shifted[:, place, times - lag] = vectors.T / np.sqrt(np.where(squares > 0, squares, np.inf))[:, None]
        patterns = np.hstack([shifted.reshape(-1, len(field)) @ self._weighted(field, b) for b in _blocks(cells)])
        return squares, product.trace(), patterns.reshape(len(squares), len(lags), -1)

    def _project(self, field: NDArray[Any]) -> Array:
        return project(field, self.components_, self._lags(), self.mean_, self._weights())

    def transform(self, X: ArrayLike) -> Array:
        """Project a (time, cell) field, seen or unseen, into (time, mode) amplitudes in the field's own units."""
        return self._project(self._filled(self._rows(X, fitting=False, dtype=_FLOATS))) - self.offset_


class EOF(_Modes):
    """Empirical orthogonal functions: the patterns that hold most of a field's variance.

    Gaps in the training months are estimated from the other cells of the same month, and so are later gaps. A cell
    that has under half as many values as the fullest one is left out. If the training months had no gaps to estimate,
    a value that goes missing later counts as its cell's training mean.

    Parameters
    ----------
    n_modes
        Modes to keep. A field of lower rank gives fewer, with a warning, and always at least one.
    weights
        A factor for each cell, such as the square root of the cosine of its latitude.

    Attributes
    ----------
    components_ : (mode, cell)
        Orthonormal patterns of the weighted field, NaN at the cells left out.
    explained_variance_, explained_variance_ratio_ : (mode,)
        The variance of each amplitude in training, and its share of the weighted field's.
    """

    def __init__(self, n_modes: int = 7, weights: ArrayLike | None = None) -> None:
        self.n_modes = n_modes
        self.weights = weights


class EEOF(_Modes):
    """Extended EOFs: the EOFs of a field stacked beside its own past, so that one mode can hold an evolution.

    Parameters
    ----------
    n_modes, weights
        As for `EOF`.
    lags
        Rows back from each row; 0 is the row itself.

    Attributes
    ----------
    components_ : (mode, lag, cell)
        Orthonormal patterns of the weighted field, NaN at the cells left out.
    explained_variance_, explained_variance_ratio_ : (mode,)
        The variance of each amplitude in training, and its share of the stacked field's.
    """

    def __init__(self, n_modes: int = 7, lags: Sequence[int] = (0, 3, 6, 9), weights: ArrayLike | None = None) -> None:
        self.n_modes = n_modes
        self.lags = lags
        self.weights = weights

    def _lags(self) -> list[int]:
        return check_lags(self.lags)
