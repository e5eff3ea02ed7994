"""The one definition of an event, from which every sentence, table and figure about events is made.

A season is in a *phase* if its anomaly is at the threshold or beyond. A *spell* is an unbroken run of seasons in one
phase. A phase's *event* is the spell that holds the last observed season, if that season is in the phase. Otherwise it
is the phase's first spell that begins by the lead `LATEST_ONSET`. An event has

- an *onset*, its first season, and an *end*, the first season after it;
- a *peak*, its most extreme season, whether that has been observed or is still to come;
- and it is an *episode* if it lasts `EPISODE` seasons or more, counting those observed.

The last observed season has the lead -1. The season of lead 0 lacks one month, so it belongs to the paths.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.months import to_months
from pipeline.preprocess.folds import LEADS
from pipeline.preprocess.indices import season_mean

SIGNS = {"la_nina": -1, "el_nino": 1}
# An event that has begun by this lead has time to peak, and to become an episode, within a path.
LATEST_ONSET = 12
# The end of an event that outlasts its path.
BEYOND = int(LEADS[-1]) + 1
# NOAA's rule: an episode is so many seasons in a row.
EPISODE = 5
# NOAA's tables, and so its records, begin in this year.
_RECORDS_SINCE = 1950


class Event(NamedTuple):
    """A phase's event on each path, as (region, start, member) arrays. All are NaN on a path that has none."""

    onset: NDArray
    """Its first lead, which is negative if the event is under way."""
    peak: NDArray
    """In °C."""
    peak_lead: NDArray
    end: NDArray
    """The first lead after it, or `BEYOND`."""


class _Spell(NamedTuple):
    """The spell that holds the last observed season, and the extremes before it."""

    phase: float
    onset: float
    peak: float
    peak_lead: float
    coldest: float
    warmest: float


def phase_of(seasons: NDArray, threshold: NDArray | float) -> NDArray:
    """Return -1 for each cold season, 1 for each warm one, and otherwise 0; NaN if it is unknown."""
    return np.sign(seasons) * (np.abs(seasons) >= threshold)


def first_lead(happens: NDArray) -> NDArray:
    """Return the first place along the last axis at which something happens; NaN if it never does."""
    return np.where(happens.any(axis=-1), happens.argmax(axis=-1), np.nan)


def first_counted(months: NDArray, start: int) -> int:
    """Return the first of a record's `months` that counts for records and analogues, as seen from a `start`."""
    # A climate model's own years, or an early start, may leave no decade since NOAA's first year.
    has_a_decade = start >= 12 * (_RECORDS_SINCE + 10)
    return max(int(months[0]), 12 * _RECORDS_SINCE) if has_a_decade else int(months[0])


def _present_spell(seasons: NDArray, threshold: float, counted_from: int) -> _Spell:
    """Describe the spell at the end of the (time,) observed `seasons`. Records count from the row `counted_from`."""
    phases = phase_of(seasons, threshold)
    phase = phases[-1]
    # The record's first season is unknown, so there is always one in another phase.
    first = np.flatnonzero(phases != phase)[-1] + 1
    top = first + np.argmax(phase * seasons[first:]) if np.isfinite(phase) else -1
    # An event cannot hold the record that it is to pass.
    earlier = seasons[counted_from : first if phase else None]
    coldest = np.fmin.reduce(earlier, initial=np.nan)
    warmest = np.fmax.reduce(earlier, initial=np.nan)
    return _Spell(phase, first - len(seasons), seasons[top], top - len(seasons), coldest, warmest)


class Past:
    """What was known at some `starts`, from the monthly ``index(region, time)`` and each region's `threshold` in °C.

    Attributes
    ----------
    present : (region, start, 1)
        The phase of the last observed season: -1, 0 or 1.
    began, reached, reached_lead : (region, start, 1)
        The onset of the spell that holds that season, its peak so far in °C, and the lead of that peak.
    records : (region, start, 1) for each phase
        The most extreme season from the month `since` on, before any event that is under way.
    winter : (start, 1)
        The lead of next winter, which is the first DJF that lies wholly after the month of issue.
    """

    def __init__(self, index: xr.DataArray, starts: NDArray, threshold: NDArray | float) -> None:
        months = to_months(index.time)
        rows = starts - months[0]
        thresholds = np.broadcast_to(threshold, len(index))
        self.threshold = thresholds[:, None, None, None]
        self.since = first_counted(months, starts[0])
        spells = [
            [_present_spell(seasons[:row], edge, self.since - months[0]) for row in rows]
            for seasons, edge in zip(map(season_mean, index.values), thresholds, strict=True)
        ]
        spell = _Spell(*np.moveaxis(np.array(spells)[:, :, None], -1, 0))
        self.present = np.asarray(spell.phase)
        self.began = np.asarray(spell.onset)
        self.reached = np.asarray(spell.peak)
        self.reached_lead = np.asarray(spell.peak_lead)
        self.records = {"la_nina": np.asarray(spell.coldest), "el_nino": np.asarray(spell.warmest)}
        self.two_months = index.values[:, rows - 1, None] + index.values[:, rows, None]
        self.winter = 3 + (-starts[:, None] - 3) % 12

    def joined(self, paths: NDArray) -> NDArray:
        """Put lead 0 before (region, start, member, lead) paths. It lacks one month, for which lead 1 stands in."""
        now = (self.two_months[..., None] + paths[..., :1]) / 3
        return np.concatenate([now.astype(paths.dtype), paths], axis=-1)

    def event(self, paths: NDArray, sign: int) -> Event:
        """Return the event of the phase with a `sign`, on (region, start, member, lead) paths from lead 0."""
        leads = np.arange(paths.shape[-1])
        sizes = sign * paths
        inside = sizes >= self.threshold
        under_way = self.present == sign
        first = np.where(under_way, 0, first_lead(inside[..., : LATEST_ONSET + 1]))
        begun = leads >= first[..., None]
        end = np.nan_to_num(first_lead(begun & ~inside), nan=BEYOND)
        ahead = np.where(begun & (leads < end[..., None]), sizes, -np.inf)
        largest = ahead.max(axis=-1)
        has_peaked = under_way & (largest <= sign * self.reached)
        event = Event(
            onset=np.where(under_way, self.began, first),
            peak=np.where(has_peaked, self.reached, sign * largest),
            peak_lead=np.where(has_peaked, self.reached_lead, ahead.argmax(axis=-1)),
            end=end,
        )
        return Event(*(np.where(np.isnan(first), np.nan, each) for each in event))
