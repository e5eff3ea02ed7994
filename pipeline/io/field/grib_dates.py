"""The time that a GRIB record is valid for. A record's own date is the start of the forecast that made it."""

from datetime import timedelta
from typing import NamedTuple

import cftime
import eccodes

# Units of time in WMO's code table 4.4, as hours. A month (3) has no fixed length, and is added to the date instead.
_HOURS = {0: 1 / 60, 1: 1, 2: 24, 10: 3, 11: 6, 12: 12, 13: 1 / 3600, 254: 1 / 3600}
_MONTH = 3
# GRIB1's indicators of a statistic, such as a mean or a sum, over the one interval from P1 to P2.
_ONE_INTERVAL = (2, 3, 4, 5)
_SHORTEST_MONTH, _LONGEST_MONTH = 27, 32  # days


class GribDates(NamedTuple):
    """When a record's forecast started, and when the record is valid."""

    start: cftime.datetime
    valid: cftime.datetime  # for a mean, a time well inside its interval, whose end may lie in the next month
    span: float  # the days that its mean covers, or 0
    lead: int  # months from the start's month to the valid one
    step: float  # hours from the start to the valid time

    @property
    def monthly(self) -> bool:
        """Whether the record is known to be the mean of a month."""
        return self.span >= _SHORTEST_MONTH


def grib_dates(record: int) -> GribDates:
    """Date a record, given ecCodes' handle of it."""
    start = _instant(record, "")
    valid, span = _valid_in_edition_1(record, start) if integer(record, "edition") == 1 else _valid(record, start)
    if span >= _SHORTEST_MONTH:
        valid = _middle_of_month(valid.year, valid.month)
    # Members that start late in one month count as starting in the next, which ECMWF calls forecast month 1.
    lead = (integer(record, "forecastMonth") or 1 + 12 * (valid.year - start.year) + valid.month - start.month) - 1
    return GribDates(start, valid, span, lead, (valid - start) / timedelta(hours=1))


def integer(record: int, key: str) -> int:
    """Return a key of a record, or 0 if the record lacks it."""
    return eccodes.codes_get(record, key, int) if eccodes.codes_is_defined(record, key) else 0


def _instant(record: int, suffix: str) -> cftime.datetime:
    year, month, day, hour, minute = (
        integer(record, key + suffix) for key in ("year", "month", "day", "hour", "minute")
    )
    return cftime.datetime(year, month, day, hour, minute)


def _middle_of_month(year: int, month: int) -> cftime.datetime:
    return cftime.datetime(year + (month - 1) // 12, (month - 1) % 12 + 1, 15)


def _middle(first: cftime.datetime, last: cftime.datetime) -> tuple[cftime.datetime, float]:
    """Return the middle of an interval, and its days.

    NCEP's monthly means have meaningless end dates, so an implausible interval is dated by its start.
    """
    days = (last - first) / timedelta(days=1)
    return (first + (last - first) / 2, days) if 0 < days <= _LONGEST_MONTH else (first, 0)


def _valid(record: int, start: cftime.datetime) -> tuple[cftime.datetime, float]:
    """Return the valid time of a GRIB2 record, and the days that its mean covers."""
    unit = integer(record, "indicatorOfUnitOfTimeRange")
    lead = integer(record, "forecastTime")
    if unit == _MONTH:
        return _middle_of_month(start.year, start.month + lead), _LONGEST_MONTH
    first = start + timedelta(hours=lead * _HOURS.get(unit, 0))
    if not integer(record, "yearOfEndOfOverallTimeInterval"):
        return first, 0
    try:
        return _middle(first, _instant(record, "OfEndOfOverallTimeInterval"))
    except ValueError:  # the end was left unset
        return first, 0


def _valid_in_edition_1(record: int, start: cftime.datetime) -> tuple[cftime.datetime, float]:
    # ECMWF writes a seasonal forecast's monthly mean as an instant at the month's end, and names the month apart.
    year, month = divmod(integer(record, "verifyingMonth"), 100)
    if year and 1 <= month <= 12:
        return _middle_of_month(year, month), _LONGEST_MONTH
    indicator, unit, first, last = (
        integer(record, key) for key in ("timeRangeIndicator", "unitOfTimeRange", "P1", "P2")
    )
    if unit == _MONTH:
        return _middle_of_month(start.year, start.month + first), _LONGEST_MONTH
    hours = timedelta(hours=_HOURS.get(unit, 0))
    if indicator in _ONE_INTERVAL:
        return _middle(start + first * hours, start + last * hours)
    # The record is an instant, or a mean over many forecasts. Such a mean carries the date of its first forecast, which
    # may start on the evening before the month, so use the validity date.
    day = integer(record, "validityDate")
    time = integer(record, "validityTime")
    return cftime.datetime(day // 10000, day // 100 % 100, day % 100, time // 100), 0
