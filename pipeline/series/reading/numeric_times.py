"""Dates that are written as numbers: 202403, 2024.21, years of two digits, spreadsheet serials and Unix times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.months import to_dates
from pipeline.series.reading.source import Source
from pipeline.series.reading.timeline import coverage

Dates = NDArray[np.datetime64]
Numbers = NDArray[np.float64]
_LATEST_YEAR = 2050


def from_parts(years: NDArray[Any], months: NDArray[Any], days: NDArray[Any] | int = 1) -> Dates:
    """Return dates, with NaT for those that do not exist."""
    starts = to_dates(years * 12 + months - 1)
    dates = starts + (np.asarray(days, dtype=np.int64) - 1) * np.timedelta64(1, "D")
    exists = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == starts)
    return np.where(exists, dates, np.datetime64("NaT", "s"))


def from_day_of_year(years: NDArray[Any], days: NDArray[Any]) -> Dates:
    """Return the dates of days that are counted from 1 on 1 January."""
    return from_parts(years, np.ones_like(years)) + (days - 1).astype("timedelta64[D]")


def with_centuries(years: NDArray[Any], first_year: int | None = None) -> NDArray[Any]:
    """Complete years of two digits, so that they run on from 99 to 00.

    They take their century from a full year among them. Failing that, the earliest lies in the century of
    `first_year`, or else the latest lies in 1951-2050.
    """
    running = np.unwrap(years % 100, period=100)
    known = np.argmax(years >= 100)
    if years[known] >= 100:
        return np.where(years >= 100, years, running + years[known] - running[known])
    if first_year is None:
        return running + (_LATEST_YEAR - running.max()) // 100 * 100
    return running + (first_year // 100 - running.min() // 100) * 100


def note_century(first: int, source: Source) -> None:
    """Say which year the earliest of some two-digit years was taken for, or refuse a `--first-year` that is not it."""
    if source.first_year is None:
        source.notes.append(f"Took the two-digit years to begin in {first}; --first-year sets another century.")
    elif source.first_year != first:
        raise source.fault(
            f"--first-year is {source.first_year}, but the earliest year ends in {first % 100:02d}. Give it in full."
        )


def full_years(years: Numbers, source: Source, *, padded: bool = False) -> Numbers:
    """Return a column of years, with centuries if they have only two digits.

    Years that count up from 0 or 1 are those of a model run, and stay, unless they are `padded` as in ``01``.
    """
    if years.min() < 0 or years.max() >= 1000:
        is_mixed = 0 <= years.min() < 100 and not ((years >= 100) & (years < 1000)).any()
        if not is_mixed or np.abs(np.diff(with_centuries(years))).max() > 1:
            return years
        source.notes.append("Gave the two-digit years the century of the full years beside them.")
        return with_centuries(years)
    if years.max() >= 100 and source.first_year is not None:  # They count from a run's start, or from 1900.
        return years + source.first_year - years.min() // 1
    crosses_century = (np.abs(np.diff(years)) > 50).any()
    if years.max() >= 100 or (years.min() < 2 and not (padded or crosses_century or source.first_year is not None)):
        source.notes.append("Took the years as they stand, as a model's; --first-year gives the year of the first.")
        return years
    years = with_centuries(years, source.first_year)
    note_century(int(years.min()), source)
    return years


def packed_dates(numbers: Numbers) -> Dates | None:
    """Read YYYYMM, YYYYDDD, or YYYYMMDD with any of hours, minutes and seconds. Return None for other numbers."""
    if (numbers % 1).any() or not 1e5 <= numbers.min() <= numbers.max() < 1e14:
        return None
    digits = len(str(int(numbers.max())))
    if not 1500 <= numbers.min() / 10 ** (digits - 4) < 2500:
        return None
    if digits == 7:
        days = numbers % 1000
        # Only the jump at the turn of a year tells these from a count.
        fits = ((days >= 1) & (days <= 366)).all() and np.ptp(numbers // 1000) > 0
        return from_day_of_year(numbers // 1000, days) if fits else None
    if digits % 2:
        return None
    full = numbers.astype(np.int64) * 10 ** (14 - digits)
    month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
    dates = from_parts(full // 10**10, month, day if digits > 6 else 1)
    # One date that does not exist is a slip to point out; many mean that these are no dates.
    if (np.isnat(dates) | (hour > 24) | (minute > 59)).mean() > 0.1:
        return None
    return dates + (3600 * hour + 60 * minute + second).astype("timedelta64[s]")


def packed_without_century(
    numbers: Numbers, first_year: int | None = None, *, named_date: bool = False
) -> Dates | None:
    """Read YYMM or YYMMDD, which have to fill most of an evenly spaced record to be believed."""
    if (numbers % 1).any() or numbers.min() < 1 or numbers.max() >= 1e6:
        return None
    as_months = numbers, 1, 12
    as_days = numbers // 100, numbers % 100, 1 if named_date else 2
    for year_months, days, fewest_months in (as_months, as_days):
        # Within one year, or one month, such dates cannot be told from a count.
        if year_months.max() < 1e4 and len(np.unique(year_months % 100)) >= fewest_months and len(numbers) > 12:
            dates = from_parts(with_centuries(year_months // 100, first_year), year_months % 100, days)
            if not np.isnat(dates).any() and coverage(dates) > 0.5:
                return dates
    return None


def are_packed_dates(numbers: Numbers) -> bool:
    """Tell whether numbers are dates such as 20240301 that run one way."""
    steps = np.sign(np.diff(numbers))
    if len(numbers) < 5 or not steps.any() or max(np.mean(steps >= 0), np.mean(steps <= 0)) <= 0.9:
        return False
    return packed_dates(numbers) is not None or packed_without_century(numbers) is not None


def _from_years(years: Numbers) -> Dates | None:
    """Read whole years, YYYY.MM, or decimal years that step by months."""
    hundredths = (years % 1 * 100).round(6)
    if np.isin(hundredths, np.arange(1, 13)).all() and len(np.unique(hundredths)) > 1:
        return from_parts(years // 1, hundredths)
    # Decimal years mark either the start of each month or its middle.
    for middle in (0, 0.5):
        months = years * 12 - middle
        if np.abs(months - months.round()).max() < 0.15:
            return to_dates(months.round())
    return None


def serial_dates(days: Numbers) -> Dates:
    """Read the numbers that a spreadsheet shows for dates that have lost their format, to the minute."""
    return np.datetime64("1899-12-30", "s") + (days * 1440).round().astype("timedelta64[m]")


def _other_dates(numbers: Numbers, *, named_date: bool) -> Dates | None:
    """Read years, MM.YYYY, Unix times in seconds or milliseconds, or a spreadsheet's serial days."""
    low = numbers.min()
    high = numbers.max()
    if low >= 1000 and high < 3000:
        return _from_years(numbers)
    if low >= 1 and high < 13:
        years = (numbers % 1 * 1e4).round(4)
        are_years = (years % 1 == 0).all() and years.min() > 1500 and np.ptp(years) < len(years)
        return from_parts(years, numbers // 1) if are_years else None
    if (numbers % 1 == 0).all() and low >= 1e5 and 1e8 < high < 5e12:
        return (numbers / (1000 if high > 1e11 else 1)).astype(np.int64).astype("datetime64[s]")
    if low >= 1 and 10_000 < high < 80_000:
        serial = serial_dates(numbers)
        monthly = np.isin(np.abs(np.diff(numbers)), (28, 29, 30, 31)).all() and len(set(np.diff(numbers))) > 1
        return serial if named_date or monthly else None
    return None


def numbers_as_times(numbers: Numbers, source: Source | None = None, *, named_date: bool = False) -> NDArray[Any]:
    """Return the dates that a column of numbers stands for, or else the numbers themselves.

    Parameters
    ----------
    source
        Gives the user's first year and takes the notes. None for a trial reading.
    named_date
        Whether the column's name says that it holds dates.
    """
    dates = packed_dates(numbers)
    if dates is not None:
        return dates
    first_year = source.first_year if source else None
    dates = packed_without_century(numbers, first_year, named_date=named_date)
    if dates is not None:
        if source:
            note_century(int(dates.min().astype("datetime64[Y]").astype(int)) + 1970, source)
        return dates
    dates = _other_dates(numbers, named_date=named_date)
    return numbers if dates is None else dates
