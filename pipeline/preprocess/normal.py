"""The normal: what is subtracted from a value to make it an anomaly.

Each function takes (time, column) values of consecutive months, and returns the normal for some `steps` months after
each row, as it was known at that row: (time, step, column).
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.preprocess.anomalies import base_cycle, climatology, slope


class _RunningMeans:
    """Each calendar month's mean so far, and how far the latest `window` months lie from those means."""

    def __init__(self, values: NDArray, months: NDArray, window: int) -> None:
        self.values = values
        self.months = months
        self.window = window
        self.total, self.count, self.recent_total, self.recent_count, self.excess = np.zeros((5, 12, values.shape[1]))
        self.cycle = np.full(self.total.shape, np.nan)

    def _tally(self, row: int) -> tuple[NDArray, NDArray]:
        known = np.isfinite(self.values[row])
        return np.where(known, self.values[row], 0), known

    def add(self, row: int) -> None:
        """Take in the next row. The row that leaves the window is of the same calendar month."""
        month = self.months[row] % 12
        (value, known) = self._tally(row)
        self.total[month] += value
        self.count[month] += known
        self.recent_total[month] += value
        self.recent_count[month] += known
        if row >= self.window:
            value, known = self._tally(row - self.window)
            self.recent_total[month] -= value
            self.recent_count[month] -= known
        mean = self.total[month] / np.maximum(self.count[month], 1)
        self.cycle[month] = np.where(self.count[month] > 0, mean, np.nan)
        self.excess[month] = self.recent_total[month] - self.recent_count[month] * mean

    def level(self) -> NDArray:
        """Return the window's mean departure from the annual cycle."""
        return self.excess.sum(axis=0) / np.maximum(self.recent_count.sum(axis=0), 1)


def running_normal(values: NDArray, months: NDArray, steps: NDArray, years: int, first_years: int) -> NDArray:
    """Return the annual cycle of all earlier years, plus the mean departure from it over the latest `years`.

    This follows the warming whatever its shape. The `first_years` of a record have too little before them, so they
    share one normal, computed from all of those years; no forecast starts there. After them, a row's normal depends
    only on earlier months.
    """
    means = _RunningMeans(values, months, 12 * years)
    settled = min(int(np.isfinite(values).any(axis=1).argmax()) + 12 * first_years, len(values))
    for row in range(settled):
        means.add(row)
    normal = np.empty((len(values), len(steps), values.shape[1]), values.dtype)
    for row, month in enumerate(months):
        normal[row] = means.cycle[(month + steps) % 12] + means.level()
        if row >= settled:
            means.add(row)
    return normal


def base_normal(values: NDArray, months: NDArray, steps: NDArray, years: int, fold: int) -> NDArray:
    """Return the annual cycle of the `years` before a fold."""
    return base_cycle(values, months, 12 * fold, years)[(months[:, None] + steps) % 12]


def trend_normal(values: NDArray, months: NDArray, steps: NDArray, training: NDArray) -> NDArray:
    """Return the annual cycle and the linear trend of the rows that `training` marks."""
    past = months[training]
    later = months[:, None] + steps
    cycle = climatology(values[training], past)
    observed = past[np.isfinite(values[training]).any(axis=1)]
    centre = observed.mean() if len(observed) else 0.0
    return cycle[later % 12] + np.multiply.outer(later - centre, slope(values[training] - cycle[past % 12], past))
