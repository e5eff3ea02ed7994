"""From a response and the outlook's distribution to the chances of each third."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from pipeline.briefing.impacts.response import FIRST_INDEX, TREND, Regression

# The outlook's distribution is integrated by Gauss-Hermite quadrature: at its quantiles of these levels.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(3)
LEVELS = ndtr(_NODES)
WEIGHTS = (_WEIGHTS / _WEIGHTS.sum()).astype(np.float32)
# The upper tercile of the standard normal distribution.
_TERCILE = np.float32(ndtri(2 / 3))
# The noise follows the logistic distribution with the normal's terciles: its chance of a value below z is
# (1 + tanh(_STEEPNESS z)) / 2. Its heavier tails temper the boldest chances, and it is far quicker to compute.
_STEEPNESS = np.float32(np.arctanh(1 / 3)) / _TERCILE


class BaseTerms(NamedTuple):
    """The (term, place) means and (term, term, place) covariances of the terms, in each place's base years."""

    mean: NDArray
    covariance: NDArray


def base_terms(terms: NDArray, chosen: NDArray) -> BaseTerms:
    """Describe the (year, term) terms in the (year, place) `chosen` years."""
    years = chosen.any(axis=1)
    shares = chosen[years].astype(np.float32)
    shares /= np.maximum(shares.sum(axis=0), 1)
    terms = terms[years].astype(np.float32)
    mean = terms.T @ shares
    products = np.tensordot(terms[:, :, None] * terms[:, None], shares, (0, 0))
    return BaseTerms(mean, products - mean[:, None] * mean)


def _from_terciles(regression: Regression, base: BaseTerms, trend: NDArray) -> NDArray:
    """Return how far the two terciles lie above the score that the trend gives, as (2, forecast, place).

    The terciles are those that the regression gives the base years. So without a trend or a response, each third has a
    chance of exactly one in three.
    """
    slopes = regression.slopes
    mean = (slopes * base.mean)[TREND:].sum(axis=0)
    variance = regression.noise + (slopes * (base.covariance * slopes).sum(axis=1)).sum(axis=0)
    edges = mean + np.outer([-_TERCILE, _TERCILE], np.sqrt(variance))
    return edges[:, None] - slopes[TREND] * trend


def reference_below(regression: Regression, base: BaseTerms, trend: NDArray) -> NDArray:
    """Return `chances_below` for a regression that has no slope on any index."""
    scale = _STEEPNESS / np.sqrt(regression.noise)
    return 0.5 + 0.5 * np.tanh(scale * _from_terciles(regression, base, trend))


def chances_below(regression: Regression, base: BaseTerms, trend: NDArray, indices: NDArray) -> NDArray:
    """Return the chances of a season below the lower tercile and below the upper one, as (2, forecast, place).

    Parameters
    ----------
    trend : (forecast, place) array
        The trend's term in the season that is forecast.
    indices : (forecast, index, level) array
        The outlook's quantiles at the `LEVELS`. The first index is integrated over them. Of any other, the mean moves
        the score and the variance adds to the noise.
    """
    distances = _from_terciles(regression, base, trend)
    noise = regression.noise
    first_slope, *other_slopes = regression.slopes[FIRST_INDEX:]
    first, *others = indices.swapaxes(0, 1).astype(np.float32)
    for slope, quantiles in zip(other_slopes, others, strict=True):
        mean = (quantiles @ WEIGHTS)[:, None]
        distances -= mean * slope
        noise = noise + ((quantiles - mean) ** 2 @ WEIGHTS)[:, None] * slope**2

    scale = _STEEPNESS / np.sqrt(noise)
    distances *= scale
    below = np.full(distances.shape, 0.5, np.float32)
    for weight, quantile in zip(WEIGHTS, first.T, strict=True):
        below += weight / 2 * np.tanh(distances - quantile[:, None] * (first_slope * scale))
    return below


def thirds(below: NDArray) -> NDArray:
    """Turn the (2, place) chances below the terciles into (tercile, place) chances."""
    # Rounding can leave a certain outcome's chance a little outside 0 to 1.
    return np.array([below[0], below[1] - below[0], 1 - below[1]]).clip(0, 1)
