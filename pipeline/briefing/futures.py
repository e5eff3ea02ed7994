"""``scenarios.nc``: possible paths from the newest start, and what they say of events."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.events import SIGNS, Past
from pipeline.briefing.scenarios import Scenarios
from pipeline.briefing.statements import CHANCES, LEVELS, Claims, claims, outcomes, statements
from pipeline.forecast.classes import class_edges
from pipeline.io.variables import Variable, coded, variable
from pipeline.months import month_text, to_months
from pipeline.preprocess.folds import LEADS

_MEMBERS = 1000
_PHASE_CODES = {"la_nina": -1, "neutral": 0, "el_nino": 1}


def _by_phase(values: dict[str, NDArray], suffix: str = "") -> NDArray:
    """Stack each phase's (region, 1, n) values as (region, phase, n)."""
    return np.concatenate([values[phase + suffix] for phase in SIGNS], axis=1)


def _said(said: Claims) -> dict[str, Variable]:
    """Describe what the statements from one start say."""
    phased = ["region", "phase"]
    ranged = [*phased, "quantile"]
    change = said.ranges["end_lead"][:, 0]
    onset = _by_phase(said.onset_lead)[..., 0]
    return {
        "peak": variable(ranged, _by_phase(said.ranges, "_peak"), "peak of the phase's event, if any", "degC"),
        "peak_lead": variable(ranged, _by_phase(said.ranges, "_peak_lead"), "lead of that peak", "months"),
        "end": variable(ranged, _by_phase(said.ranges, "_end"), "first lead after that event", "months"),
        "end_lead": variable(["region", "quantile"], change, "first lead in another phase", "months"),
        "grade": variable(phased, _by_phase(said.grade)[..., 0], "likeliest class of that peak, from 1 for weak"),
        "onset_lead": variable(phased, onset, "lead by which that event is said to begin", "months"),
        "lasting_lead": variable(["region"], said.lasting_lead.ravel(), "lead to which the phase lasts", "months"),
    }


def _observed(past: Past) -> dict[str, Variable]:
    """Describe what was known at one start."""
    return {
        "present": coded(["region"], past.present.ravel(), "phase of the last whole season", _PHASE_CODES),
        "began": variable(["region"], past.began.ravel(), "first lead of the present spell", "months"),
        "reached": variable(["region"], past.reached.ravel(), "peak so far of an event under way", "degC"),
        "reached_lead": variable(["region"], past.reached_lead.ravel(), "lead of that peak", "months"),
    }


def scenarios_file(hindcast: xr.Dataset, index: xr.DataArray, skill: xr.Dataset, seed: int) -> xr.Dataset:
    """Return the contents of ``scenarios.nc``, for the newest start. A region without a forecast has NaN."""
    edges = class_edges(hindcast)
    past = Past(index, to_months(hindcast.init)[-1:], edges[:, 0])
    paths = past.joined(Scenarios(hindcast, index, _MEMBERS, seed).paths(np.array([-1])))
    drawn = outcomes(past, paths)
    said = claims(drawn, edges)
    tested = statements(past, drawn, said, edges)
    chances = np.concatenate([tested[name].chance() for name in CHANCES], axis=-1)
    threshold = hindcast.probability.attrs["threshold"]
    told = {"probability": variable(["region", "event"], chances, "chance of the event", threshold=threshold)}
    told |= _said(said) | _observed(past)
    is_known = np.isfinite(paths[:, 0, 0]).all(axis=-1) & np.isfinite(past.present.ravel())
    variables = {}
    for name, (dims, values, attrs) in told.items():
        variables[name] = dims, np.where(is_known, values.T, np.nan).T, attrs
    records = _by_phase(past.records)[..., 0]
    since = month_text(past.since)
    return xr.Dataset(
        {
            **variables,
            "scenario": variable(["region", "member", "lead"], paths[:, 0, :, 1:], "a possible path", "degC"),
            "scenario_now": variable(["region", "member"], paths[:, 0, :, 0], "that path at lead 0", "degC"),
            "record": variable(["region", "phase"], records, "most extreme earlier season", "degC", since=since),
            "threshold": hindcast["threshold"].variable,
            "own_index": hindcast["own_index"].variable,
            "winter_lead": variable([], np.int32(past.winter.item()), "lead of next winter", "months"),
            "verdict": skill["statement_verdict"],
        },
        {
            "region": hindcast.region,
            "init": hindcast.init[-1],
            "event": CHANCES,
            "phase": list(SIGNS),
            "lead": LEADS,
            "member": np.arange(1, _MEMBERS + 1, dtype=np.int32),
            "quantile": variable(["quantile"], LEVELS, "probability of a lower value"),
        },
    )
