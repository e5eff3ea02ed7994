"""What the scenarios say of whole events, and how often such statements came true in the hindcast.

A statement is either a chance, or the 10-90% range of a quantity. A range also has a chance: the share of the paths
that lie in it. So both kinds are scored alike, by the stated chance against what happened.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.scenarios import Scenarios
from pipeline.forecast.outlook import verifying
from pipeline.forecast.skill import block_counts, interval, mean_over_starts
from pipeline.io.variables import coded, variable
from pipeline.months import month_text, to_months
from pipeline.preprocess.folds import LEADS
from pipeline.preprocess.indices import season_mean

SIGNS = {"la_nina": -1, "el_nino": 1}
CHANCES = [
    *(f"{phase}_{what}" for what in ("event", "episode", "record", "winter") for phase in SIGNS),
    "neutral_winter",
]
RANGES = [*(f"{phase}_{what}" for what in ("peak", "peak_lead") for phase in SIGNS), "end_lead"]
# A statement that came true, or could be tested, in fewer years than this has not been checked.
FEWEST_EVENTS = 10
# One that has is miscalibrated if its chance and its frequency differ by more than this, and beyond sampling noise.
_TOLERANCE = 0.1
MISCALIBRATED = -1
UNCHECKED = 0
CALIBRATED = 1
_VERDICT_CODES = {"miscalibrated": MISCALIBRATED, "too_few_events": UNCHECKED, "calibrated": CALIBRATED}
_PHASE_CODES = {"la_nina": -1, "neutral": 0, "el_nino": 1}
# An event counts if it has begun by this lead, which leaves it time to peak within the path.
LATEST_ONSET = 12
_MEMBERS = 1000
_SCORED_MEMBERS = 200
_LEVELS = np.array([0.1, 0.5, 0.9])
# NOAA's rule: an episode is so many seasons in a row. Its tables, and so its records, begin in this year.
_EPISODE = 5
_RECORDS_SINCE = 1950


def _first(happens: NDArray) -> NDArray:
    """Return the first place along the last axis at which something happens; NaN if it never does."""
    return np.where(happens.any(axis=-1), happens.argmax(axis=-1), np.nan)


class Past:
    """What was known at some `starts`, from the monthly ``index(region, time)``.

    Attributes
    ----------
    seasons : (region, start, 1, season)
        The last five whole seasons, in °C. The last has the lead -1.
    present : (region, start, 1)
        The phase of the last: -1, 0 or 1.
    records : (region, start, 1) for each phase
        The coldest and the warmest season from the month `since` on.
    winter : (start, 1)
        The lead of next winter, which is the first DJF that lies wholly after the month of issue.
    """

    def __init__(self, index: xr.DataArray, starts: NDArray, threshold: float) -> None:
        months = to_months(index.time)
        self.threshold = threshold
        rows = (starts - months[0])[:, None]
        seasons = np.array([season_mean(each) for each in index.values])
        self.seasons = seasons[:, rows[..., None] - np.arange(_EPISODE, 0, -1)]
        self.present = self._phase(self.seasons[..., -1])
        self.two_months = index.values[:, rows - 1] + index.values[:, rows]
        # A climate model's own years, or an early start, may leave no decade since NOAA's first year.
        has_decade = starts[0] >= 12 * (_RECORDS_SINCE + 10)
        self.since = max(months[0], 12 * _RECORDS_SINCE) if has_decade else months[0]
        counted = np.where(months >= self.since, seasons, np.nan)
        self.records = {
            phase: sign * np.fmax.accumulate(sign * counted, axis=1)[:, rows - 1] for phase, sign in SIGNS.items()
        }
        self.winter = 3 + (-starts[:, None] - 3) % 12

    def _phase(self, seasons: NDArray) -> NDArray:
        return np.sign(seasons) * (np.abs(seasons) >= self.threshold)

    def joined(self, paths: NDArray) -> NDArray:
        """Put lead 0 before (region, start, member, lead) paths. It lacks one month, for which lead 1 stands in."""
        return np.concatenate([(self.two_months[..., None] + paths[..., :1]) / 3, paths], axis=-1)

    def outcomes(self, paths: NDArray) -> dict[str, NDArray]:
        """Return each statement's (region, start, member) outcome, from paths over the leads 0 to 18.

        That of a chance is the lead at which it comes true, or NaN. A phase's event is its first unbroken spell.
        """
        leads = np.arange(paths.shape[-1])
        phases = self._phase(paths)
        winter = np.take_along_axis(phases, self.winter[None, ..., None], axis=-1)[..., 0]
        found = {"end_lead": np.nan_to_num(_first(phases != self.present[..., None]), nan=len(leads))}
        found["neutral_winter"] = np.where(winter == 0, self.winter, np.nan)
        for phase, sign in SIGNS.items():
            inside = phases == sign
            onset = _first(inside[..., : LATEST_ONSET + 1])
            begun = leads >= onset[..., None]
            spell = np.where(begun & ~np.logical_or.accumulate(begun & ~inside, axis=-1), sign * paths, -np.inf)
            before = np.broadcast_to(self._phase(self.seasons) == sign, (*inside.shape[:-1], _EPISODE))
            seasons = np.concatenate([before, inside], axis=-1)
            in_a_row = np.all([seasons[..., step : step + len(leads) + 1] for step in range(_EPISODE)], axis=0)
            found |= {
                f"{phase}_event": onset,
                f"{phase}_peak": np.where(np.isnan(onset), np.nan, sign * spell.max(axis=-1)),
                f"{phase}_peak_lead": np.where(np.isnan(onset), np.nan, spell.argmax(axis=-1)),
                f"{phase}_episode": _first(in_a_row) - 1,
                f"{phase}_record": _first(sign * paths > sign * self.records[phase][..., None]),
                f"{phase}_winter": np.where(winter == sign, self.winter, np.nan),
            }
        return found


def _range(values: NDArray) -> NDArray:
    """Return the 10%, 50% and 90% quantiles of the members, on the last axis, that have a value."""
    return interval(values, _LEVELS)


def scenarios_file(hindcast: xr.Dataset, index: xr.DataArray, skill: xr.Dataset, seed: int) -> xr.Dataset:
    """Return the contents of ``scenarios.nc``, for the newest start. A region without a forecast has NaN."""
    starts = to_months(hindcast.init)
    threshold = hindcast.probability.attrs["threshold"]
    paths = Scenarios(hindcast, index, _MEMBERS, seed).paths(np.array([-1]))
    past = Past(index, starts[-1:], threshold)
    found = {name: values[:, 0] for name, values in past.outcomes(past.joined(paths)).items()}
    chances = np.stack([np.isfinite(found[name]).mean(axis=-1) for name in CHANCES], axis=-1)
    peak = np.stack([_range(found[f"{phase}_peak"]) for phase in SIGNS], axis=1)
    lead = np.stack([_range(found[f"{phase}_peak_lead"]) for phase in SIGNS], axis=1)
    ranged = ["region", "phase", "quantile"]
    records = np.hstack([each[:, 0] for each in past.records.values()])
    end = _range(found["end_lead"])
    statements = xr.Dataset(
        {
            "probability": variable(["region", "event"], chances, "chance of the event", threshold=threshold),
            "peak": variable(ranged, peak, "peak, from lead 0 on, of the phase's event, if there is one", "degC"),
            "peak_lead": variable(ranged, lead, "lead of that peak", "months"),
            "end_lead": variable(["region", "quantile"], end, "first lead in another phase", "months"),
            "present": coded(["region"], past.present.ravel(), "phase of the last whole season", _PHASE_CODES),
        },
        {"region": hindcast.region, "init": hindcast.init[-1], "event": CHANCES, "phase": list(SIGNS)},
    ).where(xr.DataArray(np.isfinite(paths[..., 0] + past.present).all(axis=(1, 2)), dims="region"))
    return statements.assign(
        scenario=variable(["region", "member", "lead"], np.float32(paths[:, 0]), "a possible path", "degC"),
        record=variable(ranged[:2], records, "most extreme season so far", "degC", since=month_text(past.since)),
        winter_lead=variable([], np.int32(past.winter.item()), "lead of next winter", "months"),
        verdict=skill["statement_verdict"],
        lead=LEADS,
        member=np.arange(1, _MEMBERS + 1, dtype=np.int32),
        quantile=variable(["quantile"], _LEVELS, "probability of a lower value"),
    )


def _trials(scenarios: Scenarios, rows: NDArray, past: Past, observed: NDArray) -> NDArray:
    """Return (3, region, statement, start): the stated chance, whether it came true, and the lead that decided it.

    All are NaN where the statement cannot be tested. `observed` is the (region, start, 1, lead) seasons from lead 0.
    """
    paths = scenarios.paths(rows)
    drawn = past.outcomes(past.joined(paths))
    real = past.outcomes(observed)
    trials = []
    for name in CHANCES + RANGES:
        values = drawn[name]
        truth = real[name]
        when = real.get(f"{name}_lead", real[name])
        if name in CHANCES:
            # An episode that has been observed already is no forecast.
            stated = np.isfinite(values).mean(axis=-1)
            true = np.isfinite(truth)
            tested = ~(truth < 0)
        else:
            low, _, high = np.split(_range(values), 3, axis=-1)
            stated = ((low <= values) & (values <= high)).sum(axis=-1) / np.isfinite(values).sum(axis=-1).clip(min=1)
            true = (low <= truth) & (truth <= high)
            tested = np.isfinite(truth + low)
        trials.append(np.where(tested[..., 0], [stated, true[..., 0], when[..., 0]], np.nan))
    # Scoring a start as soon as its event had come would favour the statements that came true.
    complete = np.isfinite(observed + paths[:, :, :1, :1] + past.present[..., None]).all(axis=(2, 3))
    return np.where(complete[:, None], np.stack(trials, axis=2), np.nan)


def score_statements(hindcast: xr.Dataset, index: xr.DataArray, seed: int) -> xr.Dataset:
    """Return the part of ``skill.nc`` that scores the statements from every start, each made from its past alone."""
    starts = to_months(hindcast.init)
    threshold = hindcast.probability.attrs["threshold"]
    now = index.rolling(time=3, center=True).mean().sel(time=hindcast.init).values
    observed = np.concatenate([now[..., None], verifying(index, hindcast.init)], axis=-1)[:, :, None]
    scenarios = Scenarios(hindcast, index, _SCORED_MEMBERS, seed)
    years = [np.flatnonzero(starts // 12 == year) for year in np.unique(starts // 12)]
    parts = [_trials(scenarios, rows, Past(index, starts[rows], threshold), observed[:, rows]) for rows in years]
    stated, true, when = np.concatenate(parts, axis=-1).swapaxes(-1, -2)
    every = np.ones((1, len(starts)))
    resamples = block_counts(len(starts), seed)
    chance = mean_over_starts(stated, every)[..., 0]
    share = mean_over_starts(true, every)[..., 0]
    brier = mean_over_starts((stated - true) ** 2, every)[..., 0]
    reference = np.where((share > 0) & (share < 1) & np.isin(CHANCES + RANGES, CHANCES), share - share**2, np.nan)
    # An event peaks in winter, so its year runs from June to May.
    decided = (starts[:, None] + when - 5) // 12
    events = np.apply_along_axis(lambda years: len(np.unique(years[np.isfinite(years)])), 1, decided)
    excess = interval(mean_over_starts(stated - true, resamples))
    dims = ["region", "statement"]
    wrong = (np.abs(chance - share) > _TOLERANCE) & (excess.prod(axis=-1) > 0)
    verdict = np.select([events < FEWEST_EVENTS, wrong], [UNCHECKED, MISCALIBRATED], CALIBRATED)
    return xr.Dataset(
        {
            "statement_chance": variable(dims, chance, "mean stated chance"),
            "statement_frequency": variable(dims, share, "share of the starts from which it came true"),
            "statement_bias_interval": variable([*dims, "bound"], excess, "chance less frequency, by block bootstrap"),
            "statement_skill": variable(dims, 1 - brier / reference, "Brier skill score against that frequency"),
            "statement_events": variable(dims, np.int32(events), "years with an event that tested the statement"),
            "statement_verdict": coded(dims, np.int8(verdict), "how the statement has fared", _VERDICT_CODES),
        },
        {"region": hindcast.region, "statement": CHANCES + RANGES},
    )
