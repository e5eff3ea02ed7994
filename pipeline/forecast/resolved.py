"""A region's anomaly as a sum of pretrained modes, which turns forecasts of the modes into forecasts of the region.

With p the modes' observed amplitudes, a region's loadings minimise ``Σ (anomaly - loadings · p)² + penalty``.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.features.algebra import solve_ridge
from pipeline.forecast.inputs import Inputs

# The years of observations in the regression. Earlier SST rests on too few ships to show how a small region follows the
# large patterns. The number is a judgement.
REGRESSION_YEARS = 60
# The ridge penalty on the loadings. It is a judgement too, and so small that it only steadies modes that hardly vary.
_PENALTY = 0.05
# Keeps a region that never varies from dividing by zero.
_TINY_VARIANCE = 1e-12


def mode_series(inputs: Inputs, modes: str, year: int) -> NDArray:
    """Return the (time, mode) amplitudes, without lags, of the predictor named `modes`."""
    values = inputs.values(modes, inputs.calendar.fold_of(12 * year))
    windows = set(inputs.config.predictors[modes].lags)  # type: ignore[union-attr]
    return values[:, : values.shape[1] // len(windows)]


def recent_rows(inputs: Inputs, year: int) -> NDArray:
    """Mark the months used to regress anomalies on the modes: at most `REGRESSION_YEARS` before January of `year`."""
    return inputs.calendar.training(year) & (inputs.calendar.months >= 12 * (year - REGRESSION_YEARS))


def loadings(series: NDArray, anomalies: NDArray) -> NDArray:
    """Regress (time, place) anomalies on (time, mode) series, and return (mode, place). NaN counts as zero."""
    series = np.nan_to_num(series).astype(float)
    if np.isnan(anomalies).any():
        anomalies = np.nan_to_num(anomalies)
    # Solving for each month's share first spares a whole field from being copied into double precision.
    shares = solve_ridge(series.T @ series, series.T, _PENALTY)
    return shares.astype(anomalies.dtype) @ anomalies


def _pairs(inputs: Inputs, modes: str, year: int) -> tuple[NDArray, NDArray]:
    rows = recent_rows(inputs, year)
    anomalies = np.column_stack([inputs.target("running", 0, region).monthly for region in inputs.regions])
    return mode_series(inputs, modes, year)[rows], anomalies[rows]


def region_loadings(inputs: Inputs, modes: str, year: int) -> NDArray:
    """Return the (mode, region) loadings, in °C, from the observations before a year."""
    return loadings(*_pairs(inputs, modes, year))


def resolved_share(inputs: Inputs, modes: str, year: int) -> dict[str, float]:
    """Return the share of each region's variance that the modes explain, in the years before `year`."""
    series, anomalies = _pairs(inputs, modes, year)
    left = np.nanmean((anomalies - series @ loadings(series, anomalies)) ** 2, axis=0)
    total = np.nanmean(anomalies**2, axis=0).clip(min=_TINY_VARIANCE)
    return dict(zip(inputs.regions, 1 - left / total, strict=True))
