"""Dates that are written as text, as people, spreadsheets and data centres write them."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeline.months import to_months
from pipeline.series.reading.names import plain
from pipeline.series.reading.numeric_times import Dates, from_parts, note_century, with_centuries
from pipeline.series.reading.periods import month_number, period_number
from pipeline.series.reading.source import Source
from pipeline.series.reading.timeline import coverage

_ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}

CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_FILLERS = re.compile(
    r"(?<![a-z])(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|del?|at|[mtz])(?![a-z])"
    r"|[年月日]"
)
_SEASON = re.compile(r"(?:(\d{4})[- ])?([a-z][-/a-z]+)(?(1)| (\d{4}))")
# As ISO 8601 and CPT write an interval: 1981-06/09, 1981-06-01/09-30 or 1981-12/1982-02.
_INTERVAL = re.compile(r"(\d{4}-\d\d(?:-\d\d)?)/(?:\d{4}-)?\d\d(?:-\d\d)?")
# Some ways of counting weeks begin at 0, and none passes 53.
_WEEK = re.compile(r"(\d{4})[- ]?w([0-4]?\d|5[0-3])")


class _Stamp(NamedTuple):
    """A date's two or three parts in the order written, its time of day, and its zone's offset, both in seconds."""

    parts: tuple[str, ...]
    seconds: int
    offset: int


@lru_cache(maxsize=2**16)
def _stamp(cell: str) -> _Stamp | None:
    """Split a cell that is spelled like a date, or return None."""
    text = plain(cell)
    seconds = 0
    offset = 0
    if interval := _INTERVAL.fullmatch(text):
        text = interval[1]
    if clock := CLOCK.search(text):
        seconds = seconds_of_day(clock[0])
        (sign, hours, minutes) = clock.groups()[4:]
        offset = int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes or 0)) if sign else 0
        text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text[: clock.start()])
    if week := _WEEK.fullmatch(text):
        with suppress(ValueError):  # A week outside the years 1 to 9999 is no date.
            monday = date.fromisocalendar(int(week[1]), 1, 1).toordinal() + 7 * (int(week[2]) - 1)
            text = date.fromordinal(monday).isoformat()
    if season := _SEASON.fullmatch(text):
        month = period_number(season[2])
        if month:
            return _Stamp((season[1] or season[3], str(month)), seconds, offset)
    # Numbers with spaces, signs or decimal commas can look like dates.
    if re.fullmatch(r"[-+.,\d]+( +[-+.,\d]+)+|[-+].*|.*\d,\d\d?(\D.*)?|.*\d\.\d+,\d.*", text):
        return None
    text = _FILLERS.sub(" ", text)
    parts = tuple(re.findall(r"q[1-4]|\d+|[^-/.,_' \d]+", text))
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) not in (2, 3) or len(words) > 1 or any(len(part) > 4 for part in parts if part not in words):
        return None
    return _Stamp(parts, seconds, offset) if all(map(month_number, words)) else None


def seconds_of_day(cell: str) -> int:
    """Return the seconds since midnight of a time of day such as ``6:30 PM``, or 0 for any other cell."""
    clock = CLOCK.search(cell.lower())
    if not clock:
        return 0
    hour, minute, second, half = clock.groups()[:4]
    hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return 3600 * hour + 60 * int(minute) + int(second or 0)


def is_date(cell: str) -> bool:
    """Tell whether a cell that is not a number is spelled like a date."""
    return _stamp(cell) is not None


def _in_order(parts: tuple[str, ...], order: str) -> tuple[int, int, int] | None:
    """Return year, month and day, or None if the parts do not fit the order."""
    if parts[0].isdecimal() and len(parts[0]) > 2:
        order = "ymd"
    elif not parts[0].isdecimal():
        order = "mdy"
    elif not parts[1].isdecimal() and len(parts[-1]) == 4 and len(parts) == 3:
        order = "dmy"
    elif len(parts) == 2 and len(parts[1]) == 4 and parts[1].isdecimal():
        order = "mdy"
    named = dict(zip(order if len(parts) == 3 else order.replace("d", ""), parts, strict=True))
    year = named["y"]
    month = named["m"]
    day = named.get("d", "1")
    if not (year + day).isdecimal():
        return None
    found = int(year), month_number(month) or int(month), int(day)
    return found if 1 <= found[1] <= 12 and 1 <= found[2] <= 31 else None


def _read(stamps: list[_Stamp | None], order: str, first_year: int | None, short: bool) -> Dates:
    """Read dates in one order of day, month and year, with NaT for misfits. Years may be `short` of a century."""
    parts = [stamp and _in_order(stamp.parts, order) for stamp in stamps]
    fits = np.array([part is not None for part in parts])
    dates = np.full(len(parts), "NaT", dtype="datetime64[s]")
    if fits.any():
        years, months, days = np.array([part for part in parts if part]).T
        dates[fits] = from_parts(with_centuries(years, first_year) if short else years, months, days)
    return dates


def parse_dates(cells: list[str], lines: list[int], source: Source) -> Dates:
    """Read a column of dates in the one order of day, month and year that makes sense of them all."""
    stamps = [_stamp(cell) for cell in cells]
    full = [any(len(part) > 2 and part.isdecimal() for part in stamp.parts) for stamp in stamps if stamp]
    year_first = all(stamp and re.fullmatch(r"\d{4}", stamp.parts[0]) for stamp in stamps)
    given = "ymd" if year_first else source.dates
    orders = [given] if given else list(_ORDERS)
    readings = {order: _read(stamps, order, source.first_year, not all(full)) for order in orders}
    whole = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    if not whole:
        row = min((np.isnat(dates) for dates in readings.values()), key=np.sum).argmax()
        raise source.fault(
            f"{cells[row]!r} is not a date like the others. Write it as YYYY-MM-DD, or give --undated.", lines[row]
        )
    # Read the wrong way round, the firsts of the months are twelve days of each January: far from evenly spaced.
    even = {order: coverage(dates) for order, dates in whole.items()}
    best = max(even, key=even.__getitem__)
    rivals = [order for order in whole if (whole[order] != whole[best]).any()]
    for rival in rivals:
        if even[rival] > even[best] / 2:
            row = np.argmax(whole[rival] != whole[best])
            raise source.fault(
                f"{cells[row]!r} could have the {_ORDERS[best]} or the {_ORDERS[rival]}. "
                f"Give --dates {best} or --dates {rival}.",
                lines[row],
            )
    if rivals:
        day = whole[best][-1].astype("datetime64[D]")
        source.notes.append(f"Read the date {cells[-1]!r} as {day}; --dates gives another order of its parts.")
    if not any(full):
        note_century(int(to_months(whole[best].min())) // 12, source)
    seconds, offsets = np.array([stamp[1:] for stamp in stamps if stamp]).T
    # Local midnights name days, whatever the zone; other times go to UTC, which has no summer time.
    if seconds.any() and offsets.any():
        source.notes.append("Times are in UTC.")
        seconds = seconds - offsets
    return whole[best] + seconds.astype("timedelta64[s]")
