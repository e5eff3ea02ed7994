"""The shape of the errors: how the spread and the skewness of a forecast's error vary, as learned on simulations.

Both depend on the start month. The spread also depends on the "state", which is the forecast anomaly itself.
Observations hold too few errors to show these dependences, and are used only to set the spread's overall size.

At each lead, with θ the start month's angle in the year, and s the state::

    log(variance) = a · [1, sin θ, cos θ, sin 2θ, cos 2θ, s, s²]
    skewness      = b · [1, sin θ, cos θ, sin 2θ, cos 2θ]

The state hardly matters for Niño 3.4. It earns its place in the east Pacific, whose errors are much larger in a warm
event; ``benchmarks/spread.py`` measures that.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.features.columns import annual_cycle
from pipeline.io.variables import variable
from pipeline.preprocess.folds import LEADS

_FACTORS = ["constant", "sine", "cosine", "double sine", "double cosine", "forecast", "forecast squared"]
# The number of leading `_FACTORS` that depend on the start month alone.
SEASONAL = 5
# The state saturates smoothly at this anomaly, in °C, because the simulations hold few stronger forecasts.
_STRONGEST = 2.0
# A small penalty on the coefficients of the variance, which is a judgement. It steadies a fit to a few short runs.
_PENALTY = 0.01
# A gamma regression refuses an error of exactly zero.
_TINY_SQUARE = 1e-6


def _factors(forecast: NDArray, months: NDArray) -> NDArray:
    """Return (row, lead, factor) for (row, lead) forecasts from the (row,) start months."""
    state = _STRONGEST * np.tanh(forecast / _STRONGEST)
    season = np.column_stack([np.ones(len(months)), annual_cycle(months), annual_cycle(2 * months)])
    season = np.broadcast_to(season[:, None], (*state.shape, SEASONAL))
    return np.concatenate([season, state[..., None], state[..., None] ** 2], axis=-1)


def fit_shape(forecast: NDArray, errors: NDArray, months: NDArray, factors: int = len(_FACTORS)) -> xr.Dataset:
    """Regress the variance and the skewness of (row, lead) `errors`, observed less forecast, on the first `factors`."""
    # Only fitting needs scikit-learn, which is slow to import.
    from sklearn.linear_model import GammaRegressor

    variance, skewness = np.zeros((2, len(LEADS), len(_FACTORS)))
    for lead, design in enumerate(_factors(forecast, months).swapaxes(0, 1)):
        squares = errors[:, lead].astype(float) ** 2
        regression = GammaRegressor(alpha=_PENALTY, solver="newton-cholesky")
        fit = regression.fit(design[:, 1:factors], squares / squares.mean() + _TINY_SQUARE)
        variance[lead, :factors] = fit.intercept_, *fit.coef_
        standard = errors[:, lead] / np.sqrt(squares.mean() * np.exp(design @ variance[lead]))
        skewness[lead, :SEASONAL] = np.linalg.lstsq(design[:, :SEASONAL], standard**3)[0]
    return xr.Dataset(
        {
            "variance": variable(
                ["lead", "factor"], variance, "coefficients of the log of the error's relative variance"
            ),
            "skewness": variable(["lead", "factor"], skewness, "coefficients of the error's skewness"),
        },
        {"lead": LEADS, "factor": _FACTORS},
    )


def error_shape(shape: xr.Dataset | None, forecast: NDArray, months: NDArray) -> tuple[NDArray, NDArray]:
    """Return the (row, lead) spread, relative to the lead's usual one, and skewness. Without `shape`, 1 and 0."""
    if shape is None:
        return np.ones(forecast.shape), np.zeros(forecast.shape)
    factors = _factors(np.nan_to_num(forecast), months)
    return np.exp(np.vecdot(factors, shape["variance"].values) / 2), np.vecdot(factors, shape["skewness"].values)
