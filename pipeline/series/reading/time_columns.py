"""Which of a table's columns date its rows."""

import re
from typing import NamedTuple

import numpy as np

from pipeline.series.reading.cells import Kind
from pipeline.series.reading.names import find, plain, role_of, stem
from pipeline.series.reading.numbers import has_time, is_time_gap
from pipeline.series.reading.numeric_times import Numbers, numbers_as_times, packed_dates
from pipeline.series.reading.periods import month_number, period_number
from pipeline.series.reading.source import Source
from pipeline.series.reading.tables import Table

# The place of a column for each role. It has "year" and perhaps finer parts, or else "date" for a whole time.
Parts = dict[str, int]
_RANGES = {"month": (1, 12), "quarter": (1, 4), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
_GROUPED_DIGITS = re.compile(r"\d{1,3}([ ,.']\d{3})+")
_PLAIN_NUMBER = re.compile(r"-?\d+[.,]?\d*")


class Dating(NamedTuple):
    """How a table's rows are dated.

    Attributes
    ----------
    parts
        The columns that are read for the times. Empty if the rows are undated.
    spent
        The places of all columns that tell the time, whether they are read or not. They are no series.
    note
        What to tell the user, if there was a choice.
    """

    parts: Parts
    spent: set[int]
    note: str = ""


def lenient_numbers(table: Table, place: int) -> Numbers:
    """Read a column only to see whether it tells the time: months by their names too, and NaN for all else."""

    def number(cell: str) -> float:
        if _PLAIN_NUMBER.fullmatch(cell):
            return np.nan if is_time_gap(cell) else float(cell.replace(",", "."))
        if _GROUPED_DIGITS.fullmatch(cell):  # A spreadsheet has set the thousands of a packed date apart.
            return float(re.sub(r"\D", "", cell))
        return period_number(cell) or np.nan

    cells = table.column(place)
    numbers = {cell: number(cell) for cell in set(cells)}
    column = np.array([numbers[cell] for cell in cells], dtype=float)
    return np.where(has_time(column), column, np.nan)


def _known(numbers: Numbers) -> Numbers:
    return numbers[np.isfinite(numbers)]


def _is_steady(numbers: Numbers) -> bool:
    """Tell whether numbers step one way by mostly equal amounts, as times do."""
    numbers = _known(numbers)
    if len(numbers) < 3:
        return False
    times = numbers_as_times(numbers)
    steps = np.diff(np.unique(times)).astype(float) if times.dtype.kind == "M" else np.diff(numbers)
    usual = np.median(steps) if len(steps) >= 0.8 * (len(numbers) - 1) else 0
    return bool(usual != 0 and np.mean(np.abs(steps / usual - 1) < 0.11) >= 0.7)


def _is_packed(numbers: Numbers) -> bool:
    return len(_known(numbers)) > 4 and packed_dates(_known(numbers)) is not None


def _gives_dates(numbers: Numbers) -> bool:
    return len(_known(numbers)) > 0 and numbers_as_times(_known(numbers)).dtype.kind == "M"


def _within(numbers: Numbers, low: int, high: int) -> bool:
    """Tell whether nearly all numbers are whole and in a range."""
    return bool(np.mean((numbers >= low) & (numbers <= high) & (numbers.round() == numbers)) > 0.9)


def _keys(table: Table, parts: Parts) -> Numbers:
    """Return (row, part): the parts of each row's time, coarsest first."""
    if "date" in parts and table.kinds[parts["date"]] is Kind.DATE:
        cells = np.array(table.column(parts["date"]))
        days = np.cumsum(np.append(False, cells[1:] != cells[:-1]))
        return np.column_stack([days, *(lenient_numbers(table, place) for place in list(parts.values())[1:])])
    return np.column_stack([lenient_numbers(table, place) for place in parts.values()])


def _distinct_share(keys: Numbers) -> float:
    # A blank year stands for the year above, so blanks count as equal.
    return len(np.unique(np.nan_to_num(keys), axis=0)) / len(keys)


def _runs_one_way(keys: Numbers, numbers: Numbers) -> bool:
    """Tell whether numbers only rise, or only fall, from row to row while the coarser parts of the time stay."""
    steps = np.diff(numbers)[(np.diff(np.nan_to_num(keys), axis=0) == 0).all(axis=1)]
    return bool(min(np.sum(steps > 0), np.sum(steps < 0)) <= 0.05 * np.count_nonzero(steps))


def _is_named_for(role: str, table: Table, place: int) -> bool:
    """Tell whether a column's name gives it a role. Months may also be known by their own names in the cells."""
    named = role_of(table.names[place])
    kind = table.kinds[place]
    if role != "month":
        # After the hour, "mm" and "mn" are the minute. After a date, "time" is the time of day.
        return kind is Kind.NUMBER and (named, role) in ((role, role), ("month", "minute"), ("time", "hour"))
    if kind is Kind.TEXT:
        months = lenient_numbers(table, place)
        return _within(months, 1, 12) and (
            len(set(_known(months))) > 1 or month_number(table.column(place)[0]) is not None
        )
    return named == "month" and bool(np.isin(lenient_numbers(table, place), np.arange(1, 13)).mean() >= 0.5)


def _named_part(table: Table, role: str, parts: Parts) -> int | None:
    unused = (place for place in range(len(table.kinds)) if place not in parts.values())
    return next((place for place in unused if _is_named_for(role, table, place)), None)


def _unnamed_part(table: Table, role: str, parts: Parts) -> int | None:
    """Return the column near the start of the rows whose numbers behave like a finer part of the time."""
    keys = _keys(table, parts)
    first = next(iter(parts.values()))
    free = [place for place in table.places(Kind.NUMBER)[:-1] if place not in parts.values()][:3]
    numbers = {place: lenient_numbers(table, place) for place in free}
    # After the year the parts come in order. Before it, a constant is more likely a day or a station than the month.
    free.sort(key=lambda place: (place < first and len(set(_known(numbers[place]))) == 1, place > first))
    for place in free:
        fits = _within(numbers[place], *_RANGES[role])
        if role == "day" and "month" not in parts:
            fits = _within(numbers[place], 1, 366) and bool(np.nanmax(numbers[place]) > 300)
        elif role == "hour":
            fits |= _within(numbers[place], 0, 2400) and _within(numbers[place] % 100, 0, 59)
        if fits and _runs_one_way(keys, numbers[place]):
            return place
    return None


def _refined(table: Table, parts: Parts, roles: tuple[str, ...]) -> Parts:
    """Add finer parts of the time, for as long as the coarser ones repeat from row to row.

    Where the rows already differ, a column named "hr" is no hour, and may be a heart rate.
    """
    parts = dict(parts)
    for role in roles:
        if (role == "hour" and not {"day", "date"} & parts.keys()) or (role == "minute" and "hour" not in parts):
            break
        distinct = _distinct_share(_keys(table, parts))
        place = _named_part(table, role, parts) if distinct < 0.9 or role == "month" else None
        if place is None and distinct < 0.6 and role != "quarter":
            place = _unnamed_part(table, role, parts)
        if place is not None:
            parts[role] = place
    return parts


def _calendar(table: Table, year: int) -> Parts:
    return _refined(table, {"year": year}, tuple(_RANGES))


def _calendar_parts(table: Table) -> Parts:
    """Find the columns of the year and its finer parts, by their names or else by what they hold."""
    year = _named_part(table, "year", {})
    if year is not None:
        return _calendar(table, year)
    early = table.places(Kind.NUMBER)[:-1][:4] if len(table.rows) > 2 else []
    for low, high in ((1000, 2999), (0, 99)):
        for place in early:
            years = lenient_numbers(table, place)
            if not (_within(years, low, high) and np.isin(np.diff(years) % 100, (0, 1, 99)).mean() > 0.9):
                continue
            parts = _calendar(table, place)
            varies = {role: len(set(table.column(part))) > 1 for role, part in parts.items()}
            is_dated = (varies.get("month") or "day" in parts) and np.ptp([*parts.values()]) == len(parts) - 1
            # A station's number is constant, and small numbers are common. Neither is a year without a month beside it.
            if low > 0 and (varies["year"] or is_dated):
                return parts
            if is_dated and not table.names[place] and _distinct_share(_keys(table, parts)) > 0.9:
                return parts
    return {}


def _whole_times(table: Table) -> list[int]:
    """Return the columns of numbers that each tell the whole time, with dates before mere counters."""
    numeric = table.places(Kind.NUMBER)
    first = next((place for place in numeric[:-1] if len(set(table.column(place))) > 1), numeric[0])
    found: dict[int, tuple[bool, bool]] = {}
    for place in numeric:
        name = table.names[place]
        role = role_of(name) if name else None
        is_last = place == numeric[-1]
        if re.fullmatch("values?|y", plain(name)):
            continue
        numbers = lenient_numbers(table, place)
        is_named = role in ("date", "time") and not is_last
        # A later column of dates, such as the end of each week, counts only where nothing before it dates the rows.
        is_first_dates = not is_last and not any(dated for dated, _ in found.values()) and _is_packed(numbers)
        if is_named or is_first_dates or ((role or place == first) and _is_steady(numbers)):
            found[place] = _gives_dates(numbers), is_named
    return sorted(found, key=found.__getitem__, reverse=True)


def _by_column(table: Table, place: int) -> Parts:
    """Return the parts of the time that starts in one column."""
    if table.kinds[place] is Kind.NUMBER:
        if role_of(table.names[place]) == "year" or _within(lenient_numbers(table, place), 1000, 2999):
            return _calendar(table, place)
        is_week = stem(table.names[place]) in ("week", "wk") and _within(lenient_numbers(table, place), 1, 53)
        year = _named_part(table, "year", {}) if is_week else None
        if year is not None:
            return {"year": year, "week": place}
        if not _is_packed(lenient_numbers(table, place)):
            return {"date": place}
    return {"date": place} if Kind.CLOCK in table.kinds else _refined(table, {"date": place}, ("hour", "minute"))


def _note(table: Table, parts: Parts, others: list[int]) -> str:
    """Say which columns date the rows, unless their names leave no doubt."""
    if not parts:
        return "Found no times, so the rows are numbered from 1; --time names a column that dates them."
    others = [place for place in others if place not in parts.values() and role_of(table.label(place)) != "counter"]
    if not others and all(table.names[place] or table.kinds[place] is Kind.DATE for place in parts.values()):
        return ""
    taken = ", ".join(f"{table.label(place)!r} for the {role}" for role, place in parts.items())
    left = f", not {' or '.join(repr(table.label(place)) for place in others)}" if others else ""
    return f"Took {taken}{left}; --time names another column to date the rows."


def find_dating(table: Table, source: Source) -> Dating:
    """Choose the columns that date a table's rows: the user's, written dates, a year with its parts, or numbers."""
    numeric = table.places(Kind.NUMBER)
    roles = {place: role_of(table.label(place)) for place in numeric}
    whole = _whole_times(table)
    # A date that never changes, such as the day of issue, comes last.
    written = sorted(table.places(Kind.DATE), key=lambda place: len(set(table.column(place))) == 1)
    if written:
        parts = _by_column(table, written[0])
        spent = {place for place in numeric if roles[place] not in (None, "counter")}
        spent |= {place for place in whole if roles[place]}
        spent = (spent if spent < {*numeric} else set()) | {*parts.values()}
    elif len(numeric) == 1 and source.time is None:
        is_time = bool(whole) and roles[numeric[0]] in ("year", "date", "time") and not source.undated
        return Dating({}, {*numeric} if is_time else set(), _note(table, {}, []) if len(table.kinds) > 1 else "")
    else:
        parts = _calendar_parts(table)
        spent = {*parts.values(), *whole} | {place for place in numeric if parts and roles[place] in ("day", "quarter")}
        finer = [
            place for place in whole if roles[place] in ("date", "time") or _is_packed(lenient_numbers(table, place))
        ]
        if len(parts) < 2 and (finer or (whole and not parts)):
            parts = _by_column(table, finer[0] if parts else whole[0])
        spent |= {*parts.values()}
        if spent >= {*numeric} and roles[numeric[-1]] not in ("year", "month", "day"):
            spent.discard(numeric[-1])
    if source.time is None:
        return Dating(parts, spent, _note(table, parts, written + whole))
    labels = [table.label(place) for place in range(len(table.kinds))]
    parts = _by_column(table, find(source.time, labels, "--time", source))
    return Dating(parts, {place for place in spent if roles.get(place)} | {*parts.values()})
