"""Time coordinates, in any calendar and any usual encoding, as months and days."""

import re
import warnings
from datetime import timedelta
from typing import Any, NamedTuple

import cftime
import numpy as np
from numpy.typing import NDArray

from pipeline.io.field.part import UNDATED, Times

# CF's name for each calendar, by a pattern in the models' own spellings once spaces and punctuation are gone:
# FMS's THIRTY_DAY_MONTHS, NEMO's 360d, MPAS's gregorian_noleap, ROMS's "365.25 days in every year".
_CALENDARS = {
    r"^360|thirty|^30day": "360_day",
    r"^36525|julian": "julian",
    r"^3652425|proleptic|iso8601": "proleptic_gregorian",
    r"^365|non?leap": "noleap",
    r"^366|allleap": "all_leap",
    r"^$|standard|gregorian": "standard",
}
_SECONDS = {
    r"ns|nanoseconds?": 1e-9,
    r"microseconds?": 1e-6,
    r"milliseconds?": 1e-3,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86_400.0,
    r"weeks?": 604_800.0,
}
_SINCE = re.compile(r"\s*(\w+?)s?\s+since\s+(-?\d+)(?:-(\d+))?(?:-(\d+))?(.*)", re.IGNORECASE)
_TEXT_DATE = re.compile(r"\s*(\d{4}|\d+(?=-))\D?(\d\d?)(?:\D?(\d\d?))?(?:\D?(\d\d))?(?:\D?(\d\d))?")


class Bounds(NamedTuple):
    """The two ends of each step's interval, on ``(step, 2)``, with their own units and calendar."""

    values: NDArray[Any]
    units: str
    calendar: str


def cf_calendar(name: str) -> str:
    """Return CF's name for a calendar, however a model spells it. Raises ValueError for an unknown one."""
    bare = re.sub(r"[^a-z\d]", "", name.lower())
    for pattern, calendar in _CALENDARS.items():
        if re.search(pattern, bare):
            return calendar
    raise ValueError(f"the calendar '{name}' is unknown")


def seconds_in(unit: str) -> float:
    """Return the length of a unit of time in seconds, or 0 if it has no fixed length."""
    return next((seconds for pattern, seconds in _SECONDS.items() if re.fullmatch(pattern, unit.lower())), 0.0)


def decode_times(
    values: NDArray[Any],
    units: str,
    calendar: str,
    *,
    seconds_later: NDArray[np.float64] | None = None,
) -> Times:
    """Date each step. Raises ValueError for an encoding that is not understood.

    Parameters
    ----------
    values, units, calendar
        A time coordinate and its attributes.
    seconds_later : (step,) array
        A forecast's lead, to add to each value. The units must count from a date.
    """
    if values.dtype.kind in "OSUT":
        return from_dates([_from_text(text, cf_calendar(calendar)) for text in values.astype(str)])
    # Single precision can round midnight on the first into the month before.
    margin = np.abs(np.spacing(values)) / 2 if values.dtype == np.float32 else 0
    values = values.astype(float)
    if not (since := _SINCE.match(units)):
        return _from_digits(values, units.lower(), calendar)
    if since[1].lower() in ("month", "mon", "year", "yr", "common_year"):
        elapsed = values * (1 if since[1].lower().startswith("mon") else 12)
        days = 0 if seconds_later is None else seconds_later / 86_400
        return _whole_months(int(since[2]) * 12 + (int(since[3] or 1) or 1) - 1 + elapsed + days * 12 / 365.25)
    dates = counted_dates(values + margin, units, calendar)
    if seconds_later is not None:
        dates = [date + timedelta(seconds=lead) for date, lead in zip(dates, seconds_later, strict=True)]
    return from_dates(dates)


def counted_dates(values: NDArray[np.float64], units: str, calendar: str) -> list[cftime.datetime]:
    """Return the dates of so many days, or shorter units, since an epoch."""
    if not (since := _SINCE.match(units)):
        raise ValueError("the units give no date to count from")
    # Some models count from 0000-00-00, by which they mean the first day of year 0.
    unit = since[1].lower()
    year = int(since[2])
    month = int(since[3] or 1) or 1
    day = int(since[4] or 1) or 1
    if unit == "nanosecond":
        unit = "second"
        values = values / 1e9
    calendar = cf_calendar(calendar)
    if year < 1 and calendar == "standard":
        calendar = "proleptic_gregorian"  # the mixed calendar has no year 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        epoch = f"{unit}s since {year:04d}-{month}-{day}{since[5]}"
        return list(cftime.num2date(values, epoch, calendar, has_year_zero=True if year < 1 else None))


def middles(stamps: Times, bounds: Bounds) -> tuple[Times, bool, NDArray[np.float64]]:
    """Move stamps from the ends of their intervals to the middles.

    Also return whether any interval held its stamp, and the days of each interval that starts in its step's month.

    CESM and others stamp a mean with the end of its interval, which is the first instant of the next month. A stamp
    stays as it is if it lies outside its bounds, as when a user has changed the stamps and left the bounds behind.
    """
    usable = (np.abs(bounds.values.astype(float)) < 9e18).all(axis=1)
    ends = np.sort(bounds.values[usable], axis=1)
    # Numbers that spell a date, such as 20001231, have no meaningful mean.
    halfway = ends.astype(float).mean(axis=1) if _SINCE.match(bounds.units) else ends[:, 0]
    start, middle, end = (decode_times(at, bounds.units, bounds.calendar) for at in (ends[:, 0], halfway, ends[:, 1]))
    stamp = stamps.instants[usable]
    months = end.instants - start.instants
    slack = 0.05 * np.minimum(months, 1)
    inside = (months > 0) & (stamp >= start.instants - slack) & (stamp <= end.instants + slack)
    # Move a stamp only if it could fall in the wrong month: at the end of its interval, or on the last day of the month
    # before. Any other stamp is more reliable than the middle, since tools invent bounds halfway between stamps.
    on_eve = (stamp <= start.instants + slack) & (stamps.days >= stamps.lengths - 1)[usable] & (months < 1.1)
    moves = inside & (on_eve | (stamp >= end.instants - slack))
    times = Times(*(array.copy() for array in stamps))  # type: ignore[arg-type]
    for whole, some in zip(times, middle, strict=True):
        whole[np.flatnonzero(usable)[moves]] = some[moves]
    spans = np.zeros(len(usable))
    spans[usable] = np.where(start.months == times.months[usable], months * start.lengths, 0)
    return times, bool(inside.any()), spans


def add_months(times: Times, months: int | NDArray[np.int64]) -> Times:
    """Move steps by whole months."""
    return times._replace(months=np.where(times.months == UNDATED, UNDATED, times.months + months))


def _from_text(text: str, calendar: str) -> cftime.datetime:
    """Read a date written year first, such as 2000-01, 20000115 or MPAS's 0041-06-01_00:00:00."""
    if not (found := _TEXT_DATE.match(text)):
        raise ValueError(f"'{text}' is not a date")
    year, month, day, hour, minute = (int(number or 0) for number in found.groups())
    calendar = "proleptic_gregorian" if calendar == "standard" else calendar
    return cftime.datetime(year, month, day or 1, hour, minute, calendar=calendar)


def from_dates(dates: list[cftime.datetime]) -> Times:
    """Split dates into months and days."""
    return Times(
        np.array([date.year * 12 + date.month - 1 for date in dates], dtype=np.int64),
        np.array([date.day - 1 + date.hour / 24 + date.minute / 1440 for date in dates], dtype=float),
        np.array([date.daysinmonth for date in dates], dtype=float),
    )


def _whole_months(months: NDArray[np.float64]) -> Times:
    # The margin keeps 1990.083, which is February to three decimals, out of January.
    whole = np.floor(months + 0.01)
    return Times(whole.astype(np.int64), np.maximum(months - whole, 0) * 30, np.full(len(months), 30.0))


def _from_digits(values: NDArray[np.float64], units: str, calendar: str) -> Times:
    """Read numbers that spell the date: YYYYMMDD.f, YYYYMM, decimal years, or a climatology's months 1 to 12."""
    whole = values.astype(np.int64)
    if "%y%m%d" in units or (whole >= 10_000_101).all():
        calendar = cf_calendar(calendar)
        dates = [cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=calendar) for day in whole]
        times = from_dates(dates)
        return times._replace(days=times.days + values - whole)
    if ("%y%m" in units or (whole >= 100_001).all()) and ((whole % 100 >= 1) & (whole % 100 <= 12)).all():
        return _whole_months(whole // 100 * 12 + whole % 100 - 1.0)
    if ((values >= 1000) & (values < 3000)).all() and ("year" in units or (values != whole).any()):
        return _whole_months(values * 12)
    if np.array_equal(values, np.arange(1, 13)):
        return _whole_months(values + 11)
    raise ValueError("the numbers are not dates")
