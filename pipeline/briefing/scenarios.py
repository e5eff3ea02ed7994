"""Scenarios: whole paths of the index, which have the outlook's distribution at each lead.

Across leads and regions they move together as the outlook's past errors did (a Gaussian copula).
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK
from pipeline.forecast.outlook import verifying
from pipeline.learners.skewed import Skewed
from pipeline.months import BASE_YEARS, to_months
from pipeline.preprocess.folds import LEADS

# A first guess of the correlation of errors between leads, which is near that of Niño 3.4 over 1971-2014. It counts
# as much as `_GUESS_YEARS` years of the run's own errors.
_GUESS = np.exp(-((np.abs(LEADS[:, None] - LEADS) / 6) ** 1.7))
_GUESS_YEARS = 3


class Scenarios:
    """Draws paths from the starts of ``hindcast.nc``, given the observed monthly ``index(region, time)``."""

    def __init__(self, hindcast: xr.Dataset, index: xr.DataArray, members: int, seed: int) -> None:
        self.starts = to_months(hindcast.init)
        self.months = to_months(index.time)
        self.index = index.values
        self.moments = np.array([hindcast.forecast.sel(model=OUTLOOK), hindcast.spread, hindcast.skewness])
        errors = (verifying(index, hindcast.init) - self.moments[0]) / self.moments[1]
        self.errors = errors.transpose(1, 0, 2).reshape(len(self.starts), -1)
        self.noise = np.random.default_rng(seed).standard_normal((self.errors.shape[1], members))

    def _covariance(self, year: int) -> NDArray:
        """Return the (region × lead, region × lead) products of the standardised errors known in a year's January."""
        errors = self.errors[(self.starts + LEADS[-1] + 1 < 12 * year) & np.isfinite(self.errors).all(axis=1)]
        past = np.nan_to_num(self.index[:, self.months < 12 * year][:, -12 * BASE_YEARS :])
        past = past / np.maximum(np.linalg.norm(past, axis=1, keepdims=True), 1e-12)
        # Two regions may be the same box, so the guess keeps them a little apart.
        regions = past @ past.T + 1e-6 * np.eye(len(past))
        # A year's twelve starts count as one, since their errors are far from independent.
        return errors.T @ errors / 12 + _GUESS_YEARS * np.kron(regions, _GUESS)

    def paths(self, rows: NDArray) -> NDArray:
        """Return (region, start, member, lead) paths in °C, from the starts in some `rows`, which share a year."""
        normal = np.linalg.cholesky(self._covariance(self.starts[rows[0]] // 12)) @ self.noise
        # Only the draws' ranks are used. The members are then evenly spaced quantiles, with no error of sampling.
        levels = (normal.argsort().argsort() + 0.5) / normal.shape[1]
        odds = Skewed(*self.moments[:, :, rows])
        paths = odds.quantiles(levels.reshape(len(self.index), 1, len(LEADS), -1)).swapaxes(-1, -2)
        return np.ascontiguousarray(paths, np.float32)
