"""A user's table of others' forecasts: a row for each start and lead, and perhaps for each model and region."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.base import parse_month
from pipeline.errors import InputError
from pipeline.io.variables import variable
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import OUTSIDE, notify
from pipeline.preprocess.folds import LEADS
from pipeline.regions import NINO34, RONI
from pipeline.series.reading.cells import Cells, Kind, kind_of, read_rows
from pipeline.series.reading.dates import parse_dates
from pipeline.series.reading.names import bare
from pipeline.series.reading.numbers import is_missing, is_number, mask_codes, parse_numbers
from pipeline.series.reading.numeric_times import serial_dates
from pipeline.series.reading.source import Row, Source
from pipeline.series.reading.textfile import TextFile
from pipeline.text import listed

_KEYS = ("init", "lead", "model", "region")
_OTHER_NAMES = {"oni": NINO34, "roni": RONI}
# In °C. A number this large is a total temperature, or a code for a missing value.
_IMPOSSIBLE_ANOMALY = 9
# The share of a table's rows that may repeat a model's forecast.
_MOST_REPEATS = 0.01
# What a spreadsheet's last row may be called.
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_EXAMPLE = "Give the line init,lead,value, and rows such as 2014-12,3,0.6."
# The series reader's messages end by naming options of its own command, which a table of forecasts does not have.
_ADVICE = re.compile(r"(?:;|\. Give|, or give) --.*|\. Give another --.*")


class _Table(NamedTuple):
    """The rows of data, each with a cell for each name."""

    names: list[str]
    rows: list[Row]
    separator: str
    source: Source

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    def column(self, place: int) -> list[str]:
        return [row.cells[place] for row in self.rows]

    def named(self, name: str) -> list[str]:
        return self.column(self.names.index(name))


def _gist(name: str) -> str:
    """Return a name without its capitals, accents, punctuation and units, so that "Niño 3.4 (°C)" is "nino34"."""
    return bare(re.sub(r"(?<=.)[(\[].*", "", name))


def _cells(source: Source) -> Cells:
    try:
        # Every forecast has digits, in any encoding. Without them, not even the separator could be told.
        if not re.search(b"[0-9]", source.path.read_bytes()):
            raise InputError(f"{source.path} has no forecasts. {_EXAMPLE}")
        with source.path.open("rb") as file:
            return read_rows(TextFile(file, source).excerpt(None).text, source)
    except OSError as error:
        raise source.fault(f"it cannot be read ({error.strerror}). Check its name and permissions.") from error


def _is_note(row: Row, names: list[str]) -> bool:
    """Tell whether a row below the heading is no forecast, as a repeated heading, units, a total or a footnote is."""
    cells = dict(zip(names, row.cells, strict=False))
    if _SUMMARY.fullmatch(cells.get("init", "")):
        return True
    return not is_number(cells.get("lead", "")) and kind_of(cells.get("init", "")) in (Kind.TEXT, Kind.MISSING)


def _table(source: Source) -> _Table:
    """Find the heading below any titles, and the rows of data below it."""
    cells = _cells(source)
    rows = cells.commented_headings + cells.rows
    headings = (place for place, row in enumerate(rows) if {"init", "lead"} <= set(map(_gist, row.cells)))
    first = next(headings, None)
    if first is None:
        line = cells.rows[0].line if cells.rows else None
        raise source.fault("these are not the columns' names; begin the table with the line init,lead,value.", line)
    names = list(map(_gist, rows[first].cells))
    for name in (*_KEYS, "value"):
        if names.count(name) > 1:
            raise source.fault(f"two columns are named {name}. Rename one.", rows[first].line)
    data = []
    for row in rows[first + 1 :]:
        if _is_note(row, names):
            continue
        if len(row.cells) < len(names) or any(row.cells[len(names) :]):
            raise source.fault(
                f"it has {len(row.cells)} cells; give one for each of the {len(names)} columns.", row.line
            )
        data.append(row)
    if not data:
        raise InputError(f"{source.path} has no forecasts. {_EXAMPLE}")
    return _Table(names, data, cells.separator, source)


def _value_column(table: _Table) -> int:
    """Return the place of the column ``value``, or else of the only other column of numbers."""
    if "value" in table.names:
        return table.names.index("value")
    # A column without a name numbers the rows, as pandas and R write them.
    others = [place for place, name in enumerate(table.names) if name and name not in _KEYS]
    numeric = [place for place in others if any(map(is_number, table.column(place)))]
    if len(numeric or others) == 1:
        return (numeric or others)[0]
    names = listed([table.names[place] for place in numeric])
    fault = f"the columns {names} all hold numbers" if numeric else "no column but init and lead holds numbers"
    raise table.source.fault(f"{fault}. Name the column of anomalies `value`.")


def _months_together(cells: list[str], source: Source) -> list[int] | None:
    """Read distinct dates such as 01/02/2002 and Feb-02, if just one order of their parts gives each its own month."""
    readings = set()
    for order in ("dmy", "mdy", "ymd"):
        with suppress(InputError):
            dates = parse_dates(cells, [0] * len(cells), Source(source.path, dates=order))
            readings.add(tuple(to_months(dates).tolist()))
    fitting = [months for months in readings if len(set(months)) == len(cells)]
    return list(fitting[0]) if len(fitting) == 1 else None


def _starts(table: _Table) -> NDArray:
    cells = table.named("init")
    distinct = list(dict.fromkeys(cells))
    if all(re.fullmatch("[2-5][0-9]{4}", cell) for cell in distinct):
        return to_months(serial_dates(np.array(cells, float)))
    months = {}
    for cell in distinct:
        try:
            months[cell] = int(to_months(parse_month(cell)))
        except ValueError as error:
            together = _months_together(distinct, table.source)
            if together is None:
                raise table.source.fault(f"{error}.", table.lines[cells.index(cell)]) from None
            months = dict(zip(distinct, together, strict=True))
            break
    return np.array([months[cell] for cell in cells])


def _leads(table: _Table) -> NDArray:
    cells = table.named("lead")
    for cell, line in zip(cells, table.lines, strict=True):
        if not re.fullmatch(r"[-+]?[0-9]{1,4}([.,]0*)?", cell):
            advice = "give the whole months from init to the middle of the season"
            raise table.source.fault(f"the lead is '{cell}'; {advice}.", line)
    return np.array([int(re.split("[.,]", cell)[0]) for cell in cells])


def _anomalies(table: _Table, place: int) -> NDArray:
    cells = table.column(place)
    is_text = np.array([not (is_number(cell) or is_missing(cell)) for cell in cells])
    numbers = ["" if text else cell for cell, text in zip(cells, is_text, strict=True)]
    # No anomaly has thousands, so the mark in 1,234 or 1.234 sets off decimals.
    table.source.decimal = "," if any("," in cell for cell in numbers) else "."
    values = mask_codes(parse_numbers(numbers, table.lines, table.separator, table.source), table.source)
    for row in np.flatnonzero(is_text | (np.abs(values) >= _IMPOSSIBLE_ANOMALY))[:1]:
        advice = "subtract the climatology, or leave the cell empty"
        raise table.source.fault(f"the value '{cells[row]}' is no anomaly in °C; {advice}.", table.lines[row])
    return values


def _filled(table: _Table, name: str) -> list[str]:
    cells = table.named(name)
    if "" in cells:
        raise table.source.fault(f"the {name} is empty. Name it in every row.", table.lines[cells.index("")])
    return cells


def _regions(table: _Table, value_name: str, regions: Sequence[str], default: str) -> list[str]:
    """Return each row's region: by the column ``region``, by the name of the column of values, or else the default."""
    known = _OTHER_NAMES | {_gist(name): name for name in regions}
    if "region" in table.names:
        cells = _filled(table, "region")
        names = {cell: cell if cell in regions else known.get(_gist(cell), cell) for cell in set(cells)}
        return [names[cell] for cell in cells]
    is_region = value_name in known or re.fullmatch(r"nino(12|3|4|34|34relative)", value_name)
    return [known.get(value_name, value_name) if is_region else default] * len(table.rows)


def _check_repeats(table: _Table, keys: list[tuple[str, str, int, int]]) -> None:
    """Refuse forecasts that come twice, unless they are rare slips in a collection of many models."""
    seen = set()
    repeats = []
    for key, line in zip(keys, table.lines, strict=True):
        if key in seen:
            repeats.append((key, line))
        seen.add(key)
    if not repeats:
        return
    (model, _, start, lead), line = repeats[0]
    fault = f"lead {lead} from {month_text(start)} comes again"
    if not model or len(repeats) > _MOST_REPEATS * len(keys):
        raise table.source.fault(f"{fault}; give one forecast, or tell them apart by a column model or region.", line)
    table.source.notes.append(f"On line {line}, {model}'s {fault}. Such repeats, {len(repeats)} in all, are averaged.")


def _read(source: Source, regions: Sequence[str], default: str) -> xr.Dataset:
    table = _table(source)
    place = _value_column(table)
    starts = _starts(table)
    leads = _leads(table)
    values = _anomalies(table, place)
    models = _filled(table, "model") if "model" in table.names else [""] * len(values)
    places = _regions(table, table.names[place], regions, default)
    _check_repeats(table, list(zip(models, places, starts.tolist(), leads.tolist(), strict=True)))

    if unknown := sorted(set(places) - set(regions)):
        if len(unknown) == len(set(places)):
            raise source.fault(f"it forecasts {listed(unknown)}, but the run has {listed(list(regions))}. Name those.")
        source.notes.append(f"The run has no region {listed(unknown)}, so those rows are left out.")
    kept = np.isin(places, regions) & np.isin(leads, LEADS) & np.isfinite(values)
    if not kept.any():
        raise InputError(f"{source.path} has no forecasts at leads {LEADS[0]} to {LEADS[-1]}. {_EXAMPLE}")
    model_names, model_rows = np.unique(np.array(models)[kept], return_inverse=True)
    region_names, region_rows = np.unique(np.array(places)[kept], return_inverse=True)
    months, start_rows = np.unique(starts[kept], return_inverse=True)
    totals = np.zeros((len(model_names), len(region_names), len(months), len(LEADS)))
    counts = np.zeros_like(totals)
    cells = model_rows, region_rows, start_rows, leads[kept] - LEADS[0]
    np.add.at(totals, cells, values[kept])
    np.add.at(counts, cells, 1)
    forecast = totals / np.where(counts > 0, counts, np.nan)
    coords = {"model": model_names, "region": region_names, "init": to_dates(months), "lead": LEADS}
    return xr.Dataset({"forecast": variable(list(coords), forecast, "three-month mean anomaly", "degC")}, coords)


def read_table(path: Path, regions: Sequence[str], default: str = NINO34) -> xr.Dataset:
    """Return a table's ``forecast(model, region, init, lead)`` in °C, for those of the run's `regions` that it has.

    A table that names no region is of the `default` one. One that names no model has a single model, named "".
    """
    source = Source(path)
    try:
        forecasts = _read(source, regions, default)
    except InputError as error:
        raise InputError(_ADVICE.sub(". Save it as plain CSV.", str(error))) from error
    for note in source.notes:
        notify(OUTSIDE, f"{path.name}: {_ADVICE.sub('.', note)}", routine=True)
    return forecasts
