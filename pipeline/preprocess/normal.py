"""What counts as normal, learned from training months alone."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from pipeline.months import BASE_YEARS
from pipeline.preprocess.anomalies import climatology, mean_of_present, previous_years_mean, slope


class Normal(BaseEstimator):
    """The annual cycle and slow drift of (time, column) values, whose rows are consecutive months.

    Parameters
    ----------
    kind
        ``base``: the annual cycle of the last training `years`. ``detrended``: that of all training years, and
        their linear trend. ``running``: that cycle, and the mean departure from it over the `years` up to each
        month, which follows the warming whatever its shape. ``recent``: the same month's mean over the four years
        before (Tang et al. 1997).
    years
        The length of the base period, or of the running mean.
    """

    def __init__(self, kind: str = "running", years: int = BASE_YEARS) -> None:
        self.kind = kind
        self.years = years

    def fit(self, values: NDArray, months: NDArray) -> Self:
        """Learn from the training months."""
        window = 12 * self.years
        rows = slice(-window if self.kind == "base" else 0, None)
        self.cycle_ = climatology(values[rows], months[rows])
        departure = values - self.cycle_[months % 12]
        observed = np.isfinite(values).any(axis=1)
        self.centre_ = float(months[observed].mean())
        self.slope_ = slope(departure, months) if self.kind == "detrended" else np.zeros(values.shape[1])
        # Until a whole window has passed there is no running mean, and the first years' mean stands for it.
        first = int(observed.argmax())
        self.settled_ = int(months[min(first + window, len(months)) - 1])
        self.first_level_ = mean_of_present(departure[first : first + window])
        return self

    def _level(self, values: NDArray, months: NDArray) -> NDArray:
        if self.kind != "running":
            return np.multiply.outer(months - self.centre_, self.slope_)
        departure, window = values - self.cycle_[months % 12], 12 * self.years
        totals, counts = np.cumsum(np.nan_to_num(departure), axis=0), np.cumsum(np.isfinite(departure), axis=0)
        totals[window:] -= totals[:-window].copy()
        counts[window:] -= counts[:-window].copy()
        return np.where((months <= self.settled_)[:, None], self.first_level_, totals / np.maximum(counts, 1))

    def anomalies(self, values: NDArray, months: NDArray) -> NDArray:
        """Return the values less their normal. No row depends on a later one."""
        if self.kind == "recent":
            return values - previous_years_mean(values)
        return values - self.cycle_[months % 12] - self._level(values, months)

    def ahead(self, values: NDArray, months: NDArray, steps: int) -> NDArray:
        """Return a single column's normal 0 to `steps` months after each row, as known then: (time, step)."""
        step = np.arange(steps + 1)
        return self.cycle_[(months[:, None] + step) % 12, 0] + self._level(values, months) + self.slope_ * step
