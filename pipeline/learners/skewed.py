"""A distribution with a given mean, spread and skewness: the sinh-arcsinh of Jones and Pewsey (2009).

If u is a standard Gaussian, sinh(arcsinh(u) + tilt) is skewed, and a tilt of zero leaves it Gaussian. It has no bounds,
so no outcome gets a chance of zero.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

# No formula gives the tilt for a given skewness. So the moments are tabulated for many tilts, by Gauss-Hermite
# quadrature, and interpolated.
_TILTS = np.linspace(-0.8, 0.8, 161)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(100)
_WEIGHTS /= _WEIGHTS.sum()
_VALUES = np.sinh(np.arcsinh(_NODES) + _TILTS[:, None])
_MEANS = _VALUES @ _WEIGHTS
_DEVIATIONS = np.sqrt((_VALUES - _MEANS[:, None]) ** 2 @ _WEIGHTS)
_SKEWNESSES = (_VALUES - _MEANS[:, None]) ** 3 @ _WEIGHTS / _DEVIATIONS**3
# The probabilities of the quantiles over which `crps` averages.
_LEVELS = (np.arange(200) + 0.5) / 200


class Skewed:
    """Distributions whose `mean`, standard deviation `spread` and `skewness` are arrays of one shape."""

    def __init__(self, mean: NDArray, spread: NDArray, skewness: NDArray) -> None:
        self._tilt = np.interp(skewness, _SKEWNESSES, _TILTS)[..., None]
        self._scale = spread[..., None] / np.interp(self._tilt, _TILTS, _DEVIATIONS)
        self._origin = mean[..., None] - self._scale * np.interp(self._tilt, _TILTS, _MEANS)

    def quantiles(self, levels: NDArray) -> NDArray:
        """Return the quantiles at the probabilities `levels`, along a new last axis."""
        u = ndtri(levels)
        return self._origin + self._scale * (u * np.cosh(self._tilt) + np.hypot(1, u) * np.sinh(self._tilt))

    def below(self, values: NDArray) -> NDArray:
        """Return the chance of an outcome below each of `values`, along a new last axis."""
        return ndtr(np.sinh(np.arcsinh((values - self._origin) / self._scale) - self._tilt))

    def crps(self, observed: NDArray) -> NDArray:
        """Return the continuous ranked probability score: twice the mean loss of the quantiles at all levels."""
        errors = observed[..., None] - self.quantiles(_LEVELS)
        return 2 * (errors * (_LEVELS - (errors < 0))).mean(axis=-1)
