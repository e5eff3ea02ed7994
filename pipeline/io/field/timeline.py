"""Which steps of which files make each month."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.io.field.choices import HOW_TO_SHIFT, how_to_select
from pipeline.io.field.part import UNDATED, Part, Step, Times
from pipeline.months import month_text
from pipeline.notices import notify

# In days: the longest step that is averaged (weekly data), and the most that a month inside the record may lack.
_LONGEST_STEP = 8
_MOST_MISSING = 3
# The days by which a whole month's bounds may fall short: they may run from stamp to stamp, or be a tool's guess.
_ROUNDED_BOUNDS = 2
# ECMWF stamps a month's mean for each hour of the day with that hour on the 1st. Fluxes run on to 06:00 on the 2nd.
_LAST_HOURLY_STAMP = 1.3
# Merged monthly variables have at most this many stamps in a month. Weekly data has more.
_MOST_STAMPS = 3


class NoMonthsError(InputError):
    """The files are sound, but hold no month in the period asked for."""


class Month(NamedTuple):
    """The steps whose mean is a month's value, and steps of overlapping files to fall back on if it is empty."""

    number: int
    steps: tuple[Step, ...]
    spares: tuple[Step, ...] = ()
    missing_days: float = 0
    begun: bool = True  # whether the steps reach back to the month's first day
    finished: bool = True  # whether they reach its last day
    hours: int = 0  # the number of hours of the day, if the steps are the month's means for each hour

    def last_steps(self) -> list[Step]:
        """Return the last step of each ensemble member."""
        return list({step.part.member: step for step in self.steps}.values())


def without_padding(part: Part) -> Part:
    """Take the dates off the empty steps that a merge puts beside each monthly mean.

    They are the stamps of another variable: ERA5 stamps its monthly rain at 06:00, and its wind at 00:00.
    """
    months, days, _ = part.times
    numbers, counts = np.unique(months[months != UNDATED], return_counts=True)
    if not 1 < counts.max(initial=0) <= _MOST_STAMPS or (len(numbers) == 1 and days.max() > _LAST_HOURLY_STAMP):
        return part
    for number in numbers[counts == counts.max()]:
        positions = np.flatnonzero(months == number)
        filled = np.array([np.isfinite(Step(part, int(position)).whole()).any() for position in positions])
        if filled.sum() > 1 or len(np.unique(days[positions])) < len(positions):
            return part
        if filled.any():
            nearest = np.abs(days[:, None] - days[positions]).argmin(axis=1)
            return replace(part, times=part.times._replace(months=np.where(filled[nearest], months, UNDATED)))
    return part


def gather(parts: Sequence[Part], first: int, last: int) -> list[Month]:
    """Sort the steps from month `first` to month `last` into months. Steps after `last` do not affect the result."""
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
    _move_hours(monthly, finer)
    found = {number: _from_days(number, steps) for number, steps in finer.items()}
    found |= {number: _from_means(number, steps) for number, steps in monthly.items()}
    return [found[number] for number in sorted(found)]


def _day(step: Step) -> float:
    return round(float(step.part.times.days[step.position]), 4)


def _move_days(lone: list[Step], monthly: dict[int, list[Step]], finer: dict[int, list[Step]]) -> None:
    """Move single-step files from `monthly` to `finer` if they hold daily data.

    One step cannot show its own spacing, so it counts as daily if other files have steps within days of it.
    """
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


def _move_hours(monthly: dict[int, list[Step]], finer: dict[int, list[Step]]) -> None:
    """Move monthly means by hour of day from `finer` to `monthly`.

    They look like hourly data, but are recognised because consecutive months have steps only on the 1st.
    """
    on_first = {number for number, steps in finer.items() if _by_hour(steps)}
    alone = len(finer) == 1 and not monthly
    for number in on_first:
        if alone or on_first & {number - 1, number + 1}:
            monthly.setdefault(number, finer.pop(number))


def _by_hour(steps: list[Step]) -> bool:
    """Tell whether a month's steps are different hours of its first day.

    Two stamps from two files are not enough, since the files may just stamp the same mean differently.
    """
    days = set(map(_day, steps))
    paths = {step.part.path for step in steps}
    hours = len(days) > (1 if len(paths) == 1 else 2) and max(days) - min(days) < 1
    return hours and max(days) < _LAST_HOURLY_STAMP


def _from_means(number: int, steps: list[Step]) -> Month:
    """Make a month of the last mean given for each member, or for each member and hour of the day."""
    by_hour = _by_hour(steps)
    latest = {(step.part.member, _day(step) if by_hour else 0): step for step in steps}
    kept = tuple(latest[key] for key in sorted(latest))
    spares = tuple(step for step in reversed(steps) if step not in kept) if len(kept) < len(steps) else ()
    return Month(number, kept, spares, hours=len({day for _, day in latest}) if by_hour else 0)


def _from_days(number: int, steps: list[Step]) -> Month:
    latest = {(step.part.member, _day(step)): step for step in steps}
    days = sorted({day for _, day in latest})
    length = float(steps[0].part.times.lengths[steps[0].position])
    spacing = float(np.median(np.diff(days))) if len(days) > 1 else 1.0
    # Weeks do not divide a month, so up to one step short is no gap.
    missing = spacing * np.floor(length / spacing - len(days) + 0.01)
    begun = days[0] < spacing - 0.001
    finished = days[-1] + spacing > length - 0.001
    return Month(number, tuple(latest[key] for key in sorted(latest)), (), max(missing, 0), begun, finished)


def whole_months(months: list[Month]) -> list[Month]:
    """Leave out a first month that starts late and a last month that is unfinished."""
    if months and not months[0].begun:
        months = months[1:]
    if months and not months[-1].finished:
        _report_unfinished(months.pop(), "")
    return months


def _report_unfinished(month: Month, detail: str) -> None:
    path = month.steps[-1].part.path
    notify("unfinished_month", f"{path}: {month_text(month.number)} is unfinished{detail}, and is left out.")


def _days_short(month: Month) -> float:
    """Return how many days a monthly mean's interval falls short of its month; 0 if the file does not show it."""
    part, position = month.steps[-1]
    if not month.hours and len(month.steps) > len(month.last_steps()):
        return 0
    if part.spans is not None:
        return float(part.times.lengths[position] - part.spans[position])
    # Without bounds, a last stamp that comes early in a file whose others mark the middle, or the end, still tells.
    *others, day = part.times.days[-13:]
    if position == len(part.times.days) - 1 and len(others) == 12 and np.ptp(others) < 4 and 0 < day < min(others) - 2:
        return float(part.times.lengths[position] * (1 - day / np.mean(others)))
    return 0


def whole_means(months: list[Month]) -> list[Month]:
    """Leave out a last monthly mean whose interval is too short, and report any earlier one.

    An interval is believed only after a whole one, since some files give every mean the bounds of a single day.
    """
    for before, month in pairwise(months):
        part, position = month.steps[-1]
        if _days_short(before) <= _ROUNDED_BOUNDS < _days_short(month) < part.times.lengths[position]:
            days = f"{part.times.lengths[position] - _days_short(month):.3g} days"
            if month is months[-1]:
                _report_unfinished(month, f" (its mean covers {days})")
                return months[:-1]
            notify("missing_days", f"{part.path}: the mean of {month_text(month.number)} covers only {days}.")
    return months


def check_months(months: Sequence[Month], gaps: bool) -> None:
    """Refuse a record with a gap, unless `gaps` are allowed, and report what was mended."""
    for before, after in pairwise(months):
        if after.number > before.number + 1 and not gaps:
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
            notify("missing_days", f"{fault}; the rest are averaged.")
    if repeated := [month for month in months if month.spares]:
        month = repeated[0]
        notify(
            "files_overlap",
            f"{len(repeated)} months are given more than once, from {month_text(month.number)} on (in "
            f"{month.spares[0].part.path} and {month.steps[0].part.path}). The file that starts later is used.",
        )


def report_averaging(months: Sequence[Month]) -> None:
    """Say if the months are means over hours of the day, or over members."""
    if by_hour := next((month for month in months if month.hours), None):
        notify(
            "hours_averaged",
            f"{by_hour.steps[0].part.path}: the steps lie on the 1st of each month, so they are read as monthly means "
            f"for {by_hour.hours} hours of the day, and averaged. For one hour alone, cut it out first, such as with "
            "`cdo selhour`.",
        )
    counts = [len(month.last_steps()) for month in months]
    if max(counts) > 1:
        fewer = f", but {month_text(months[counts.index(min(counts))].number)} has only {min(counts)}"
        notify(
            "members_averaged",
            f"{months[0].steps[0].part.path}: {max(counts)} ensemble members are averaged"
            f"{fewer * (min(counts) < max(counts))}. Choose one by giving its file alone, or with "
            f"{how_to_select('number')}.",
        )


def report_stamps(parts: Sequence[Part], shift: int | None) -> None:
    """Warn if time stamps may mark the ends of their months, or if the user shifts dates that were unambiguous."""
    if shift and (settled := next((part for part in parts if part.bounded), None)):
        notify("dating", f"{settled.path} shows each step's month, and is shifted by {shift:+d} all the same.")
    if shift is not None or any(part.bounded or part.times.days.any() for part in parts):
        return
    if parts[0].averaged or Times(*np.concatenate([part.times for part in parts], axis=1)).may_be_ends:
        notify(
            "dating",
            f"{parts[0].path} has no time bounds, and its steps are stamped at midnight on the 1st. Each is read as "
            "the month that starts then. If it is the month that ends then, as in CESM and E3SM, give -1 as "
            f"{HOW_TO_SHIFT}; 0 confirms the start.",
        )


def common(records: Mapping[str, list[Month]]) -> dict[str, list[Month]]:
    """Cut u and v to the months that both span."""
    first = max(months[0].number for months in records.values())
    last = min(months[-1].number for months in records.values())
    return {name: [month for month in months if first <= month.number <= last] for name, months in records.items()}
