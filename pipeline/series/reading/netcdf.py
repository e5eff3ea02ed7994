"""The series in a NetCDF file. A CF time is decoded as a field's is, and any other time is read as a table's."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.files import plain_name
from pipeline.io.field.dating import exact_dates, is_dated, time_names, with_bounds
from pipeline.io.field.stores import Stored
from pipeline.months import to_dates
from pipeline.series.reading.cells import Kind, kind_of
from pipeline.series.reading.columns import row_times
from pipeline.series.reading.names import find, role_of
from pipeline.series.reading.numbers import has_time
from pipeline.series.reading.numeric_times import are_packed_dates, from_parts, full_years
from pipeline.series.reading.periods import month_number
from pipeline.series.reading.source import Column, Offer, Row, Source
from pipeline.series.reading.tables import Table
from pipeline.series.reading.time_columns import find_dating
from pipeline.sources.integrity import check_whole

MOST_STEPS = 20_000_000
# An epoch in words, such as "Months since January 2005" or "days since 1 Jan 1950".
_WORDED_EPOCH = re.compile(r"(month|day|hour)s? since (\d\d? )?([a-z]+)\.?,? (\d\d?,? )?(\d{4})", re.IGNORECASE)


def opened(source: Source) -> xr.Dataset:
    """Open a file without reading its values or decoding its times."""
    check_whole(source.path)
    try:
        with plain_name(source.path) as link:
            return xr.open_dataset(link, engine="netcdf4", decode_times=False, decode_timedelta=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise source.fault(f"it cannot be read as NetCDF ({error}). Download or copy it again.") from error


def _stored(variable: xr.DataArray) -> Stored:
    """Describe a variable as the field reader does, with CF's units if it gives an epoch in words."""
    attrs = dict(variable.attrs)
    words = attrs["units"] if " since " in str(attrs.get("units")) else str(attrs.get("long_name", ""))
    if epoch := _WORDED_EPOCH.search(words):
        unit, day_before, month_name, day_after, year = epoch.groups()
        day = (day_before or day_after or "1").strip(", ")
        if month := month_number(month_name):
            attrs["units"] = f"{unit}s since {year}-{month}-{day}"
    return Stored(tuple(map(str, variable.dims)), variable.shape, attrs, variable.variable)


def _is_time(variable: xr.DataArray) -> bool:
    """Tell whether a variable is surely a time, and so no series."""
    return str(variable.name).lower() in ("time", "t", "date", "year") or " since " in str(variable.attrs.get("units"))


def _could_date(variable: xr.DataArray) -> bool:
    """Tell whether a variable may date a series, by its attributes, its name, or its values."""
    attrs = variable.attrs
    name = str(variable.name)
    if variable.ndim != 1:
        return False
    is_marked = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
    is_spelled = re.search("yymm|yyyy|%y%m", str(attrs.get("units")).lower())
    is_named = role_of(name) in ("date", "time", "year") and name.lower() not in ("data", "period", "an")
    start = variable[:1000].values
    is_packed = start.dtype.kind in "iuf" and len(start) > 12 and are_packed_dates(start[has_time(start)].astype(float))
    return bool(_is_time(variable) or is_marked or is_spelled or is_named or is_packed)


def _time_variables(dataset: xr.Dataset, array: xr.DataArray, source: Source) -> list[xr.DataArray]:
    """Return the variable that dates a series: the user's, or the best CF time. Failing that, return all that may."""
    beside = {str(name): dataset[name] for name in dataset.variables if dataset[name].dims == array.dims}
    if source.time is not None:
        names = [list(beside)[find(source.time, list(beside), "--time", source)]]
    else:
        names = [name for name in beside if _could_date(beside[name]) or name in array.dims]
        store = {name: _stored(beside[name]) for name in names}
        counted = [name for name in time_names(store, _stored(array)) if is_dated(store[name])]
        if best := next((name for name in counted if len(np.unique(beside[name][:1000])) > 1), None):
            if others := " or ".join(repr(name) for name in names if name != best):
                source.notes.append(f"Took {best!r} for the time, not {others}; --time names another variable.")
            return [beside[best]]
    if "year" in map(role_of, names):
        names += [name for name in beside if role_of(name) in ("month", "day", "hour")]
    return [beside[name] for name in names]


def _from_epoch(dataset: xr.Dataset, name: str, source: Source) -> NDArray[Any]:
    """Read a CF time: as months if its steps are months, seasons or years, and otherwise as exact dates."""
    store = {str(key): _stored(dataset[key]) for key in dataset.variables}
    dating = with_bounds(store, name)
    units = store[name].text("units").lower()
    if not units.startswith(("mon", "y")) and np.median(np.abs(np.diff(dating.times.months))) not in (1, 3, 12):
        return exact_dates(store[name])
    if dating.note:
        source.notes.append("Dated each mean by its interval; --shift-months moves the dates.")
    elif not dating.bounded and dating.times.may_be_ends and not source.shift_months:
        source.notes.append(
            "Took each time, midnight on the 1st, for the start of its month. If it is the end, as in CESM, give "
            "--shift-months -1."
        )
    return to_dates(dating.times.months)


def _cells(variable: xr.DataArray) -> list[str]:
    """Write a variable of times as text. CDO gives a date's digits, and the time of day as their fraction."""
    values = variable.values
    units = str(variable.attrs.get("units")).lower()
    cells = np.char.strip(values.astype(str)).tolist()
    if "%y%m" in units and values.dtype.kind == "f":
        cells = [f"{day:.0f}" for day in np.floor(values)]
        if "%d" in units:
            minutes = np.nan_to_num(values % 1 * 1440).round().astype(int)
            cells = [f"{day} {minute // 60}:{minute % 60:02d}" for day, minute in zip(cells, minutes, strict=True)]
    return [cell.removesuffix(".0") if known else "NaN" for cell, known in zip(cells, has_time(values), strict=True)]


def _usual_kind(cells: list[str]) -> Kind:
    counts = Counter(kind_of(cell) for cell in cells[:1000] if cell != "NaN")
    return max(counts, key=counts.__getitem__, default=Kind.MISSING)


def _from_table(variables: list[xr.DataArray], source: Source) -> tuple[NDArray[np.bool_], NDArray[Any]]:
    """Read variables as the columns of a table. Return which steps have a time, and those times."""
    columns = [*map(_cells, variables), ["0"] * variables[0].size]
    rows = [Row(0, list(cells)) for cells in zip(*columns, strict=True)]
    table = Table(rows, list(map(_usual_kind, columns)), [], ",")
    table.names = [*(str(variable.name) for variable in variables), "value"]
    parts = find_dating(table, replace(source, time=source.time and table.names[0])).parts or {"date": 0}
    if others := " or ".join(repr(name) for place, name in enumerate(table.names[:-1]) if place not in parts.values()):
        taken = " and ".join(repr(table.names[place]) for place in parts.values())
        source.notes.append(f"Took {taken} for the time, not {others}; --time names another variable.")
    dated = np.all([has_time(variables[place].values) for place in parts.values()], axis=0)
    return dated, row_times(replace(table, rows=list(compress(rows, dated))), parts, source)


def _read(label: str, array: xr.DataArray, dataset: xr.Dataset, source: Source, latest: int | None) -> Column:
    """Read an array that is one series: all of it, or only its `latest` values."""
    values = array.values
    units = str(array.attrs.get("units", ""))
    variables = [] if source.undated else _time_variables(dataset, array, source)
    if not variables:
        if not source.undated:
            source.notes.append("Found no times, so the steps are numbered from 1; --time names a variable of them.")
        unread = max(len(values) - latest, 0) if latest else 0
        return Column(label, _as_decimals(values[unread:]), None, units=units, unread=unread)
    time, *others = variables
    steps = np.flatnonzero(np.any([has_time(variable.values) for variable in variables], axis=0))
    unread = 0
    if not len(steps):
        raise source.fault(f"{time.name!r} holds only fill values. Give --time with another variable, or --undated.")
    timeless = np.count_nonzero(~np.isnan(values)) - np.count_nonzero(~np.isnan(values[steps]))
    # Numbers sort as the times that they count do, so old steps need not be decoded.
    if latest and len(steps) > 4 * latest and time.dtype.kind in "iuf" and not others:
        unread = len(steps) - latest
        steps = steps[np.argsort(time.values[steps], kind="stable")[unread:]]
    # Reading a slice and picking from it is far quicker than picking from the file.
    wanted = [variable.name for variable in variables] + [key for key in dataset.variables if 2 in dataset[key].shape]
    picked = dataset[wanted].isel({array.dims[0]: slice(steps.min(), steps.max() + 1)}).compute()
    picked = picked.isel({array.dims[0]: steps - steps.min()})
    values = values[steps]
    try:
        if is_dated(_stored(time)) and not others:
            times = _from_epoch(picked, str(time.name), source)
        else:
            dated, times = _from_table([picked[variable.name] for variable in variables], source)
            timeless = timeless + np.count_nonzero(~np.isnan(values[~dated]))
            values = values[dated]
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise source.fault(
            f"the times in {time.name!r} cannot be read ({error}). Mend them or their units, or give --time or "
            "--undated."
        ) from error
    if timeless:
        source.notes.append(f"Left out {timeless} values whose time is a fill value.")
    if times.dtype.kind == "f":
        source.notes.append("Took the times for plain numbers, not dates; --time names another variable.")
    return Column(label, _as_decimals(values), times, units=units, unread=unread)


def _as_decimals(values: NDArray[Any]) -> NDArray[np.float64]:
    """Widen numbers to double precision, so that 26.13 in single precision is 26.13 and not 26.129999."""
    return values.astype(str).astype(float) if values.dtype == np.float32 else values.astype(float)


def _read_by_year(array: xr.DataArray, year: str, source: Source) -> Column:
    """Read an array of (year, month) as one monthly series."""
    times = from_parts(full_years(_as_decimals(array[year].values), source)[:, None], np.arange(1, 13)[None]).ravel()
    values = _as_decimals(array.transpose(year, ...).values.ravel())
    return Column(str(array.name), values, None if source.undated else times, units=str(array.attrs.get("units", "")))


def offered(dataset: xr.Dataset, source: Source, latest: int | None) -> list[Offer]:
    """Offer each variable along time as a series or, if it has one more dimension, as several."""
    dataset = dataset.squeeze()
    times = {name: dataset[name].dims[0] for name in dataset.variables if _could_date(dataset[name])}
    offers = []
    for name, array in dataset.data_vars.items():
        along = [str(dim) for dim in array.dims if dim in times.values() or (not times and array.ndim == 1)]
        is_aside = _is_time(array) or any(part in str(name) for part in ("bnd", "bound"))
        if not along or is_aside or array.dtype.kind not in "iuf" or array.ndim > 2:
            continue
        if array.sizes[along[0]] > MOST_STEPS:
            raise source.fault(f"{name!r} is over the limit of {MOST_STEPS:,} steps. Keep only its latest steps.")
        other = next((str(dim) for dim in array.dims if dim != along[0]), None)
        if other and (role_of(along[0]), role_of(other), array.sizes[other]) == ("year", "month", 12):
            offers.append(Offer(str(name), partial(_read_by_year, array, along[0], source)))
            continue
        labels: list[str] = array[other].values.astype(str).tolist() if other else []
        parts = {f"{name} {label}": array[{other: place}] for place, label in enumerate(labels)} or {str(name): array}
        offers += [Offer(key, partial(_read, key, part, dataset, source, latest)) for key, part in parts.items()]
    # A gridded file may keep a second variable of times beside its field.
    if not offers or (source.column is None and all(offer.name in times for offer in offers)):
        raise source.fault(
            "no variable is a series in time. To turn a gridded field into one, use `ninocast index FILE > index.csv`."
        )
    return offers
