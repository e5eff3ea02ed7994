"""Pearson's correlation."""

import numpy as np
from numpy.typing import NDArray

# A variance below this share of the mean square is the rounding error of a constant series.
_ROUNDING = 1e-12


def from_moments(a: NDArray, b: NDArray, aa: NDArray, bb: NDArray, ab: NDArray) -> NDArray:
    """Return the correlation of two series from the means of a, b, a², b² and ab; NaN if either is constant."""
    variance_a = aa - a**2
    variance_b = bb - b**2
    varies = (variance_a > _ROUNDING * aa) & (variance_b > _ROUNDING * bb)
    return np.clip((ab - a * b) / np.sqrt(np.where(varies, variance_a * variance_b, np.nan)), -1, 1)


def correlation(a: NDArray, b: NDArray) -> NDArray:
    """Return the correlation along the last axis of arrays without gaps; 0 where either series is constant."""
    # Taking off the first value keeps the precision of a series that is far from zero.
    a, b, size = a - a[..., :1], b - b[..., :1], a.shape[-1]
    products = (np.vecdot(*pair) / size for pair in ((a, a), (b, b), (a, b)))
    return np.nan_to_num(from_moments(a.mean(axis=-1), b.mean(axis=-1), *products))


def between_columns(a: NDArray, b: NDArray) -> NDArray:
    """Correlate each column of (row, i) with each of (row, j), over the rows that both have. Return (i, j)."""
    has_a = np.isfinite(a).T.astype(float)
    has_b = np.isfinite(b).astype(float)
    a = np.nan_to_num(a.T).astype(float)
    b = np.nan_to_num(b).astype(float)
    count = has_a @ has_b
    sums = a @ has_b, has_a @ b, a**2 @ has_b, has_a @ b**2, a @ b
    return from_moments(*(each / np.where(count > 2, count, np.nan) for each in sums))
