"""What one region's part of ``scenarios.nc`` says of events, in the form that the sentences, table and figure read."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pipeline.briefing.calibration import EVENTS_TO_FAIL, EVENTS_TO_PASS, MISCALIBRATED, TOLERANCE, UNCHECKED
from pipeline.briefing.events import BEYOND, EPISODE, LATEST_ONSET, SIGNS
from pipeline.forecast.classes import class_edges
from pipeline.months import season_name, to_months
from pipeline.regions import defines_enso
from pipeline.report.tables import Table
from pipeline.report.words import GRADES, chance, signed

# An event that is less likely than this rests on too few paths to be described.
UNLIKELY = 0.1
CAPTION = (
    "An event is the unbroken run of seasons in a phase that is under way, or else the first that begins within a "
    "year. Its peak and its length count the seasons already observed, and its end is the first season after it. "
    "Ranges should hold 80% of the outcomes, or more where they are whole seasons. Each statement was also made from "
    "every past start. It is called unreliable, here and in the opening, if what was said and what happened differ "
    f"by more than {100 * TOLERANCE:.0f} points, beyond sampling noise, with at least {EVENTS_TO_FAIL} events seen or "
    f"expected. Otherwise it is unchecked with fewer than {EVENTS_TO_PASS} such events. With more, no bias was found."
)


class Range(NamedTuple):
    """The 10%, 50% and 90% quantiles of a quantity."""

    low: float
    middle: float
    high: float


def _event_names(region: str, is_own_index: bool) -> tuple[str, str]:
    """Name a region's cold event and its warm one."""
    if is_own_index:
        return "a negative phase", "a positive phase"
    return ("La Niña", "El Niño") if defines_enso(region) else ("a cold spell", "a warm spell")


class Events:
    """One region's events. A `phase` is ``la_nina`` or ``el_nino``, and `present` may also be ``neutral``."""

    def __init__(self, scenarios: xr.Dataset) -> None:
        self._values = {name: each.values for name, each in scenarios.variables.items()}
        self.init = int(to_months(self._values["init"]))
        self.is_known = bool(np.isfinite(self._values["present"]))
        self.chances = dict(zip(self._values["event"], self._values["probability"], strict=True))
        self.verdicts = dict(zip(self._values["statement"], self._values["verdict"], strict=True))
        self.present = next((phase for phase, sign in SIGNS.items() if sign == self.number("present")), "neutral")
        self.record_since = scenarios.record.attrs["since"][:4]
        self.is_own_index = bool(self._values["own_index"])
        self._edges = class_edges(scenarios)
        names = _event_names(str(self._values["region"]), self.is_own_index)
        self.names = dict(zip(SIGNS, names, strict=True)) | {"neutral": "a neutral season"}

    def number(self, name: str, phase: str | None = None) -> float:
        """Return the value of one of the file's variables, for a `phase` if it has one for each."""
        values = self._values[name]
        return float(values[list(SIGNS).index(phase)] if phase else values)

    def range(self, name: str, phase: str) -> Range:
        """Return the range of the ``peak``, ``peak_lead`` or ``end`` of a phase's event."""
        return Range(*self._values[name][list(SIGNS).index(phase)].tolist())

    def likeliest_strength(self, phase: str) -> str:
        """Name the class that the peak of a phase's event is likeliest to have."""
        return GRADES[int(self.number("grade", phase)) - 1]

    @property
    def strength_reached(self) -> str:
        """The class of the present event's peak so far."""
        return GRADES[int((abs(self.number("reached")) >= self._edges).sum()) - 1]

    @property
    def has_peaked(self) -> bool:
        """Whether an event is under way, and has probably had its peak."""
        return self.present in SIGNS and self.chances[f"{self.present}_stronger"] <= 0.5

    @property
    def is_episode(self) -> bool:
        """Whether an event is under way, and has already lasted long enough to be an episode."""
        return self.present in SIGNS and -self.number("began") >= EPISODE

    @property
    def is_record(self) -> bool:
        """Whether an event is under way, and has already passed the record."""
        if self.present not in SIGNS:
            return False
        return SIGNS[self.present] * (self.number("reached") - self.number("record", self.present)) > 0

    @property
    def next_phase(self) -> str:
        """The phase, other than the present one, that is likelier to have an event."""
        others = [phase for phase in SIGNS if phase != self.present]
        return max(others, key=lambda phase: (self.chances[f"{phase}_event"], self.chances[f"{phase}_episode"]))

    @property
    def is_coming(self) -> bool:
        """Whether the `next_phase` will probably be an episode, or will probably end neutral conditions at once."""
        ends_at_once = self.present == "neutral" and self.chances["lasting"] < 0.5
        wanted = "event" if ends_at_once else "episode"
        return self.chances[f"{self.next_phase}_{wanted}"] >= 0.5

    @property
    def awaited_peak(self) -> str | None:
        """The phase whose peak is probably still to come, if there is one."""
        if self.present in SIGNS and not self.has_peaked:
            return self.present
        return self.next_phase if self.is_coming else None

    def _season(self, lead: float) -> str:
        if lead >= BEYOND:
            return f"after {season_name(self.init + BEYOND - 1)}"
        return season_name(self.init + int(lead))

    def _seasons(self, leads: Range) -> str:
        first, middle, last = map(self._season, leads)
        return middle if first == last else f"{middle} ({first} to {last})"

    def _peak_rows(self, phase: str) -> dict[str, tuple[str, str]]:
        """Return the rows on a peak that is still to come."""
        low, middle, high = (signed(each, 1) for each in self.range("peak", phase)[:: SIGNS[phase]])
        rows = {
            "peak": ("– its peak", f"{middle} °C ({low} to {high})"),
            "peak_lead": ("– season of its peak", self._seasons(self.range("peak_lead", phase))),
        }
        if not self.is_own_index:
            rows["strength"] = (f"– chance that it peaks as {self.likeliest_strength(phase)}", "")
        return rows

    def _present_rows(self) -> dict[str, tuple[str, str]]:
        """Return the rows on the event that is under way."""
        phase = self.present
        reached = f"{signed(self.number('reached'))} °C in {self._season(self.number('reached_lead'))}"
        rows = {"stronger": (f"– chance that it passes its peak so far, {reached}", "")}
        if not self.has_peaked:
            rows |= self._peak_rows(phase)
        rows["end"] = ("– its end", self._seasons(self.range("end", phase)))
        if not (self.is_episode or self.is_own_index):
            rows["episode"] = ("– chance that it becomes an episode", "")
        if not self.is_record:
            rows["record"] = (f"– chance that it passes the record, {signed(self.number('record', phase))} °C", "")
        return rows

    def _possible_rows(self, phase: str) -> dict[str, tuple[str, str]]:
        """Return the rows on an event that has not begun."""
        name = self.names[phase]
        rows = {"event": (f"Chance that {name} begins by {self._season(LATEST_ONSET)}", "")}
        if self.is_coming and phase == self.next_phase:
            rows["onset"] = (f"– already by {self._season(self.number('onset_lead', phase))}", "")
        if not self.is_own_index:
            rows["episode"] = ("– and becomes an episode", "")
        rows["record"] = (f"– and passes the record, {signed(self.number('record', phase))} °C", "")
        if self.chances[f"{phase}_event"] >= UNLIKELY:
            given = self._peak_rows(phase) | {"end": ("– its end", self._seasons(self.range("end", phase)))}
            rows |= {key: (f"{label}, if it comes", text) for key, (label, text) in given.items()}
        return rows

    def statements(self) -> dict[str, tuple[str, str]]:
        """Return what each statement is about, and what it says now. Without a forecast there are none."""
        if not self.is_known:
            return {}
        subject = "neutral conditions last" if self.present == "neutral" else f"{self.names[self.present]} lasts"
        rows = {"lasting": (f"Chance that {subject} through {self._season(self.number('lasting_lead'))}", "")}
        for phase in sorted(SIGNS, key=lambda each: (each != self.present, each != self.next_phase)):
            of_phase = self._present_rows() if phase == self.present else self._possible_rows(phase)
            rows |= {f"{phase}_{key}": row for key, row in of_phase.items()}
        winter = self._season(self.number("winter_lead"))
        rows |= {f"{phase}_winter": (f"Chance of {name} in {winter}", "") for phase, name in self.names.items()}
        return {key: (label, text or chance(self.chances[key])) for key, (label, text) in rows.items()}

    def table(self, skill: xr.Dataset) -> Table:
        """Tabulate every statement, beside its scores in the region's part of ``skill.nc``."""
        names = ["statement_chance", "statement_frequency", "statement_events"]
        columns = zip(*(skill[name].values for name in names), strict=True)
        scores = dict(zip(skill.statement.values, columns, strict=True))
        rows = []
        for key, (label, text) in self.statements().items():
            said, happened, events = scores[key]
            verdict = {MISCALIBRATED: ", unreliable", UNCHECKED: ", unchecked"}.get(self.verdicts[key], "")
            rows.append([label, text, f"{chance(said)} / {chance(happened)}{verdict}", str(events)])
        return Table(["", "This forecast", "Past: said / happened", "Events"], rows)
