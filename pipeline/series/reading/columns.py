"""Reading the series of a table, which run down its columns or, a year to a row, along its rows."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.series.reading.cells import SPACES, Kind, kind_of
from pipeline.series.reading.dates import parse_dates, seconds_of_day
from pipeline.series.reading.names import role_of
from pipeline.series.reading.numbers import has_time, is_time_gap, parse_numbers
from pipeline.series.reading.numeric_times import Numbers, from_day_of_year, from_parts, full_years, numbers_as_times
from pipeline.series.reading.periods import heading_number, is_season, period_number
from pipeline.series.reading.source import Column, Offer, Source
from pipeline.series.reading.tables import Table
from pipeline.series.reading.time_columns import Dating, Parts, find_dating, lenient_numbers

_TWO_YEARS = re.compile(r"(\d{4}|\d\d)[-/](\d\d)?\d\d")


def _time_numbers(table: Table, cells: list[str], source: Source) -> Numbers:
    """Read the cells of a column of times, or of a part of them, as numbers."""
    cells = [cell if cell.isdecimal() else str(period_number(cell) or cell) for cell in cells]
    for cell, row in zip(cells, table.rows, strict=True):
        if kind_of(cell) is not Kind.NUMBER:
            raise source.fault(f"{cell!r} is not a time like the others. Mend it, or delete the row.", row.line)
    numbers = parse_numbers(cells, table.lines, table.separator, source)
    for place in np.flatnonzero(np.abs(numbers) > 1e15)[:1]:
        raise source.fault(f"{cells[place]!r} is too large for a time. Mend it, or give --undated.", table.lines[place])
    return numbers


def _years(table: Table, place: int, source: Source) -> Numbers:
    """Read a column of years, in which a blank stands for the year above."""
    cells: list[str] = []
    for cell in table.column(place):
        cells.append(cell or (cells[-1] if cells else ""))
    if all(re.fullmatch(r"[12][.,]\d{3}", cell) for cell in cells):  # A spreadsheet set the thousands apart.
        cells = [cell[0] + cell[2:] for cell in cells]
    years = _time_numbers(table, cells, source)
    if all(re.fullmatch(r"\d{4}", cell) for cell in cells):
        return years
    return full_years(years, source, padded=any(re.fullmatch(r"0\d", cell) for cell in cells))


def _time_of_day(table: Table, parts: Parts, source: Source) -> NDArray[np.timedelta64]:
    """Read the columns of hours and minutes. Hours above 24 are written as HHMM."""
    hours, minutes = (
        _time_numbers(table, table.column(parts[role]), source) if role in parts else np.zeros(len(table.rows))
        for role in ("hour", "minute")
    )
    if hours.max() > 24:
        hours, minutes = np.divmod(hours, 100)
    return (60 * hours + minutes).round().astype("timedelta64[m]")


def _note_season(name: str, source: Source) -> None:
    if is_season(name):
        source.notes.append(
            f"Dated each season by its second month: {name!r} is month {heading_number(name)}; "
            "--shift-months moves the dates."
        )


def _season_years(years: Numbers, months: Numbers) -> Numbers:
    """Return the year of each season's second month. A December-January that closes its year lies in the next."""
    closes = (np.diff(years) == 0) & (np.diff(months) == -11)
    return years + np.append(False, closes)


def _week_starts(years: Numbers, weeks: Numbers, source: Source) -> NDArray[np.datetime64]:
    """Return the Mondays of ISO weeks, of which the first is the one that holds 4 January."""
    source.notes.append("Took the weeks for ISO weeks, and dated each by its Monday.")
    fourth = from_parts(years, np.ones_like(years), 4).astype("datetime64[D]")
    monday = np.busday_offset(fourth, 0, roll="backward", weekmask="Mon")
    return (monday + (7 * (weeks - 1)).astype("timedelta64[D]")).astype("datetime64[s]")


def _calendar_times(table: Table, parts: Parts, source: Source) -> NDArray[Any]:
    years = _years(table, parts["year"], source)
    if len(parts) == 1:
        return numbers_as_times(years)
    finer = {role: _time_numbers(table, table.column(parts[role]), source) for role in parts.keys() - {"year"}}
    if "week" in finer:
        return _week_starts(years, finer["week"], source)
    if "month" in finer:
        first_month = table.column(parts["month"])[0]
        if is_season(first_month):
            _note_season(first_month, source)
            years = _season_years(years, finer["month"])
    if "month" in finer or "quarter" in finer:
        months = finer["month"] if "month" in finer else 3 * finer["quarter"] - 2
        return from_parts(years // 1, months, finer.get("day", 1))
    return from_day_of_year(years // 1, finer["day"])


def row_times(table: Table, parts: Parts, source: Source) -> NDArray[Any]:
    """Read the time of each row."""
    clocks = [table.column(place) for place in table.places(Kind.CLOCK)[:1]]
    if "year" in parts:
        times = _calendar_times(table, parts, source)
    elif table.kinds[parts["date"]] is Kind.NUMBER:
        numbers = _time_numbers(table, table.column(parts["date"]), source)
        is_named = source.time is not None or role_of(table.label(parts["date"])) in ("date", "time")
        times = numbers_as_times(numbers, source, named_date=is_named)
    else:
        cells = [" ".join(cells) for cells in zip(table.column(parts["date"]), *clocks, strict=True)]
        times = parse_dates(cells, table.lines, source)
        clocks = []
    if times.dtype.kind != "M":
        return times
    for row in np.flatnonzero(np.isnat(times))[:1]:
        raise source.fault("this date does not exist. Mend it, or delete the row.", table.lines[row])
    if clocks and len(np.unique(times)) < len(times):
        return times + np.array([seconds_of_day(cell) for cell in clocks[0]], "timedelta64[s]")
    return times + _time_of_day(table, parts, source)


def _values(cells: list[str], lines: list[int], table: Table, source: Source) -> Numbers:
    values = parse_numbers(cells, lines, table.separator, source)
    if table.code:
        values[values == parse_numbers([table.code], [0], table.separator, source)] = np.nan
    return values


def _check_whole(table: Table, rows: slice, source: Source) -> None:
    """Refuse a short row where only spaces separate the cells, since nothing shows which of them is left out."""
    for row in table.rows[rows] if table.separator == SPACES else ():
        if len(row.cells) <= table.places(Kind.NUMBER)[-1]:
            raise source.fault(
                f"this row has {len(row.cells)} of {len(table.kinds)} cells. Write NA for each that is missing.",
                row.line,
            )


def _month_columns(table: Table) -> dict[int, int]:
    """Return the place of each month's column, from left to right, if the table has a row for each year."""
    filled = [place for place, kind in enumerate(table.kinds) if kind is not Kind.MISSING]
    months: dict[int, int] = {}
    for place, name in enumerate(table.names):
        months.setdefault(heading_number(name) or 0, place)
    months.pop(0, None)
    # Nearly all months, or seasons that cover the year evenly. A few months alone are yearly series.
    if len(months) >= 10 or (len(months) >= 4 and {*np.diff(sorted(months))} == {12 / len(months)}):
        return months
    twelve = table.names[filled[0] + 1 : filled[0] + 13]
    # Months cut to one or two letters are known only by their order.
    lettered = "".join(name[:1] for name in twelve if len(name) <= 2).lower() == "jfmamjjasond"
    numbered = re.findall(r"[1-9]\d?", " ".join(table.names[filled[0] + 1 :]))[:12] == [str(n) for n in range(1, 13)]
    if len(table.rows) > 1 and (numbered or lettered or (not any(twelve) and len(filled) in (13, 14))):
        years = lenient_numbers(table, filled[0])
        # Small numbers that count up from 0 or 1 number the rows, unless they are headed as years.
        are_years = np.nanmin(years, initial=np.inf) >= 1000 or role_of(table.label(filled[0])) == "year"
        are_years |= years[0] > 1 and bool((years < 100).all())
        if are_years and np.isin(np.diff(years) % 100, (1, 99)).mean() > 0.8:
            return {month: filled[0] + month for month in range(1, 13)}
    return {}


def _row_years(table: Table, months: dict[int, int], source: Source) -> Numbers:
    """Return (row, month): the calendar year of each value in a table that has a row for each year."""
    named = [place for place, name in enumerate(table.names) if role_of(name) == "year"]
    others = [place for place, kind in enumerate(table.kinds) if kind in (Kind.NUMBER, Kind.DATE)]
    others = [place for place in named + others if place not in months.values()]
    if not others:
        raise source.fault("its columns are months, but none holds the year. Add a column of years.")
    place = others[0]
    order = np.array(list(months))
    # In a water year or a growing season, the months run on past December.
    turns = np.append(0, np.cumsum(np.diff(order) < 0))
    runs_on = turns[-1] == 1 and order[-1] < order[0]
    if not runs_on:
        turns = np.zeros_like(turns)
    spans = [_TWO_YEARS.fullmatch(cell) for cell in table.column(place)]
    if all(spans):
        firsts = [span[1] for span in spans if span]
        years = np.array(firsts, dtype=float)
        if len(firsts[0]) != 4:
            years = full_years(years, source, padded=True)
        return years[:, None] + turns
    if not runs_on:
        return _years(table, place, source)[:, None] + turns
    years = _years(table, place, replace(source, first_year=None))
    first = int(years.min())
    heading = table.names[months[order[0]]]
    if source.first_year is not None:
        years += source.first_year - first
    elif not (order[0] == 2 and is_season(heading)):  # JF and JFM open the row's own year.
        raise source.fault(
            f"each row runs on past December, so the first {heading!r} could lie in {first - 1} or in {first}. "
            f"Give --first-year {first - 1} or --first-year {first}."
        )
    return years[:, None] + turns


def _read_by_year(table: Table, months: dict[int, int], name: str, source: Source) -> Column:
    _check_whole(table, slice(-1), source)
    cells = [cell for row in zip(*map(table.column, months.values()), strict=True) for cell in row]
    lines = [line for line in table.lines for _ in months]
    values = _values(cells, lines, table, source)
    if source.undated:
        return Column(name, values, None, lines)
    _note_season(table.names[next(iter(months.values()))], source)
    return Column(name, values, from_parts(_row_years(table, months, source), np.array([list(months)])).ravel(), lines)


def _read_down(table: Table, place: int, name: str, dating: Dating, source: Source) -> Column:
    values = _values(table.column(place), table.lines, table, source)
    if dating.note and not source.undated:
        source.notes.append(dating.note)
    if not dating.parts or source.undated:
        return Column(name, values, None, table.lines)
    # A row without a value needs no time. A blank year is no gap if finer parts follow: it is the year above.
    kept = ~np.isnan(values)
    cells = table.column(next(iter(dating.parts.values())))
    numbers = np.array([float(cell) if re.fullmatch(r"-?[0-9]+", cell) else np.nan for cell in cells])
    filled = np.isfinite(numbers) & ~has_time(numbers)
    timeless = kept & (filled | [is_time_gap(cell) and (bool(cell) or len(dating.parts) == 1) for cell in cells])
    if 0 < timeless.sum() <= 0.2 * kept.sum():
        line = table.lines[timeless.argmax()]
        source.notes.append(f"Left out {timeless.sum()} values that have no time, the first on line {line}.")
        kept &= ~timeless
    if "year" in dating.parts and "" in cells:
        kept |= [bool(cell) and not is_time_gap(cell) for cell in cells]
    table = replace(table, rows=[row for row, keep in zip(table.rows, kept, strict=True) if keep])
    return Column(name, values[kept], row_times(table, dating.parts, source) if table.rows else None, table.lines)


def offered(table: Table, source: Source) -> list[Offer]:
    """Offer each series of a table."""
    if months := _month_columns(table):
        name = table.title or "value"
        return [Offer(name, partial(_read_by_year, table, months, name, source))]
    dating = find_dating(table, source)
    places = [place for place in table.places(Kind.NUMBER) if place not in dating.spent]
    if len(places) > 1:
        _check_whole(table, slice(None), source)
    offers = []
    for place in places:
        name = table.label(place) if table.names[place] or len(places) > 1 else "value"
        # NOAA CPC heads the anomaly of every region "ANOM", after the column that names the region.
        if (
            table.names[place]
            and table.names.count(name) > 1
            and place - 1 in places
            and table.names[place - 1] != name
        ):
            name = f"{table.names[place - 1]} {name}"
        offers.append(Offer(name, partial(_read_down, table, place, name, dating, source)))
    return offers
