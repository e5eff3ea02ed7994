"""The calendar of a run: its leads, its starts, and its folds.

A fold is a span of years whose forecasts learn only from the months before its first January.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.config.predictors import RECENT_MONTHS
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.months import month_text, to_months

LEADS = np.arange(1, 19, dtype=np.int32)
# Months from the start to the last month of the longest lead's season.
STEPS = int(LEADS[-1]) + 1
# The fewest training months that leave two years of pairs at the longest lead.
FEWEST_ROWS = STEPS + 24
# The fewest verified starts that give a score.
FEWEST_SCORED = 5
# One fold begins in January of this year, and the others are counted from it.
_ANCHOR = 2001


def fold_year(month: NDArray | int, fold_years: int) -> NDArray:
    """Return the year in whose January a month's fold begins. It does not depend on where the data ends."""
    return (np.asarray(month) // 12 - _ANCHOR) // fold_years * fold_years + _ANCHOR


def seasons(monthly: NDArray) -> NDArray:
    """Turn (..., step) values, 0 to `STEPS` months ahead, into (..., lead) means of three months."""
    return (monthly[..., :-2] + monthly[..., 1:-1] + monthly[..., 2:]) / 3


def nearby_leads(count: int) -> NDArray:
    """Return shares for pooling the first `count` leads' evidence: row l says how much each counts for lead l."""
    leads = LEADS[:count]
    nearness = np.clip(1 - np.abs(leads[:, None] - leads) / (1 + leads[:, None] / 2), 0, None)
    return nearness / nearness.sum(axis=1, keepdims=True)


def ahead(series: NDArray) -> NDArray:
    """Turn (..., time) monthly values into (..., time, lead): the three-month mean at each lead after each month.

    A mean is NaN unless all three months are observed.
    """
    padded = np.concatenate([series, np.full((*series.shape[:-1], STEPS), np.nan)], axis=-1)
    return seasons(np.lib.stride_tricks.sliding_window_view(padded, STEPS + 1, axis=-1))


class Calendar:
    """The months of a run, as numbers (see `pipeline.months`).

    Parameters
    ----------
    config
        The run's config.
    months : (time,) array
        The months of the SST record.
    files
        What to call that record in a message.

    Attributes
    ----------
    since
        The first month that anything is learned from.
    first, start, last
        The first start that is forecast, the first that is scored, and the newest. The outlook learns its first
        weights from the forecasts between `first` and `start`.
    folds
        The first year of each fold that holds a start.
    """

    def __init__(self, config: Config, months: NDArray, files: str = "The SST") -> None:
        hindcast = config.hindcast
        self.config = config
        self.months = months
        self.last = int(months[-1])
        # A climate model's own years, such as 0001 to 0500, may all lie before hindcast.since.
        self.since = max(int(months[0]), 12 * hindcast.since if 12 * hindcast.since <= self.last else 0)
        earliest = self.fold_of(self.since + 12 * hindcast.min_years - 1) + hindcast.fold_years
        if 12 * earliest > self.last:
            raise InputError(
                f"{files} is too short a record: it runs from {month_text(self.since)} to {month_text(self.last)}, "
                f"and the first fold with {hindcast.min_years} years before it begins in {earliest}. Give a longer "
                "record, or lower since, min_years or fold_years under hindcast."
            )
        self.start = min(max(int(to_months(hindcast.start)), 12 * earliest), self.last)
        self.first = 12 * max(self.fold_of(self.start - 12 * config.outlook.warm_up_years), earliest)
        self.folds = np.arange(self.first // 12, self.last // 12 + 1, hindcast.fold_years, dtype=np.int32)

    def fold_of(self, month: int) -> int:
        """Return the first year of a month's fold."""
        return int(fold_year(month, self.config.hindcast.fold_years))

    def training(self, year: int, latency: int = 0) -> NDArray[np.bool_]:
        """Mark the months to learn from in a year's January, of a field that arrives `latency` months late."""
        return (self.months >= self.since) & (self.months < 12 * year - latency)

    def folds_ready(self, name: str, age: NDArray) -> list[int]:
        """List the folds with enough observed months of a predictor before them. `age` is 0 in each observed month."""
        config = self.config
        latency = self.config.latency_of(name)
        parts = [config.predictors[part] for part in config.parts_of(name)]
        # In a fold's first January, a late field has not yet published its last months, so ask for that many fewer.
        years = 12 * config.hindcast.min_years - latency - config.grace_of(name)
        needed = max(years, FEWEST_ROWS + sum(part.reach for part in parts))
        # A `recent` anomaly begins four years into the record. Those four years count as observed too.
        needed -= RECENT_MONTHS * any(getattr(part, "anomaly", "") == "recent" for part in parts)
        return [fold for fold in self.folds.tolist() if (age[self.training(fold, latency)] == 0).sum() >= needed]
