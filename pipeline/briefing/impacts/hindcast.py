"""The chances from every start, each from a fit to the seasons before its year, and their scores."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.briefing.impacts.chances import base_terms, chances_below, reference_below, thirds
from pipeline.briefing.impacts.response import FEWEST_YEARS, FIRST_INDEX, TREND, Fit, Record
from pipeline.briefing.impacts.shrinkage import Neighbours, Shrinkage, shrunk_indices, shrunk_trend
from pipeline.briefing.impacts.terciles import BaseYears, Terciles, terciles

LEADS = np.arange(1, 10, dtype=np.int32)
# A lead's season is wholly in the future from this lead on.
FIRST_AHEAD = 2
# The leads at which every start's chances are kept. All are scored.
KEPT_LEADS = (2, 5)
# The trend is followed for so many years beyond a place's last value, and is then held.
_TREND_YEARS = 5
# The trend's term rises by this much a year. With a power of two, its sums are exact in single precision.
_TREND_STEP = 2**-5


class Status(IntEnum):
    """Whether a season has a forecast at a place, or why not."""

    FORECAST = 0
    NO_DATA = 1
    TOO_FEW_YEARS = 2
    NEARLY_ALWAYS_DRY = 3
    TOO_FEW_BASE_YEARS = 4
    NO_OUTLOOK = 5


class Drivers(NamedTuple):
    """All that the forecasts need, other than the target."""

    years: NDArray
    """(year,): from the first that is learned from, to the one after the newest start."""
    observed: NDArray
    """(season, year, index): the observed indices, the headline first."""
    starts: NDArray
    """(init,): months."""
    outlook: NDArray
    """(init, lead, index, level): the outlook's quantiles at `pipeline.briefing.impacts.chances.LEVELS`."""
    bases: dict[int, BaseYears]
    """The base period of each year of starts."""

    def terms(self, season: int) -> NDArray:
        """Return the (year, term) terms of a season's regression."""
        trend = _TREND_STEP * np.arange(len(self.years))
        return np.column_stack([np.ones(len(self.years)), trend, self.observed[season]])


class Results(NamedTuple):
    """A target's forecasts and their scores."""

    probability: NDArray
    """(lead, tercile, place), from the newest start."""
    reference: NDArray
    """(lead, tercile, place): the same, from the trend alone."""
    edges: NDArray
    """(lead, 2, place): the terciles of those forecasts."""
    borrowed: NDArray
    """(lead, place): whether the terciles come from years outside the base period."""
    held: NDArray
    """(lead,): whether the headline's median lies beyond every season that was learned from."""
    status: NDArray
    """(lead, place): a `Status`."""
    p_value: NDArray
    """(lead, place): the chance that noise alone would give so large a response."""
    hindcast: NDArray
    """(init, kept lead, tercile, place)"""
    outcome: NDArray
    """(init, kept lead, place): the third that happened, from 0 to 2; -1 if it is unknown or was not forecast."""
    score: NDArray
    """(season, lead, place): the sum of the ranked probability scores."""
    reference_score: NDArray
    """(season, lead, place): the same, of the trend alone."""
    scored: NDArray
    """(season, lead, place): the number of forecasts in those sums."""

    @classmethod
    def empty(cls, starts: int, places: int) -> "Results":
        """Return the results of places that have no data."""
        leads = len(LEADS)
        return cls(
            probability=np.full((leads, 3, places), np.nan, np.float32),
            reference=np.full((leads, 3, places), np.nan, np.float32),
            edges=np.full((leads, 2, places), np.nan, np.float32),
            borrowed=np.zeros((leads, places), bool),
            held=np.zeros(leads, bool),
            status=np.full((leads, places), Status.NO_DATA, np.int8),
            p_value=np.ones((leads, places)),
            hindcast=np.full((starts, len(KEPT_LEADS), 3, places), np.nan, np.float32),
            outcome=np.full((starts, len(KEPT_LEADS), places), -1, np.int8),
            score=np.zeros((12, leads, places), np.float32),
            reference_score=np.zeros((12, leads, places), np.float32),
            scored=np.zeros((12, leads, places), np.int16),
        )


class _Season:
    """Forecasts one season of the year at every place, and adds the forecasts to the `results`.

    Call `rebase` whenever the base period changes. Then, for one year of starts after another, `learn` and `forecast`.
    """

    def __init__(self, season: int, values: NDArray, drivers: Drivers, results: Results) -> None:
        self.season = season
        self.values = values
        self.drivers = drivers
        self.results = results
        self.terms = drivers.terms(season)
        self.record = Record(values, self.terms)
        self.learnable = np.isfinite(values).any(axis=1)

    def rebase(self, divided: Terciles) -> None:
        """Take up a base period."""
        self.edges = divided.edges[self.season]
        self.dry = divided.dry[self.season]
        self.borrowed = divided.borrowed[self.season]
        self.base = base_terms(self.terms, divided.chosen[self.season])

    def learn(self, year: int) -> None:
        """Fit the seasons of the years before `year`."""
        self.year = year
        self.record.take_in(year - self.drivers.years[0])
        self.fit = Fit(self.record)
        self.status = np.where(self.dry, Status.NEARLY_ALWAYS_DRY.value, Status.FORECAST.value)
        self.status[np.isnan(self.edges[0])] = Status.TOO_FEW_BASE_YEARS
        self.status[self.record.count < FEWEST_YEARS] = Status.TOO_FEW_YEARS

    def _held(self, outlook: NDArray) -> NDArray:
        """Hold (..., index, level) quantiles within the range of the indices that were learned from."""
        past = self.terms[self.learnable & (self.drivers.years < self.year), FIRST_INDEX:, None]
        return np.clip(outlook, past.min(axis=0, initial=0), past.max(axis=0, initial=0))

    def _trend(self, rows: NDArray) -> NDArray:
        """Return the trend's (forecast, place) term in the years at some `rows`; NaN where there is no forecast."""
        furthest = np.where(self.status == Status.FORECAST, self.record.last_trend + _TREND_STEP * _TREND_YEARS, np.nan)
        return np.minimum(self.terms[rows, TREND, None], furthest, dtype=np.float32)

    def forecast(self, shrunk: NDArray) -> None:
        """Forecast from the year's starts, given the (term, place) t of the `shrunk` slopes."""
        drivers = self.drivers
        centres = drivers.starts[:, None] + LEADS
        inits, leads = np.nonzero((centres % 12 == self.season) & (drivers.starts // 12 == self.year)[:, None])
        rows = centres[inits, leads] // 12 - drivers.years[0]
        trend = self._trend(rows)
        outlook = self._held(drivers.outlook[inits, leads])
        below = chances_below(self.fit.regression(shrunk), self.base, trend, outlook)
        trend_alone = shrunk.copy()
        trend_alone[FIRST_INDEX:] = 0
        reference = reference_below(self.fit.regression(trend_alone), self.base, trend)
        for each, (init, lead, row) in enumerate(zip(inits.tolist(), leads.tolist(), rows, strict=True)):
            self._verify(init, lead, below[:, each], reference[:, each], self.values[row])
            if init == len(drivers.starts) - 1:
                self._keep_newest(lead, thirds(below[:, each]), thirds(reference[:, each]))

    def _keep_newest(self, lead: int, probability: NDArray, reference: NDArray) -> None:
        results = self.results
        outlook = self.drivers.outlook[-1, lead]
        results.probability[lead] = probability
        results.reference[lead] = reference
        results.edges[lead] = self.edges
        results.borrowed[lead] = self.borrowed
        results.status[lead] = self.status
        results.p_value[lead] = self.fit.p_value()
        if np.isnan(outlook).any():
            results.status[lead, self.status == Status.FORECAST] = Status.NO_OUTLOOK
        else:
            results.held[lead] = np.median(self._held(outlook)[0]) != np.median(outlook[0])

    def _verify(self, init: int, lead: int, below: NDArray, reference: NDArray, values: NDArray) -> None:
        """Score one forecast against the `values` that followed, and keep it if it is at one of the `KEPT_LEADS`."""
        results = self.results
        # A value that equals a tercile counts as near normal.
        happened = np.array([values < self.edges[0], values <= self.edges[1]])
        verified = np.isfinite(values + below[0])
        results.scored[self.season, lead] += verified
        for sums, chances in ((results.score, below), (results.reference_score, reference)):
            errors = np.square(chances - happened)
            sums[self.season, lead] += np.where(verified, errors[0] + errors[1], 0)
        if LEADS[lead] in KEPT_LEADS:
            column = KEPT_LEADS.index(LEADS[lead])
            results.hindcast[init, column] = thirds(below)
            results.outcome[init, column] = np.where(verified, 2 - happened.sum(axis=0, dtype=np.int8), -1)


def hindcast(seasons: NDArray, drivers: Drivers, neighbours: Neighbours, shrinkage: Shrinkage) -> Results:
    """Forecast from every start, at the places of some (season, year, place) means.

    The seasons whose indices are unknown are blanked in that array, since a copy of a large field is dear.
    """
    seasons[np.isnan(drivers.observed).any(axis=-1)] = np.nan
    results = Results.empty(len(drivers.starts), seasons.shape[-1])
    forecasters = [_Season(season, values, drivers, results) for season, values in enumerate(seasons)]
    for year, base in drivers.bases.items():
        if base != drivers.bases.get(year - 1):
            divided = terciles(seasons, drivers.years, base)
            for each in forecasters:
                each.rebase(divided)
        for each in forecasters:
            each.learn(year)
        t = np.array([each.fit.t for each in forecasters])
        usable = np.array([each.status == Status.FORECAST for each in forecasters])
        t[:, TREND] = shrunk_trend(t[:, TREND], shrinkage)
        t[:, FIRST_INDEX:] = shrunk_indices(t[:, FIRST_INDEX:], usable, neighbours, shrinkage)
        for each, shrunk in zip(forecasters, t, strict=True):
            each.forecast(shrunk)
    return results
