"""Linear algebra whose result depends neither on the thread count nor on a row's neighbours."""

from contextlib import AbstractContextManager
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[np.float64]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread, since the order of its sums follows the thread count."""
    return _thread_pools().limit(limits=1, user_api="blas")


def multiply_rows(rows: Array, matrix: Array) -> Array:
    """Return ``rows @ matrix`` row by row: a matrix product would round a row by its place in the batch."""
    with one_thread():
        return (np.ascontiguousarray(rows)[:, None, :] @ np.ascontiguousarray(matrix))[:, 0]


def mean_and_scale(columns: Array) -> tuple[Array, Array]:
    """Return each column's mean and standard deviation, with 1 for a column that varies by rounding alone."""
    mean, scale = columns.mean(axis=0), columns.std(axis=0)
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
