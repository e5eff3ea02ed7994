"""Joining the files of a field into one lazy dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from pipeline.config.base import Box, parse_month, suggestion
from pipeline.errors import InputError
from pipeline.io.field import names, timeline
from pipeline.io.field.choices import Choices
from pipeline.io.field.editions import report_editions
from pipeline.io.field.land import find_land
from pipeline.io.field.loader import Loader, has_values, kind
from pipeline.io.field.part import UNDATED, Grid, Note, Part
from pipeline.io.field.scan import Paths, describe, expand, scan
from pipeline.io.field.staggered import onto_cells_of
from pipeline.io.field.stress import wind_from_stress
from pipeline.io.field.timeline import Month, NoMonthsError
from pipeline.io.field.units import AS_STORED, STRESS, Conversion, infer
from pipeline.io.field.window import Window, cell_list, window
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import notify

MAX_VALUES = 20_000_000_000

Conversions = dict[tuple[str, str], Conversion]

_GLOBE = Box(south=-90, north=90)
_LONG_NAMES = {
    "sst": "sea surface temperature",
    "slp": "sea-level pressure",
    "u": "eastward wind",
    "v": "northward wind",
    "heat": "upper-ocean heat content, as a height",
}


def read_field(
    paths: Paths,
    field: str | None = None,
    *,
    variable: str | Sequence[str] | None = None,
    units: str | None = None,
    domain: Box | None = None,
    since: str | None = None,
    until: str | None = None,
    select: Mapping[str, float | str] | None = None,
    shift_months: int | None = None,
) -> xr.Dataset:
    """Open any provider's files as one clean monthly field, without loading it.

    Parameters
    ----------
    paths
        NetCDF or GRIB files, Zarr stores, folders or patterns, in any order.
    field
        ``sst``, ``slp``, ``wind`` or ``heat``; by default, whichever the files hold.
    variable
        The name in the files, where that is ambiguous; for wind both, as ``"U,V"``.
    units
        The units in the files, where neither their label nor their values settle it.
    domain
        The box to cut to.
    since, until
        The first and last month to read, as ``YYYY-MM``. What lies outside has no effect.
    select
        The one value to read along a dimension of levels, members or leads, such as ``{"level": 850}``.
    shift_months
        Months to add to every date: -1 for a file without bounds that stamps each mean with the end of its month.

    Returns
    -------
    xarray.Dataset
        ``sst`` (°C), ``slp`` (hPa), ``u`` and ``v`` (m/s) or ``heat`` (m), in float32 on ``(time, lat, lon)``:
        consecutive month starts, latitude ascending, longitude ascending in 0-360, NaN for land.

    Raises
    ------
    InputError
        For any fault in the files. One that only the values show is raised when they are loaded.
    """
    return open_field(paths, field, domain, variable, units, since, until, select, shift_months).dataset


class OpenField(NamedTuple):
    """A lazy field in the clean form, and the means to read its first variable on the files' own cells."""

    dataset: xr.Dataset
    records: dict[str, list[Month]]  # the months of each variable
    loader: Loader
    editions: dict[str, str]  # of each file that holds the field

    def for_box_means(self, domain: Box) -> xr.DataArray:
        """Return the first variable as `box_mean` should be given it, for boxes that lie in a domain.

        If the files give their cells' areas, that is a list of those cells on ``(time, cell)``, with the coordinates
        ``lat``, ``lon`` and ``area``. Otherwise it is the variable of `dataset`.
        """
        array = next(iter(self.dataset.values()))
        months = self.records[str(array.name)]
        parts = _first_on_each_grid(months)
        lists = {grid: part.areas and cell_list(grid, domain, part.areas) for grid, part in parts.items()}
        windows = {grid: cells for grid, cells in lists.items() if cells}
        loader = replace(self.loader, windows=windows)
        first = next(iter(parts.values()))
        if not first.areas or not all(cells and _same_cells(loader.window, cells) for cells in lists.values()):
            return array
        notify("cell_areas", f"{first.path}: box means weight the cells by {first.areas.source}.", routine=True)
        cells = {"lat": loader.window.lat, "lon": loader.window.lon, "area": loader.window.areas}
        coords = {"time": array["time"], **{name: ("cell", values) for name, values in cells.items()}}
        return xr.DataArray(loader.lazy(months)[:, 0], coords, ("time", "cell"), array.name, array.attrs)


def open_field(
    paths: Paths,
    field: str | None,
    domain: Box | None,
    variable: str | Sequence[str] | None = None,
    units: str | None = None,
    since: str | None = None,
    until: str | None = None,
    select: Mapping[str, float | str] | None = None,
    shift_months: int | None = None,
    gaps: bool = False,
    empty_months: bool = False,
) -> OpenField:
    """Do the work of `read_field`, and keep what box means need.

    With `gaps`, the record may skip months. With `empty_months`, a month inside it that has no value is NaN.
    """
    variables = [name.strip() for name in variable.split(",")] if isinstance(variable, str) else list(variable or ())
    choices = Choices(variables, select or {}, shift_months)
    if field is not None and field not in names.COMPONENTS:
        raise InputError(f"There is no field '{field}'; {suggestion(field, list(names.COMPONENTS))}")
    files = expand(paths)
    first, last = _month(since, -(10**9)), _month(until, 10**9)
    label = describe(files)
    parts, masks = scan(files, field, choices, first, last)
    if units == AS_STORED:
        parts = [replace(part, component="other") for part in parts]
    records = {}
    conversions = {}
    for component, group in _components(parts, label, first, last).items():
        dated = [timeline.without_padding(part) for part in group]
        months = timeline.whole_months(timeline.gather(dated, first, last))
        months, conversions[component] = _trim(months, units)
        records[component] = timeline.whole_means(months)
        if not records[component]:
            raise _no_months(label, group, since, until)
    records = timeline.common(records)
    if not all(records.values()):
        raise InputError(f"{label}: u and v have no month in common. Give both for the same months.")
    for months in records.values():
        timeline.check_months(months, gaps)
    loaders = {name: _loader(months, conversions[name], domain or _GLOBE, masks) for name, months in records.items()}
    loaders = {name: replace(loader, may_be_empty=empty_months) for name, loader in loaders.items()}
    arrays = {name: _array(name, months, loaders[name], label) for name, months in records.items()}
    _report(records, choices)
    dataset = _join(arrays, label)
    if all(array.attrs["units"] == STRESS for array in arrays.values()) and len(arrays) == 2:
        dataset = wind_from_stress(dataset, records["u"], conversions["u"])
    name, months = next(iter(records.items()))
    # Twelve months of year 0 or 1 are the usual way to write a climatology without saying so.
    timeless = len(months) == 12 and months[-1].number < 24 and until is None
    climatology = timeless or (len(months) <= 12 and months[0].steps[0].part.climatology)
    editions = {str(part.path): part.edition for part in parts}
    return OpenField(dataset.assign_attrs(files=label, climatology=int(climatology)), records, loaders[name], editions)


def require_record(field: xr.Dataset, months: int = 1, purpose: str = "a forecast") -> None:
    """Refuse a field that is a climatology, or has fewer than `months` months, for a purpose that needs a record."""
    files = field.attrs.get("files", "The field")
    held = to_months(field["time"].values)
    if field.attrs.get("climatology"):
        raise InputError(f"{files} is a climatology, and {purpose} needs a record. Give the monthly time series.")
    if len(held) < months:
        raise InputError(
            f"{files} is too short a record for {purpose}: it has {len(held)} of the {months} months needed "
            f"({month_text(held[0])} to {month_text(held[-1])}). Give a longer one."
        )


def _month(text: str | None, default: int) -> int:
    try:
        return default if text is None else int(to_months(parse_month(text)))
    except ValueError as error:
        raise InputError(str(error)) from error


def _components(parts: list[Part], label: str, first: int, last: int) -> dict[str, list[Part]]:
    """Group parts by component. The components must all belong to one field."""
    timely = [part for part in parts if ((part.times.months >= first) & (part.times.months <= last)).any()] or parts
    if len({names.FIELD_OF.get(part.component, part.name) for part in timely}) > 1:
        raise names.several(label, list(dict.fromkeys(part.name for part in timely)))
    field = names.FIELD_OF.get(timely[0].component)
    components = names.COMPONENTS[field] if field else ("other",)
    groups = {name: [part for part in parts if part.component == name] for name in components}
    return {name if field else timely[0].name: group for name, group in groups.items() if group}


def _trim(months: list[Month], units: str | None) -> tuple[list[Month], Conversions]:
    """Settle the units of each kind of part from its earliest values, and drop the empty months at either end."""
    conversions: Conversions = {}
    steps = [step for month in months for step in (*month.steps, *month.spares)]
    for step in steps:
        if kind(step.part) not in conversions and (found := infer(step.part, step.whole(), units)):
            conversions[kind(step.part)] = found
    if not conversions:
        return [], {}
    settled = {kind(step.part): step.part for step in reversed(steps) if kind(step.part) in conversions}
    sorts = {(conversions[key].units, conversions[key].total): part for key, part in settled.items()}
    if len(sorts) > 1:
        one, other, *_ = (f"{part.name} in {part.path}" for part in sorts.values())
        raise InputError(f"{one} and {other} are not the same quantity, such as totals and anomalies. Use one kind.")
    conversions = {kind(step.part): next(iter(conversions.values())) for step in steps} | conversions

    def filled(month: Month) -> bool:
        return any(has_values(step, conversions[kind(step.part)]) for step in (*month.last_steps(), *month.spares))

    start = next((index for index, month in enumerate(months) if filled(month)), len(months))
    stop = next((index for index in range(len(months), start, -1) if filled(months[index - 1])), start)
    if start < stop < len(months):
        path = months[stop].steps[0].part.path
        notify(
            "empty_months",
            f"{path} has no valid values after {month_text(months[stop - 1].number)}, so the record ends there. From "
            f"{month_text(months[stop].number)} on, they are all missing, or impossible, as an SST of zeros is.",
        )
    return months[start:stop], conversions


def _no_months(label: str, parts: list[Part], since: str | None, until: str | None) -> InputError:
    if parts[0].climatology:
        return InputError(f"{label} is a climatology, where a record is needed. Give the monthly time series.")
    held = np.concatenate([part.times.months[part.times.months != UNDATED] for part in parts])
    span = f"its steps run from {month_text(held.min())} to {month_text(held.max())}" if len(held) else "it is empty"
    period = (f" since {since}" if since else "") + (f" until {until}" if until else "")
    error = NoMonthsError if period else InputError
    return error(f"{label} has no whole month with values{period}; {span}. Give files that cover the period.")


def _parts(months: list[Month]) -> list[Part]:
    return list(dict.fromkeys(step.part for month in months for step in (*month.steps, *month.spares)))


def _first_on_each_grid(months: list[Month]) -> dict[Grid, Part]:
    """Return the earliest part on each grid, earliest first, so that later files do not change the coordinates."""
    examples: dict[Grid, Part] = {}
    for part in _parts(months):
        examples.setdefault(part.grid, part)
    return examples


def _report(records: dict[str, list[Month]], choices: Choices) -> None:
    """Log each choice that was made for the user once, however many files and components it applies to."""
    notes: dict[Note, Part] = {}
    parts = [part for months in records.values() for part in _parts(months)]
    for part in parts:
        notes |= {note: part for note in part.notes if note not in notes}
    for note, part in notes.items():
        notify(note.kind, f"{part.path}: {note.text}.", note.routine)
    months = next(iter(records.values()))
    report_editions(parts)
    timeline.report_averaging(months)
    timeline.report_stamps(_parts(months), choices.shift_months)


def _loader(months: list[Month], conversions: Conversions, domain: Box, masks: list[Part]) -> Loader:
    parts = _parts(months)
    examples = _first_on_each_grid(months)
    windows = {grid: window(grid, domain, str(part.path), part.areas) for grid, part in examples.items()}
    steps = {grid: [month.steps[0] for month in months if month.steps[0].part.grid is grid][:12] for grid in examples}
    lands = {key: find_land(own, conversions[kind(own[0].part)], masks, domain) for key, own in steps.items() if own}
    loader = Loader(windows, conversions, {grid: land for grid, land in lands.items() if land is not None})
    for grid, other in windows.items():
        if not _same_cells(loader.window, other):
            raise InputError(
                f"{examples[grid].path} is on another grid than {parts[0].path}. Give the files of one product."
            )
    return loader


def _array(name: str, months: list[Month], loader: Loader, label: str) -> xr.DataArray:
    first = months[0].steps[0].part
    if (values := loader.window.cells * sum(len(month.steps) for month in months)) > MAX_VALUES:
        raise InputError(
            f"{label} holds {values:,} values in the domain, and the limit is {MAX_VALUES:,}. "
            "Use a shorter period, or average it first, such as with `cdo monmean`."
        )
    time = to_dates([month.number for month in months])
    coords = {"time": time, "lat": loader.window.lat, "lon": loader.window.lon}
    attrs = {"units": loader.conversions[kind(first)].units, "long_name": _LONG_NAMES.get(name, name)}
    attrs |= {"original_name": first.name, "files": label}
    return xr.DataArray(loader.lazy(months), coords, ("time", "lat", "lon"), name, attrs)


def _same_cells(one: Window | xr.DataArray, other: Window | xr.DataArray) -> bool:
    pairs = ((one.lat, other.lat), (one.lon, other.lon))
    return all(len(a) == len(b) and np.allclose(a, b, rtol=0, atol=2e-3) for a, b in pairs)


def _join(arrays: dict[str, xr.DataArray], label: str) -> xr.Dataset:
    first, *others = arrays.values()
    joined = xr.Dataset({first.name: first})
    for other in others:
        moved = other if _same_cells(first, other) else onto_cells_of(other, first)
        if moved is None or first.attrs["units"] != other.attrs["units"]:
            raise InputError(f"{label}: u and v differ in grid or in kind. Give both from one product.")
        if moved is not other:
            notify("staggered", f"{label}: v lies beside the cells of u, and is interpolated onto them.", routine=True)
        joined[other.name] = (first.dims, moved.data, other.attrs)
    return joined
