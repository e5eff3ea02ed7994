"""The statements that are made about events, each with its chance among the paths.

Some statements are worded from the paths themselves, such as "lasts through lead 5" or "peaks between 1.2 and 2.0 °C".
`Claims` holds those choices. `statements` then tests every statement on any paths: on the drawn ones to find its
chance, and on the one that was observed to find whether it came true.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.briefing.events import BEYOND, EPISODE, LATEST_ONSET, SIGNS, Event, Past, first_lead, phase_of
from pipeline.forecast.skill import interval

CHANCES = [
    *(f"{phase}_{what}" for what in ("event", "episode", "record", "winter") for phase in SIGNS),
    "neutral_winter",
    "lasting",
    *(f"{phase}_{what}" for what in ("onset", "strength", "stronger") for phase in SIGNS),
]
# The quantities of an event whose 10-90% range is stated.
RANGED = ("peak", "peak_lead", "end")
RANGES = [*(f"{phase}_{what}" for what in RANGED for phase in SIGNS), "end_lead"]
LEVELS = np.array([0.1, 0.5, 0.9])
# A phase is said to last as long as in this share of the paths, and to begin as early as in this share of its events.
_MOST = 0.8


class Outcomes(NamedTuple):
    """What happens on some paths, as (region, start, member) arrays."""

    events: dict[str, Event]
    """Each phase's event."""
    phases: NDArray
    """With a last axis of leads from 0: the phase of each season."""
    change: NDArray
    """The first lead in another phase than the present one, or `BEYOND`."""


class Claims(NamedTuple):
    """What the statements say, as (region, start, 1) arrays."""

    lasting_lead: NDArray
    """The lead through which the present phase is said to last."""
    onset_lead: dict[str, NDArray]
    """For each phase, the lead by which its event is said to begin."""
    grade: dict[str, NDArray]
    """For each phase, the likeliest class of its event's peak, from 1 for weak; NaN for an own index."""
    ranges: dict[str, NDArray]
    """For each of the `RANGES`, the quantiles at the `LEVELS`, along the last axis."""


class Statement(NamedTuple):
    """A statement on some paths, as arrays that broadcast to (region, start, member)."""

    true: NDArray
    """Whether it comes true."""
    lead: NDArray
    """The lead of the event that it is about, by which events are told apart."""
    given: NDArray = np.array(True)
    """The paths that it speaks of, as in "if El Niño comes"."""
    open: NDArray = np.array(True)
    """Whether it is a forecast at all. "It is an episode" is none once five seasons have been observed."""

    def chance(self) -> NDArray:
        """Return its (region, start) chance; NaN if it speaks of no path."""
        count = np.broadcast_to(self.given, self.true.shape).sum(axis=-1)
        return (self.true & self.given).sum(axis=-1) / np.where(count > 0, count, np.nan)


def outcomes(past: Past, paths: NDArray) -> Outcomes:
    """Return what happens on (region, start, member, lead) paths from lead 0."""
    phases = phase_of(paths, past.threshold)
    change = np.nan_to_num(first_lead(phases != past.present[..., None]), nan=BEYOND)
    return Outcomes({phase: past.event(paths, sign) for phase, sign in SIGNS.items()}, phases, change)


def grade_of(peak: NDArray, edges: NDArray) -> NDArray:
    """Return the class of (region, start, member) peaks, from 1 for weak, given the (region, class) edges in °C."""
    return (np.abs(peak)[..., None] >= edges[:, None, None]).sum(axis=-1)


def _quantities(found: Outcomes) -> dict[str, NDArray]:
    """Return the quantity of each of the `RANGES`."""
    of_events = {f"{phase}_{what}": getattr(found.events[phase], what) for what in RANGED for phase in SIGNS}
    return of_events | {"end_lead": found.change}


def claims(drawn: Outcomes, edges: NDArray) -> Claims:
    """Word the statements from the outcomes of the drawn paths. `edges` is where each region's classes begin."""
    grades = np.arange(1, edges.shape[-1] + 1)
    onset_lead = {}
    grade = {}
    for phase, event in drawn.events.items():
        onset_lead[phase] = np.maximum(interval(event.onset, np.array([_MOST])), 1)
        counts = (grade_of(event.peak, edges)[..., None] == grades).sum(axis=-2)
        likeliest = grades[counts.argmax(axis=-1, keepdims=True)]
        grade[phase] = np.where(np.isnan(edges[:, -1, None, None]), np.nan, likeliest)
    return Claims(
        lasting_lead=np.maximum(interval(drawn.change, np.array([1 - _MOST])) - 1, 1),
        onset_lead=onset_lead,
        grade=grade,
        ranges={name: interval(values, LEVELS) for name, values in _quantities(drawn).items()},
    )


def _of_phase(past: Past, found: Outcomes, said: Claims, edges: NDArray, phase: str) -> dict[str, Statement]:
    """Return the statements that give a chance about one phase's event."""
    event = found.events[phase]
    sign = SIGNS[phase]
    under_way = past.present == sign
    record = sign * past.records[phase]
    in_phase_soon = (found.phases[..., : LATEST_ONSET + 1] == sign).any(axis=-1)
    is_episode = under_way & (-past.began >= EPISODE)
    is_record = under_way & (sign * past.reached > record)
    is_graded = np.isfinite(event.peak + said.grade[phase])
    lead = event.peak_lead
    return {
        "event": Statement(in_phase_soon, lead, open=~under_way),
        "onset": Statement(event.onset <= said.onset_lead[phase], lead, open=~under_way),
        "episode": Statement(event.end - event.onset >= EPISODE, lead, open=~is_episode),
        "record": Statement(sign * event.peak > record, lead, open=~is_record),
        "strength": Statement(grade_of(event.peak, edges) == said.grade[phase], lead, given=is_graded),
        "stronger": Statement(event.peak_lead >= 0, lead, given=under_way),
    }


def statements(past: Past, found: Outcomes, said: Claims, edges: NDArray) -> dict[str, Statement]:
    """Test each of the `CHANCES` and `RANGES`, as `said`, on the paths whose outcomes were `found`."""
    tested = {"lasting": Statement(found.change > said.lasting_lead, found.change)}
    winter = np.take_along_axis(found.phases, past.winter[None, ..., None], axis=-1)[..., 0]
    for phase, sign in (SIGNS | {"neutral": 0}).items():
        tested[f"{phase}_winter"] = Statement(winter == sign, past.winter)
    for phase in SIGNS:
        tested |= {f"{phase}_{what}": each for what, each in _of_phase(past, found, said, edges, phase).items()}
    for name, values in _quantities(found).items():
        low, _, high = np.split(said.ranges[name], len(LEVELS), axis=-1)
        phase = next((phase for phase in SIGNS if name.startswith(phase)), "")
        lead = found.events[phase].peak_lead if phase else found.change
        tested[name] = Statement((low <= values) & (values <= high), lead, given=np.isfinite(values))
    return {name: tested[name] for name in CHANCES + RANGES}
