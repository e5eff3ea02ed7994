"""Linear algebra that gives the same bits whatever the thread count, and whichever other rows are in the batch."""

from contextlib import AbstractContextManager
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from pipeline.preprocess.smoothing import trailing_mean

Array = NDArray[np.float64]

# Keeps the equations solvable where inputs repeat each other and a penalty is zero.
_FLOOR = 1e-8


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, since the order of its sums, and so their rounding, depends on the thread count."""
    return _thread_pools().limit(limits=1, user_api="blas")


def multiply_rows(rows: NDArray[Any], matrix: NDArray[Any]) -> NDArray[Any]:
    """Return ``rows @ matrix``, a row at a time. In one matrix product, a row's rounding depends on its position."""
    with one_thread():
        return (np.ascontiguousarray(rows)[:, None, :] @ np.ascontiguousarray(matrix))[:, 0]


def mean_and_scale(columns: Array) -> tuple[Array, Array]:
    """Return each column's mean and standard deviation, with 1 for a column that varies by rounding alone."""
    mean = columns.mean(axis=0)
    scale = columns.std(axis=0)
    return mean, np.where(scale > 1e-12 * np.abs(mean), scale, 1.0)


def monomial_factors(n_columns: int, degree: int) -> list[tuple[int, ...]]:
    """List the columns that make up each monomial from degree 1 to `degree`."""
    return [
        factors for order in range(1, degree + 1) for factors in combinations_with_replacement(range(n_columns), order)
    ]


def monomials(columns: Array, degree: int) -> Array:
    """Expand (row, column) into (row, monomial), in the order of `monomial_factors`."""
    terms: dict[tuple[int, ...], Array] = {}
    for factors in monomial_factors(columns.shape[1], degree):
        terms[factors] = terms.get(factors[:-1], 1.0) * columns[:, factors[-1]]
    return np.column_stack(list(terms.values()))


def shift(rows: NDArray[Any], lag: int) -> Array:
    """Return the row `lag` steps before each row, and NaN where there is none."""
    shifted = np.full(rows.shape, np.nan)
    shifted[lag:] = rows[: max(len(rows) - lag, 0)]
    return shifted


def window_mean(values: NDArray[Any], first: int, last: int) -> Array:
    """Return the mean of (time, ...) values over the lags `first` to `last`."""
    return shift(trailing_mean(values, [1] * (last - first + 1)), first)


def weighted_ridge(design: Array, target: Array, weight: Array, penalty: Array) -> Array:
    """Return the coefficients that minimise ``sum(weight * error**2) + sum(penalty * coefficient**2)``.

    There is no intercept. All values are anomalies, and the mean error of past decades says little about the next.

    Parameters
    ----------
    design : (sample, term) array
    target : (sample,) or (sample, output) array
    weight : (sample,) array
    penalty : (term,) array
    """
    root = np.sqrt(weight)
    scaled = design * root[:, None]
    return solve_ridge(scaled.T @ scaled, scaled.T @ (target.T * root).T, penalty)


def solve_ridge(gram: Array, cross: Array, penalty: Array | float) -> Array:
    """Solve the (term, term) and (term, ...) normal equations of a ridge regression. This overwrites `gram`."""
    gram[np.diag_indices_from(gram)] += penalty + _FLOOR * (gram.diagonal() + _FLOOR)
    return np.linalg.solve(gram, cross).astype(np.float64)
