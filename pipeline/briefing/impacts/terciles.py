"""A target's seasons, and the two values that divide those of the base period into thirds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.config.settings import Config
from pipeline.months import BASE_YEARS
from pipeline.preprocess.folds import fold_year

TERCILES = ["below", "near", "above"]
# A place that has less than this share of the base period's years takes as many of its own years, the nearest to them.
_LEAST_SHARE = 2 / 3
# Fewer years than this give no terciles.
FEWEST_BASE_YEARS = 5
# A season is nearly always dry if its lower two thirds span less than this share of what they do in the place's most
# variable season. Only differences enter, so the rule is the same for totals and for anomalies.
_DRY_SHARE = 0.03


class BaseYears(NamedTuple):
    """The `first` and `last` year of a base period, and the `latest` year that may stand in for a missing one."""

    first: int
    last: int
    latest: int


def base_years(config: Config, year: int) -> BaseYears:
    """Return the base period of the starts in a year: the config's, or else the 30 years before the year's fold.

    A start cannot know the terciles of years that have not ended, so the config's period serves only after its last.
    """
    before_fold = int(fold_year(12 * year, config.hindcast.fold_years)) - 1
    if config.base_period and config.base_period[1] < year:
        first, last = config.base_period
        return BaseYears(first, last, max(last, before_fold))
    return BaseYears(before_fold - BASE_YEARS + 1, before_fold, before_fold)


def by_season(values: NDArray, months: NDArray, years: NDArray) -> NDArray:
    """Turn (time, place) monthly values into (season, year, place) means of three months; NaN unless all are there.

    Season 0 is DJF. The `months` rise, and may have gaps.
    """
    seasons = np.full((12, len(years), values.shape[1]), np.nan, np.float32)
    rows = {month: row for row, month in enumerate(months.tolist())}
    for season, year in np.ndindex(12, len(years)):
        centre = 12 * years[year] + season
        if all(centre + step in rows for step in (-1, 0, 1)):
            seasons[season, year] = values[rows[centre - 1] : rows[centre + 1] + 1].mean(axis=0, dtype=float)
    return seasons


class Terciles(NamedTuple):
    """The thirds of a base period, at each season and place."""

    edges: NDArray
    """(season, 2, place): the top of the lowest third, and the bottom of the highest. NaN without enough years."""
    chosen: NDArray[np.bool_]
    """(season, year, place): the years from which they were taken."""
    borrowed: NDArray[np.bool_]
    """(season, place): whether those reach outside the base period."""
    dry: NDArray[np.bool_]
    """(season, place): whether the season is nearly always dry, so that its thirds mean nothing."""


def _chosen_years(values: NDArray, years: NDArray, base: BaseYears) -> tuple[NDArray, NDArray]:
    """Return one season's part of `Terciles.chosen` and `Terciles.borrowed`."""
    in_base = (years >= base.first) & (years <= base.last)
    chosen = np.zeros(values.shape, bool)
    chosen[in_base] = np.isfinite(values[in_base])
    length = base.last - base.first + 1
    borrowed = chosen[in_base].sum(axis=0, dtype=np.int16) < _LEAST_SHARE * length
    nearest_first = np.argsort(np.abs(years - (base.first + base.last) / 2), kind="stable")
    others = np.ix_(nearest_first[years[nearest_first] <= base.latest], borrowed)
    offered = np.isfinite(values[others])
    chosen[others] = offered & (offered.cumsum(axis=0) <= length)
    return chosen, borrowed


def _quantile(ordered: NDArray, count: NDArray, level: float) -> NDArray:
    """Return a quantile of the first `count` values along the last axis, which are sorted.

    It lies at rank level · (count + 1), so that a new value falls below it with the chance `level`.
    """
    position = np.clip(level * (count + 1) - 1, 0, ordered.shape[-1] - 1)[..., None]
    below, above = (np.take_along_axis(ordered, rank(position).astype(int), -1) for rank in (np.floor, np.ceil))
    return (below + (position % 1) * (above - below))[..., 0]


def _levels(values: NDArray, chosen: NDArray) -> NDArray:
    """Return the lowest of one season's `chosen` values and their two terciles, as (3, place); NaN if too few."""
    years = chosen.any(axis=1)
    if not years.any():
        return np.full((3, values.shape[1]), np.nan)
    ordered = np.where(chosen[years], values[years], np.nan).T.copy()
    ordered.sort()
    count = chosen[years].sum(axis=0, dtype=np.int16)
    levels = [ordered[:, 0], _quantile(ordered, count, 1 / 3), _quantile(ordered, count, 2 / 3)]
    return np.where(count >= FEWEST_BASE_YEARS, levels, np.nan)


def terciles(seasons: NDArray, years: NDArray, base: BaseYears) -> Terciles:
    """Divide the base period's (season, year, place) means into thirds."""
    chosen, borrowed = map(np.array, zip(*(_chosen_years(values, years, base) for values in seasons), strict=True))
    levels = np.array(list(map(_levels, seasons, chosen)), np.float32)
    lowest, lower, upper = levels.swapaxes(0, 1)
    span = upper - lowest
    # A third of the years may share the lowest value, such as no rain at all, or the middle third may be one value.
    tied = (lower == lowest) | (lower == upper)
    dry = tied | (span < _DRY_SHARE * np.fmax.reduce(span, axis=0))
    return Terciles(levels[:, 1:], chosen, borrowed, dry)
