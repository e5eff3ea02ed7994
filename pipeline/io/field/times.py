"""Time coordinates, in any calendar and any usual encoding, as months and days."""

import re
import warnings
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from pipeline.io.field.part import Times

_CALENDARS = {
    "": "standard",
    "360": "360_day",
    "360d": "360_day",
    "365": "noleap",
    "365d": "noleap",
    "no_leap": "noleap",
}
_SINCE = re.compile(r"\s*(\w+?)s?\s+since\s+(-?\d+)(?:-(\d+))?(?:-(\d+))?(.*)", re.IGNORECASE)


def decode_times(values: NDArray[Any], units: str, calendar: str, bounds: NDArray[Any] | None = None) -> Times:
    """Date each step. Raises ValueError for an encoding that is not understood."""
    calendar = _CALENDARS.get(calendar.strip().lower(), calendar.strip().lower())
    if values.dtype.kind in "OSUT":
        digits = [re.sub(r"\D", "", str(text))[:8] for text in values]
        return _from_digits(np.array(digits, dtype=float), "", calendar)
    # Single precision can round midnight on the first into the month before.
    margin = np.abs(np.spacing(values)) / 2 if values.dtype == np.float32 else 0
    values = values.astype(float)
    if not (since := _SINCE.match(units)):
        return _from_digits(values, units.lower(), calendar)
    if bounds is not None:
        # CESM and others stamp a mean with the end of its interval, which is the first instant of the next month.
        start, end = bounds.astype(float).T
        values = np.where((start < values) & (values == end), (start + end) / 2, values)
    unit, year, month, day = since[1].lower(), int(since[2]), int(since[3] or 1), int(since[4] or 1)
    if unit in ("month", "mon", "year", "yr"):
        elapsed = values * (12 if unit.startswith("y") else 1)
        return _whole_months(year * 12 + month - 1 + elapsed)
    if unit == "nanosecond":
        unit, values = "second", values / 1e9
    if year < 1 and calendar in ("standard", "gregorian"):
        calendar = "proleptic_gregorian"  # the mixed calendar has no year 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        dates = cftime.num2date(values + margin, f"{unit}s since {year:04d}-{month}-{day}{since[5]}", calendar)
    return from_dates(list(dates))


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
