"""Which steps of which files make each month."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.io.field.part import Part, Step
from pipeline.months import month_text

_log = logging.getLogger(__name__)
# In days: the longest step that is averaged (weekly data), and the most that a month inside the record may lack.
_LONGEST_STEP = 8
_MOST_MISSING = 3


class NoMonthsError(InputError):
    """The files are sound, but hold no month in the period asked for."""


class Month(NamedTuple):
    """The steps whose mean is a month's value, and steps of overlapping files to fall back on if it is empty."""

    number: int
    steps: tuple[Step, ...]
    spares: tuple[Step, ...] = ()
    missing_days: float = 0
    begun: bool = True
    finished: bool = True


def gather(parts: Sequence[Part], first: int, last: int) -> list[Month]:
    """Sort the steps from month `first` to month `last` into months. Nothing later has any say."""
    monthly: dict[int, list[Step]] = defaultdict(list)
    finer: dict[int, list[Step]] = defaultdict(list)
    lone = []
    # Where files overlap, the one that starts later is taken as the revision: it comes last here, and wins.
    dated = [part for part in parts if len(part.times.months)]
    for part in sorted(dated, key=lambda part: (part.times.months.min(), part.path)):
        months = part.times.months
        steps = [Step(part, int(position)) for position in np.flatnonzero((months >= first) & (months <= last))]
        gaps = np.diff(np.unique((months * 30.5 + part.times.days)[months <= last]))
        if not len(gaps):
            lone += steps
        sorted_into = finer if len(gaps) and np.median(gaps) < 20 else monthly
        for step in steps:
            sorted_into[int(months[step.position])].append(step)
    _move_days(lone, monthly, finer)
    found = {number: _from_days(number, steps) for number, steps in finer.items()}
    found |= {number: Month(number, (steps[-1],), tuple(steps[-2::-1])) for number, steps in monthly.items()}
    return [found[number] for number in sorted(found)]


def _day(step: Step) -> float:
    return round(float(step.part.times.days[step.position]), 4)


def _move_days(lone: list[Step], monthly: dict[int, list[Step]], finer: dict[int, list[Step]]) -> None:
    """Tell the files of one day from the files of one month: a day has close neighbours."""
    numbers = [int(step.part.times.months[step.position]) for step in lone]
    stamps = defaultdict(set)
    for number, step in zip(numbers, lone, strict=True):
        stamps[number].add(_day(step))
    newest = max(numbers, default=0)
    for number, step in sorted(zip(numbers, lone, strict=True), key=lambda pair: pair[0]):
        days = stamps[number] | set(map(_day, finer.get(number, ())[:3]))
        goes_on = number == newest and number - 1 in finer and min(days) < _LONGEST_STEP
        leads_in = len(stamps.get(number + 1, ())) > 2 and min(days) > 28 - _LONGEST_STEP
        if len(days) > 2 or goes_on or leads_in:
            finer[number].append(step)
            monthly[number].remove(step)
            if not monthly[number]:
                del monthly[number]


def _from_days(number: int, steps: list[Step]) -> Month:
    by_day = {_day(step): step for step in steps}
    days = sorted(by_day)
    length = float(steps[0].part.times.lengths[steps[0].position])
    spacing = float(np.median(np.diff(days))) if len(days) > 1 else 1.0
    # Weeks do not divide a month, so up to one step short is no gap.
    missing = spacing * np.floor(length / spacing - len(days) + 0.01)
    begun, finished = days[0] < spacing - 0.001, days[-1] + spacing > length - 0.001
    return Month(number, tuple(by_day[day] for day in days), (), max(missing, 0), begun, finished)


def whole_months(months: list[Month]) -> list[Month]:
    """Leave out a first month that starts late and a last month that is unfinished."""
    if months and not months[0].begun:
        months = months[1:]
    if months and not months[-1].finished:
        last = months.pop()
        _log.warning("%s: %s is unfinished, and is left out.", last.steps[-1].part.path, month_text(last.number))
    return months


def check_unbroken(months: Sequence[Month]) -> None:
    """Refuse a record with a gap, and report what was mended."""
    for before, after in pairwise(months):
        if after.number > before.number + 1:
            gap = dict.fromkeys(month_text(number) for number in (before.number + 1, after.number - 1))
            files = dict.fromkeys(str(step.part.path) for step in (before.steps[-1], after.steps[0]))
            raise InputError(
                f"{' to '.join(gap)} is missing {'between' if len(files) > 1 else 'from'} {' and '.join(files)}. "
                "The record must have every month: add what is missing, or use only the months on one side."
            )
    for month in months:
        if month.missing_days:
            days = f"{month.missing_days:g} of its days"
            fault = f"{month.steps[0].part.path}: {month_text(month.number)} is missing {days}"
            if month.missing_days > _MOST_MISSING:
                raise InputError(f"{fault}, too many for a monthly mean. Add them, or give monthly files.")
            _log.warning("%s; the rest are averaged.", fault)
    if repeated := [month for month in months if month.spares]:
        month = repeated[0]
        _log.warning(
            "%d months are given more than once, from %s on (in %s and %s). The file that starts later is used.",
            *(len(repeated), month_text(month.number), month.spares[0].part.path, month.steps[0].part.path),
        )


def common(records: Mapping[str, list[Month]]) -> dict[str, list[Month]]:
    """Cut u and v to the months that both span."""
    first = max(months[0].number for months in records.values())
    last = min(months[-1].number for months in records.values())
    return {name: [month for month in months if first <= month.number <= last] for name, months in records.items()}
