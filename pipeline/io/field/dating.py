"""Finding the date that each step of a variable is valid for, in a NetCDF file or a Zarr store.

A file may hold three kinds of time. The *start* of a forecast (CF's reference time) plus its *lead* (CF's forecast
period) is its *valid time*, which is the one wanted. A mean may also have *bounds*: the ends of its interval.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.io.field.choices import HOW_TO_SHIFT, Choices, ask, position
from pipeline.io.field.part import UNDATED, Times
from pipeline.io.field.stores import Store, Stored
from pipeline.io.field.times import Bounds, add_months, counted_dates, decode_times, middles, seconds_in

_TIME = r"(\w*_|x)?time\w*|t|dates?|months?"
_START = r"(\w*_)?ref(erence)?_?time\d*|init\w*|indexing_time|start_?date"
_LEAD = r"lead\w*|forecast_?(period|hour|time\d*)"
# ECMWF's count of months, in which the month of the start is 1.
_FORECAST_MONTH = r"forecast_?month|fcmonth|leadtime_month"
_BOUNDS = r"b(ou)?nds?($|_)"
_FAULTS = (ValueError, OverflowError, TypeError, AttributeError)


class Dating(NamedTuple):
    """The dates of a variable's steps along one dimension."""

    dim: str | None  # None for a single step
    times: Times
    fixed: Mapping[str, int]  # the position along a forecast's other dimension of time
    note: str = ""
    bounded: bool = False  # whether the file shows which interval a stamp stands for
    spans: NDArray[np.float64] | None = None  # as in `Part`


def is_dated(item: Stored) -> bool:
    """Tell whether a variable counts time from a date."""
    return " since " in item.text("units").lower()


def _is_lead(name: str, item: Stored) -> bool:
    units = item.text("units").lower()
    name = name.lower()
    named = item.text("standard_name") == "forecast_period" or re.fullmatch(f"{_LEAD}|{_FORECAST_MONTH}", name)
    # These names are used for levels and counters too.
    timed = name in ("l", "step") and (seconds_in(units) or units.startswith("mon"))
    return bool(named or timed) and not re.search(r" since +-?\d", units) and not item.is_text


def _is_start(name: str, item: Stored) -> bool:
    # A valid time that was computed from the start may have inherited its attributes.
    if name.lower().startswith(("valid", "verif")) or len(item.value_dims) > 1:
        return False
    described = f"{item.text('standard_name')} {item.text('long_name')}".lower().replace("_", " ")
    said = re.search(r"forecast (reference|start)|initial(i[sz]ation)? (time|date)", described)
    return bool(said or re.fullmatch(_START, name.lower()))


def time_names(store: Store, item: Stored) -> list[str]:
    """List the variables that may date a variable's steps, the likeliest first."""
    ranks = {}
    for name, time in store.items():
        dims = time.value_dims
        dated = is_dated(time)
        lower = name.lower()
        fits = set(dims) <= set(item.dims) and len(dims) <= (2 if dated else 1) and time is not item
        if fits and (dated or re.fullmatch(_TIME, lower)) and not _is_lead(name, time):
            # Sort by these tests in turn; False sorts first. A variable that has a dimension and units of dates is
            # best. Then a valid time beats a forecast's start, and the start of a mean's interval beats its end.
            usable = (not dims, not dated, not time.is_text)
            valid = (not lower.startswith("verif"), not lower.startswith("valid"), _is_start(name, time))
            ranks[name] = (*usable, *valid, name not in item.dims, "end" in lower, "start" not in lower, name != "time")
    return sorted(ranks, key=ranks.__getitem__)


def date_steps(path: Path, store: Store, name: str, choices: Choices) -> list[Dating]:
    """Date a variable's steps. Forecasts from several starts give a dating for each lead."""
    item = store[name]
    if not (names := time_names(store, item)):
        raise InputError(f"{path}: {name} has no time coordinate. Give a file with a date for each step.")
    time = names[0]
    starts = [key for key in names if _is_start(key, store[key])]
    leads = [key for key, lead in store.items() if _is_lead(key, lead) and set(lead.dims) <= set(item.dims)]
    lead = min((key for key in leads if len(store[key].dims) <= 1), key=lambda key: not store[key].dims, default=None)
    # A plain `time` may be the start or the valid time. It is the start if the leads have a dimension of their own.
    if lead and not starts and not time.startswith("v") and set(store[lead].dims) - set(store[time].value_dims):
        starts = [time]
    # In a file with ECMWF's forecast month, the valid time is the end of that month, and could be misread as the next.
    # So date the steps from the start and the forecast month instead.
    if lead and starts and re.fullmatch(_FORECAST_MONTH, lead.lower()):
        time = starts[0]
    try:
        if lead and time in starts:
            datings = _from_leads(path, store, item, time, lead, choices)
        else:
            datings = _from_valid_times(store, item, time, lead, starts)
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(
            f"{path}: the dates in '{time}' (units '{store[time].text('units')}') cannot be read: {error}. "
            "Give it units such as 'days since 1900-01-01', and one of CF's calendars."
        ) from error
    return _selected(path, store, datings, choices)


def _from_valid_times(store: Store, item: Stored, name: str, lead: str | None, starts: list[str]) -> list[Dating]:
    time = store[name]
    values = time.load()
    dims = time.value_dims
    if len(dims) == 2:
        along, across = _along_and_across(store, dims, lead)
        columns = values.T if dims[0] == along else values
        datings = [Dating(along, _decode(column, time), {across: index}) for index, column in enumerate(columns)]
    else:
        datings = [with_bounds(store, name)]
    if lead and not datings[0].bounded and not name.startswith("verif") and _stamps_ends(item, store[lead]):
        return [_month_before(dating, name) for dating in datings]
    if starts and name not in starts and _differs(datings[0].times, store[starts[0]]):
        note = f"steps are dated by {name}, when they are valid, and not by {starts[0]}, when their forecast started"
        return [dating._replace(note=_movable(note), bounded=True) for dating in datings]
    if lead and not starts and not datings[0].bounded and not name.startswith("v") and store[lead].load().any():
        note = f"{name} is taken as the time that each step is valid for, so the lead, {lead}, is not added to it"
        return [dating._replace(note=_movable(note)) for dating in datings]
    return datings


def _along_and_across(store: Store, dims: tuple[str, ...], lead: str | None) -> tuple[str, str]:
    """Return two time dimensions in order: that of the forecasts' starts, then that of their leads."""
    return (dims[1], dims[0]) if lead and store[lead].dims == dims[:1] else (dims[0], dims[1])


def _differs(times: Times, start: Stored) -> bool:
    try:
        return not np.array_equal(times.months, _decode(start.load().ravel(), start).months)
    except _FAULTS:
        return True


def _from_leads(path: Path, store: Store, item: Stored, start: str, lead: str, choices: Choices) -> list[Dating]:
    """Add each lead to the starts."""
    time = store[start]
    period = store[lead]
    starts = np.atleast_1d(time.load())
    leads = np.atleast_1d(period.load()).astype(float)
    if (bounds := store.get(period.text("bounds"))) and bounds.shape == (*period.shape, 2):
        leads = np.atleast_1d(bounds.load().mean(axis=-1))
    unit = next(iter(period.text("units").lower().split()), "")
    if re.fullmatch(_FORECAST_MONTH, lead.lower()):
        unit = "months"
        leads = leads - 1
    known = unit.startswith("mon") or (seconds_in(unit) and is_dated(time))
    if not known and leads.any() and choices.shift_months is None:
        raise InputError(
            f"{path}: the forecast's lead '{lead}' has no usable units, so the month that it is valid for is unknown. "
            f"Give it units such as 'months', or take one lead and add it to the starts with {HOW_TO_SHIFT}."
        )

    def valid(starts: NDArray[Any], leads: NDArray[np.float64]) -> Times:
        starts, leads = np.broadcast_arrays(starts, leads)
        if unit.startswith("mon"):
            return add_months(_decode(starts, time), np.floor(leads + 0.01).astype(int))
        return _decode(starts, time, leads * seconds_in(unit) if known else None)

    along = next(iter(time.value_dims), None)
    if period.dims in ((), time.value_dims):
        datings = [Dating(along, valid(starts, leads), {})]
    elif along is None:
        datings = [Dating(period.dims[0], valid(starts, leads), {})]
    else:
        datings = [Dating(along, valid(starts, leads[[index]]), {period.dims[0]: index}) for index in range(len(leads))]
    if _stamps_ends(item, period):
        return [_month_before(dating, f"{start} + {lead}") for dating in datings]
    if not known or not leads.any():
        return datings
    note = _movable(f"steps are dated by when they are valid: the start, {start}, plus the lead, {lead}")
    return [dating._replace(note=note, bounded=True) for dating in datings]


def _stamps_ends(item: Stored, lead: Stored) -> bool:
    """Tell whether a variable is a forecast of monthly means from GRIB, whose leads point to each month's end."""
    mean = item.text("GRIB_dataType") in ("fcmean", "hcmean", "em") or item.text("GRIB_stepType") == "avg"
    return mean and bool(np.min(lead.load()) * seconds_in(lead.text("units")) >= 27 * 86_400)


def _month_before(dating: Dating, name: str) -> Dating:
    times = add_months(dating.times, -(dating.times.days < 1).astype(int))
    note = _movable(f"{name} is the end of each forecast month, so a mean is dated by the month that ends then")
    return dating._replace(times=times, note=note, bounded=True)


def _movable(note: str) -> str:
    return f"{note}. To date them otherwise, give {HOW_TO_SHIFT}"


def _selected(path: Path, store: Store, datings: list[Dating], choices: Choices) -> list[Dating]:
    """Keep the lead that the user selected, or every lead if each forecast ends before the next begins."""
    if not datings[0].fixed:
        return datings
    (dim,) = datings[0].fixed
    leads = store[dim].load() if dim in store else np.arange(len(datings))
    if dim in choices.select:
        return [datings[position(path, dim, leads, choices.select[dim])]]
    instants = np.sort([dating.times.instants for dating in datings], axis=1)
    known = instants[:, (instants < UNDATED).all(axis=0)]
    if len(datings) > 1 and (known.max(axis=0)[:-1] > known.min(axis=0)[1:] - 1e-6).any():
        raise ask(path, dim, leads, "forecasts from different starts are valid for the same times")
    return datings


def with_bounds(store: Store, name: str) -> Dating:
    """Date steps by their stamps, or by the middle of their bounds where the file has them."""
    time = store[name]
    dim = next(iter(time.value_dims), None)
    stamps = _decode(np.atleast_1d(time.load()), time)
    if time.is_text and "end" in name.lower():
        note = _movable(f"{name} is the end of each mean, so a mean is dated by the month that ends then")
        return Dating(dim, add_months(stamps, -(stamps.days == 0).astype(int)), {}, note, True)
    spans = None
    for label, bounds in _bounds(store, name):
        try:
            times, fitted, spans = middles(stamps, bounds)
        except _FAULTS:
            continue
        if fitted:
            moved = (times.months != stamps.months).any()
            note = _movable(f"means are dated by their intervals, in {label}, since {name} lies in another month")
            return Dating(dim, times, {}, note if moved else "", True, spans)
    described = " ".join([name, *map(str, time.attrs.values())]).lower()
    return Dating(dim, stamps, {}, "", bool(re.search("start|first|begin", described)), spans)


def _bounds(store: Store, name: str) -> list[tuple[str, Bounds]]:
    """List what may be the bounds of a time coordinate, the likeliest first. Tools often drop the link to them."""
    time = store[name]
    found = []

    def add(label: str, values: NDArray[Any], item: Stored) -> None:
        # Units without a date, such as FMS's "days", count from the date of the stamps.
        units = item.text("units") if is_dated(item) else time.text("units")
        found.append((label, Bounds(values.reshape(-1, 2), units, _calendar(item) or _calendar(time))))

    unlinked = [key for key, item in store.items() if re.search(_BOUNDS, key.lower()) or is_dated(item)]
    unlinked = [key for key in unlinked if key != time.text("climatology") and not key.lower().startswith("clim")]
    for key in dict.fromkeys([time.text("bounds"), *sorted(unlinked, key=lambda key: name not in key)]):
        if (item := store.get(key)) and not item.is_text and (time.dims or key == time.text("bounds") or name in key):
            if item.dims[:-1] == time.dims and item.shape[-1:] == (2,):
                add(key, item.load(), item)
            elif item.dims[1:] == time.dims and item.shape[:1] == (2,):
                add(key, item.load().T, item)
    first, last = store.get("average_T1"), store.get("average_T2")  # FMS: MOM and GFDL's other models
    if first and last and first.dims == last.dims == time.dims:
        add("average_T1 and average_T2", np.stack([first.load(), last.load()], axis=-1), first)
    return found


def exact_dates(time: Stored) -> NDArray[Any]:
    """Decode a time to the second: as ``datetime64`` in the real calendar, and as cftime's dates in a model's."""
    dates = counted_dates(time.load().astype(float), time.text("units"), _calendar(time))
    is_real = dates[0].calendar in ("standard", "proleptic_gregorian")
    return np.array([date.isoformat() for date in dates], "datetime64[s]") if is_real else np.array(dates)


def _calendar(time: Stored) -> str:
    return time.text("calendar") or time.text("calendar_type")


def _decode(values: NDArray[Any], time: Stored, seconds_later: NDArray[np.float64] | None = None) -> Times:
    """Decode values of a time coordinate. A file that is still being written has steps without a date."""
    if values.dtype.kind in "fi":
        dated = (np.abs(values.astype(float)) < 9e18) & (values != time.attrs.get("_FillValue", np.nan))
    else:
        dated = values.astype(str) != ""
    later = None if seconds_later is None else seconds_later[dated]
    known = decode_times(values[dated], time.text("units"), _calendar(time), seconds_later=later)
    times = Times(np.full(len(values), UNDATED), np.zeros(len(values)), np.full(len(values), 30.0))
    for whole, some in zip(times, known, strict=True):
        whole[dated] = some
    return times
