"""How often each statement about events came true in the hindcast, beside the chance that it was given.

A range has a chance too: the share of the paths that lie in it. So chances and ranges are scored alike.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.events import Past
from pipeline.briefing.scenarios import Scenarios
from pipeline.briefing.statements import CHANCES, RANGES, claims, outcomes, statements
from pipeline.forecast.classes import class_edges
from pipeline.forecast.outlook import verifying
from pipeline.forecast.skill import block_counts, interval, mean_over_starts
from pipeline.io.variables import coded, variable
from pipeline.months import to_months

MISCALIBRATED = -1
UNCHECKED = 0
CALIBRATED = 1
_VERDICT_CODES = {"miscalibrated": MISCALIBRATED, "too_few_events": UNCHECKED, "calibrated": CALIBRATED}
# A statement is miscalibrated if its mean chance and its frequency differ by more than this, beyond sampling noise.
TOLERANCE = 0.1
# The events, seen or expected, that it takes to find fault with a statement. With fewer, the resamples hardly vary.
EVENTS_TO_FAIL = 5
# The events, seen or expected, that it takes to pass it.
EVENTS_TO_PASS = 10
_MEMBERS = 200


def _trials(hindcast: xr.Dataset, past: Past, paths: NDArray, observed: NDArray) -> NDArray:
    """Return (3, region, statement, start): the stated chance, whether it came true, and if so its event's lead.

    All are NaN where the statement cannot be tested. The `observed` seasons are (region, start, 1, lead) from lead 0.
    """
    edges = class_edges(hindcast)
    drawn = outcomes(past, past.joined(paths))
    said = claims(drawn, edges)
    real = statements(past, outcomes(past, observed), said, edges)
    # Scoring a start as soon as its event had come would favour the statements that came true.
    complete = np.isfinite(observed + paths[:, :, :1, :1] + past.present[..., None]).all(axis=-1)
    trials = []
    for name, statement in statements(past, drawn, said, edges).items():
        stated = statement.chance()[..., None]
        true = real[name].true
        tested = complete & statement.open & real[name].given & np.isfinite(stated)
        trials.append(np.where(tested, [stated, true, np.where(true, real[name].lead, np.nan)], np.nan)[..., 0])
    return np.stack(trials, axis=2)


def _all_trials(hindcast: xr.Dataset, index: xr.DataArray, seed: int) -> NDArray:
    """Return the `_trials` of every start, as (3, region, start, statement). Each is made from its past alone."""
    starts = to_months(hindcast.init)
    now = index.rolling(time=3, center=True).mean().sel(time=hindcast.init).values
    observed = np.concatenate([now[..., None], verifying(index, hindcast.init)], axis=-1)[:, :, None]
    scenarios = Scenarios(hindcast, index, _MEMBERS, seed)
    years = []
    for year in np.unique(starts // 12):
        rows = np.flatnonzero(starts // 12 == year)
        past = Past(index, starts[rows], class_edges(hindcast)[:, 0])
        years.append(_trials(hindcast, past, scenarios.paths(rows), observed[:, rows]))
    return np.concatenate(years, axis=-1).swapaxes(-1, -2)


def _count_years(months: NDArray) -> int:
    """Count the years among some months, of which NaN is none. Events peak in winter, so a year begins in June."""
    return len(np.unique((months[np.isfinite(months)] - 5) // 12))


def verdicts(bias: NDArray, bounds: NDArray, events: NDArray) -> NDArray:
    """Judge statements by their chance less their frequency, its (..., 2) interval, and their number of events."""
    beyond_noise = bounds.prod(axis=-1) > 0
    wrong = (np.abs(bias) > TOLERANCE) & beyond_noise & (events >= EVENTS_TO_FAIL)
    return np.select([wrong, events < EVENTS_TO_PASS], [MISCALIBRATED, UNCHECKED], CALIBRATED).astype(np.int8)


def score_statements(hindcast: xr.Dataset, index: xr.DataArray, seed: int) -> xr.Dataset:
    """Return the part of ``skill.nc`` that scores the statements."""
    starts = to_months(hindcast.init)
    stated, true, lead = _all_trials(hindcast, index, seed)
    every = np.ones((1, len(starts)))
    chance, share, brier = (mean_over_starts(each, every)[..., 0] for each in (stated, true, (stated - true) ** 2))
    has_reference = (share > 0) & (share < 1) & np.isin(CHANCES + RANGES, CHANCES)
    reference = np.where(has_reference, share - share**2, np.nan)
    bounds = interval(mean_over_starts(stated - true, block_counts(len(starts), seed)))
    seen = np.apply_along_axis(_count_years, 1, starts[:, None] + lead).astype(np.int32)
    # A year's twelve starts speak of much the same event.
    expected = np.nansum(stated, axis=1) / 12
    verdict = verdicts(chance - share, bounds, np.maximum(seen, expected))
    dims = ["region", "statement"]
    return xr.Dataset(
        {
            "statement_chance": variable(dims, chance, "mean stated chance"),
            "statement_frequency": variable(dims, share, "share of the starts from which it came true"),
            "statement_bias_interval": variable([*dims, "bound"], bounds, "chance less frequency, by block bootstrap"),
            "statement_skill": variable(dims, 1 - brier / reference, "Brier skill score against that frequency"),
            "statement_events": variable(dims, seen, "years with an event of which the statement came true"),
            "statement_expected": variable(dims, expected, "years of starts times the mean stated chance"),
            "statement_verdict": coded(dims, verdict, "how the statement has fared", _VERDICT_CODES),
        },
        {"region": hindcast.region, "statement": CHANCES + RANGES},
    )
