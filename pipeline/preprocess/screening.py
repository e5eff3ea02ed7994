"""What follows from the verdict on a field's months: which are left out, what is refused, and what the user is told."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.months import month_text, to_months
from pipeline.notices import notify
from pipeline.preprocess.plausibility import DOUBTFUL, MEASURES, Finding, judge

# A field gets at most this many notices of each kind: those of its newest months.
_MOST_NOTICES = 3


class Origin(NamedTuple):
    """Where one month of a variable was read."""

    path: Path
    name: str


class Screening(NamedTuple):
    """What is done about broken months."""

    key: str | None = None
    """The config's key that overrules the check, such as ``data.sst.check``."""
    overruled: bool = False
    """Whether broken months are kept, with a warning."""
    longest_step: float = 3
    """The most months in a row that are left out for a jump. More are a step, and the files are refused."""


class _Stretch(NamedTuple):
    """Broken months in a row, and what was seen in the first that jumps or, if none does, in the first."""

    rows: list[int]
    finding: Finding
    jumps: int


def sound_months(field: xr.Dataset, origins: Mapping[str, Sequence[Origin]], screening: Screening) -> NDArray[np.bool_]:
    """Mark the (time,) months of a loaded field that may be used, and warn of the others.

    Parameters
    ----------
    field
        Variables on (time, lat, lon), whose record may skip months.
    origins
        For each variable to check, the origin of each month.
    screening
        What is done about broken months.

    Raises
    ------
    InputError
        If the record has a step, or no sound month.
    """
    sound = np.ones(field.sizes["time"], bool)
    doubted = np.zeros_like(sound)
    for name, own in origins.items():
        verdict = judge(field[name])
        words = _Words(field[name], own, screening)
        # Where u is broken, nothing more need be said of v.
        stretches = [each for each in _stretches(verdict.broken) if sound[each.rows].any()]
        for stretch in stretches:
            if stretch.jumps > screening.longest_step and not screening.overruled:
                raise words.step(stretch)
            sound[stretch.rows] = False
        _tell("broken_month", [words.broken(stretch) for stretch in stretches])
        doubts = {row: finding for row, finding in verdict.doubtful.items() if sound[row] and not doubted[row]}
        doubted[list(doubts)] = True
        # A single odd month jumps twice: away, and back.
        _tell("doubtful_step", [words.doubtful(finding) for finding in doubts.values() if finding.before not in doubts])
    if screening.overruled:
        return np.ones_like(sound)
    if not sound.any():
        raise InputError(f"{own[0].path} has no sound month. Check that it holds the field. {words.remedy}".strip())
    return sound


def _stretches(broken: dict[int, Finding]) -> list[_Stretch]:
    stretches = []
    for _, group in groupby(enumerate(sorted(broken)), key=lambda pair: pair[1] - pair[0]):
        rows = [row for _, row in group]
        jumps = [broken[row] for row in rows if broken[row].kind == "jump"]
        stretches.append(_Stretch(rows, jumps[0] if jumps else broken[rows[0]], len(jumps)))
    return stretches


def _tell(kind: str, texts: list[str]) -> None:
    if len(texts) > _MOST_NOTICES:
        texts[-_MOST_NOTICES] += f" The same holds for {len(texts) - _MOST_NOTICES} earlier part(s) of the record."
    for text in texts[-_MOST_NOTICES:]:
        notify(kind, text.strip())


class _Words:
    """The messages about one (time, lat, lon) variable."""

    def __init__(self, array: xr.DataArray, origins: Sequence[Origin], screening: Screening) -> None:
        self.array = array
        self.origins = origins
        self.screening = screening
        self.months = to_months(array["time"].values)
        self.remedy = f"If the values are right, set {screening.key} to false." if screening.key else ""

    def _month(self, row: int) -> str:
        return month_text(int(self.months[row]))

    def _origin(self, row: int) -> str:
        return f"{self.origins[row].name} in {self.origins[row].path}"

    def _seen(self, finding: Finding, row: int) -> str:
        """Say what was seen in a month."""
        if finding.kind == "jump":
            return self._jump(finding)
        name = self.origins[row].name
        if finding.kind == "flat":
            return f"{name} is {np.nanmax(self.array.values[row]):z.4g} everywhere"
        if finding.kind == "repeated":
            return f"{name} is a copy of the month before"
        return f"{name} has only missing or impossible values in the tropics"

    def _jump(self, finding: Finding) -> str:
        place = int(np.argmax(finding.ratios / DOUBTFUL))
        before, after = self.array.values[[finding.before, finding.after]].astype(float)
        units = self.array.attrs["units"].replace("degC", "°C").replace("m s-1", "m/s")
        if np.nansum((after + before) ** 2) < 0.25 * np.nansum((after - before) ** 2):
            change = "has the opposite sign"
        elif finding.ratios[0] > DOUBTFUL[0] or MEASURES[place] == "mean":
            place = 0
            change = f"moves by {finding.sizes[place]:+.2g} {units}".strip() + " on average"
        elif MEASURES[place] == "pattern":
            change = "becomes much stronger" if finding.sizes[place] > 0 else "loses much of its pattern"
        else:
            change = f"changes by {finding.sizes[place]:.2g} {units}".strip() + " in a typical cell"
        first = self.origins[finding.before]
        second = self.origins[finding.after]
        since = self._month(finding.before) + ("" if first == second else f" ({self._origin(finding.before)})")
        times = f"{finding.ratios[place]:.0f} times the usual change"
        return f"from {since} to {self._month(finding.after)}, {second.name} {change}, which is {times}"

    def step(self, stretch: _Stretch) -> InputError:
        """Return the error for a step."""
        finding = stretch.finding
        months = f"{self._month(stretch.rows[0])} to {self._month(stretch.rows[-1])}"
        remedy = f"Mend {months}, or give files of one kind"
        # Simulations have no `until`.
        if finding.before < stretch.rows[0] and (self.screening.key or "").startswith("data."):
            remedy += f", or end the record with `until: {self._month(finding.before)}`"
        return InputError(
            f"{self.origins[finding.after].path} has a step: {self._jump(finding)}. "
            "Such a step comes from another datum, quantity, level or sign. "
            f"{remedy}. {self.remedy}".strip()
        )

    def broken(self, stretch: _Stretch) -> str:
        """Return the warning for broken months."""
        first, last = stretch.rows[0], stretch.rows[-1]
        months = f"{self._month(first)} looks" if first == last else f"{self._month(first)} to {self._month(last)} look"
        verb = "is" if first == last else "are"
        fault = f"{self.origins[first].path}: {months} broken"
        seen = self._seen(stretch.finding, first)
        if self.screening.overruled:
            why = f", since {self.screening.key} is false" if self.screening.key else ""
            return f"{fault}, but {verb} kept{why}: {seen}."
        ending = f"The record now ends in {self._month(first - 1)}. " if first and last == len(self.months) - 1 else ""
        remedy = "" if stretch.finding.kind == "empty" else self.remedy
        return f"{fault}, and {verb} left out: {seen}. {ending}{remedy}"

    def doubtful(self, finding: Finding) -> str:
        """Return the warning for a doubtful step."""
        return (
            f"{self.origins[finding.after].path} has a doubtful step: {self._jump(finding)}. The values are kept. "
            "Check that they have one datum, quantity and level throughout."
        )
