"""GRIB files, read with ecCodes. GRIB2 records are known by their codes, since short names vary with the statistic."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import eccodes
import numpy as np

from pipeline.errors import InputError
from pipeline.io.field.choices import HOW_TO_SHIFT, Choices, ask, matches, unselectable
from pipeline.io.field.editions import edition_of
from pipeline.io.field.grib_dates import GribDates, grib_dates, integer
from pipeline.io.field.levels import level_of, surface_level
from pipeline.io.field.part import Chooser, Grid, Note, Part, Values, check_cells, shared_grid
from pipeline.io.field.times import from_dates

Spans = tuple[tuple[int, int], ...]  # the offset and length of each piece of a record

_LOCK = threading.RLock()
# Grids already seen, by the digest of their definition. Working out a Gaussian grid takes far longer than reading a
# header.
_GRIDS: dict[str, tuple[Grid, tuple[int, int]]] = {}
_GROUND = 1
_SEA_LEVEL = 101
_ABOVE_GROUND = 103
# Discipline, category, number and type of level, from WMO's and NCEP's code tables 4.2 and 4.5.
_CODES: dict[tuple[int, ...], tuple[str, str]] = {
    (0, 3, 192, _SEA_LEVEL): ("mslet", "Pa"),
    (0, 3, 1, _SEA_LEVEL): ("prmsl", "Pa"),
    (0, 3, 0, _SEA_LEVEL): ("pres_msl", "Pa"),
    (0, 2, 2, _ABOVE_GROUND): ("u{level}", "m/s"),
    (0, 2, 3, _ABOVE_GROUND): ("v{level}", "m/s"),
    (0, 2, 17, _GROUND): ("uflx", "N/m2"),
    (0, 2, 18, _GROUND): ("vflx", "N/m2"),
    (10, 3, 0, _GROUND): ("sst", "K"),
    (10, 3, 195, _GROUND): ("sshg", "m"),
}
# Types of level, in ecCodes' words, at which a field needs no remark.
_WITHOUT_LEVELS = ("surface", "meanSea", "oceanSurface", "unknown")
_AT_THE_SURFACE = (*_WITHOUT_LEVELS, "heightAboveGround", "heightAboveSea")


class _Header(NamedTuple):
    """What a record says of itself, and where it lies in its file."""

    spans: Spans
    name: str
    attrs: dict[str, str]
    level_type: str
    level: float
    number: int  # of the ensemble member
    dates: GribDates
    grid: str  # a digest
    centre: str


def scan_grib(path: Path, choose: Chooser, choices: Choices) -> list[Part]:
    """Describe the chosen variables of a file, without decoding their values. Each ensemble member is a part."""
    with path.open("rb") as file:
        headers = []
        for spans in list(_records(file)):
            with _decoded(path, file, spans) as record:
                headers.append(_header(record, spans))
        variables = _variables(headers, choices)
        parts = []
        for name, component in choose({name: found[0].attrs for name, found in variables.items()}).items():
            found, notes = _one_level_and_lead(path, name, variables[name], choices)
            if len({header.grid for header in found}) > 1:
                raise InputError(f"{path} holds {name} on several grids. Keep one, such as with `grib_copy -w`.")
            if found and found[0].grid not in _GRIDS:
                with _decoded(path, file, found[0].spans) as record:
                    _GRIDS[found[0].grid] = _grid(path, record)
            for member, own in _members(found).items():
                (grid, shape) = _GRIDS[own[0].grid]
                units = own[0].attrs["units"]
                times = from_dates([header.dates.valid for header in own])
                reader = partial(_read, path, [header.spans for header in own], shape)
                part = Part(path, name, component, units, grid, times, reader, notes=notes, member=member)
                days = np.array([header.dates.span for header in own])
                level = level_of("level", own[0].level, _level_attrs(own[0]), False, own[0].centre)
                # GRIB gives the surface itself a level of zero, which is no place on an axis.
                part = replace(part, level=level if own[0].level_type not in _WITHOUT_LEVELS else None)
                parts.append(replace(part, spans=days, edition=edition_of(path, {})))
    return parts


def _variables(headers: list[_Header], choices: Choices) -> dict[str, list[_Header]]:
    """Group records by name, and by type of level where a name has several. A user may also name a level: u_850."""
    types = defaultdict(set)
    variables = defaultdict(list)
    named = {name.lower() for name in choices.variables}
    for header in headers:
        types[header.name].add(header.level_type)
    for header in headers:
        plain = len(types[header.name]) == 1 or header.level_type == "surface"
        variables[header.name if plain else f"{header.name}_{header.level_type}"].append(header)
        if (at_level := f"{header.name}_{header.level:g}").lower() in named:
            variables[at_level].append(header)
    return variables


def _one_level_and_lead(
    path: Path, name: str, headers: list[_Header], choices: Choices
) -> tuple[list[_Header], tuple[Note, ...]]:
    """Keep the records that the user selected, at one level and with one forecast for each date. Return notes too."""
    for key, wanted in choices.select.items():
        if key not in ("level", "number", "lead", "step"):
            raise unselectable(path, name, key, ["level", "number", "lead", "step"])
        values = np.array([getattr(header.dates if key in ("lead", "step") else header, key) for header in headers])
        headers = list(compress(headers, matches(values, wanted)))
    if not headers:
        return [], ()
    first = headers[0]
    levels = np.unique([header.level for header in headers])
    notes = []
    if len(levels) > 1:
        nearest, note = surface_level(path, "level", levels, _level_attrs(first), in_sea=False, centre=first.centre)
        headers = [header for header in headers if header.level == levels[nearest]]
        notes.append(Note("level_chosen", note))
    elif first.level_type not in _AT_THE_SURFACE and "level" not in choices.select:
        notes.append(Note("level_chosen", f"{name} is read at the level {first.level_type} {first.level:g}"))
    key = "lead" if all(header.dates.monthly for header in headers) else "step"
    forecasts = {(header.dates.valid, header.number, getattr(header.dates, key)) for header in headers}
    if len({forecast[:2] for forecast in forecasts}) < len(forecasts):
        why = f"forecasts from different starts, this many {'months' if key == 'lead' else 'hours'} before, overlap"
        raise ask(path, key, np.unique([forecast[2] for forecast in forecasts]), why)
    if any(header.dates.start.month != header.dates.valid.month for header in headers):
        note = "records are dated by when they are valid, and not by when their forecast started"
        notes.append(Note("dating", f"{note}. To date them otherwise, give {HOW_TO_SHIFT}", routine=True))
    return headers, tuple(notes)


def _level_attrs(header: _Header) -> dict[str, str]:
    """Describe a record's type of level as a NetCDF coordinate would."""
    return {"long_name": header.level_type, "units": "hPa" if "isobaric" in header.level_type else ""}


def _members(headers: list[_Header]) -> dict[str, list[_Header]]:
    """Group records by ensemble member. Members that start hours or days apart may all bear the same number."""
    members = defaultdict(list)
    starts: dict[tuple[int, object], list[object]] = defaultdict(list)
    for header in headers:
        seen = starts[header.number, header.dates.valid]
        if header.dates.start not in seen:
            seen.append(header.dates.start)
        later = seen.index(header.dates.start)
        members[f"{header.number}+{later}" if later else str(header.number)].append(header)
    return members


def _records(file: BinaryIO) -> Iterator[Spans]:
    """Locate each record. One GRIB2 message may hold several, as NCEP's u and v often do, which share sections."""
    start = 0
    while file.seek(start) >= 0 and len(head := file.read(4096)) >= 16:
        if skipped := head.find(b"GRIB"):
            start += skipped if skipped > 0 else len(head) - 3
            continue
        length = int.from_bytes(head[4:7] if head[7] == 1 else head[8:16])
        if head[7] == 1:
            yield ((start, length),)
        else:
            sections = {0: (start, 16)}
            offset = start + 16
            while offset < start + length - 4:
                file.seek(offset)
                header = file.read(6).ljust(6, b"\0")
                size = int.from_bytes(header[:4])
                number = header[4]
                if not size:
                    raise InputError(f"{file.name} is a damaged GRIB file. Fetch it again.")
                if (number, header[5]) != (6, 254):  # 254: the previous bitmap applies
                    sections[number] = (offset, size)
                if number == 7:
                    yield tuple(sections[key] for key in sorted(sections))
                offset += size
        start += max(length, 16)


@contextmanager
def _decoded(path: Path, file: BinaryIO, spans: Spans) -> Iterator[int]:
    message = bytearray()
    for offset, size in spans:
        file.seek(offset)
        message += file.read(size)
    if len(spans) > 1:
        message += b"7777"
        message[8:16] = len(message).to_bytes(8)
    try:
        with _LOCK:
            record = eccodes.codes_new_from_message(bytes(message))
            try:
                yield record
            finally:
                eccodes.codes_release(record)
    except eccodes.CodesInternalError as error:
        raise InputError(f"{path} cannot be read as gridded GRIB ({error}). Fetch it again, as NetCDF.") from error


def _header(record: int, spans: Spans) -> _Header:
    level_type, grid, centre = (eccodes.codes_get(record, key) for key in ("typeOfLevel", "md5GridSection", "centre"))
    name, attrs = _identify(record)
    if "BelowSea" in level_type or level_type.startswith("oceanModel"):
        # In GRIB1 a current may have the code of the wind, and only its type of level shows what it is.
        attrs["long_name"] = f"sea water {attrs.get('long_name', '')}"
    # Code table 4.7: these describe an ensemble's spread or extremes.
    if integer(record, "derivedForecast") in (2, 3, 4, 5, 7, 8, 9):
        name = f"{name}_spread"
        attrs["long_name"] = "deviation among members"
    level = eccodes.codes_get(record, "level", float)
    scale = integer(record, "scaleFactorOfFirstFixedSurface")
    if 0 < scale < 10 and "isobaric" not in level_type:  # ecCodes rounds levels such as 0.995
        level = integer(record, "scaledValueOfFirstFixedSurface") / 10**scale
    if level_type == "isobaricInPa":
        level_type = "isobaricInhPa"
        level = level / 100
    number = integer(record, "perturbationNumber") or integer(record, "number")
    return _Header(spans, name, attrs, level_type, level, number, grib_dates(record), grid, str(centre))


def _identify(record: int) -> tuple[str, dict[str, str]]:
    """Return a record's name and attributes."""
    keys = ("discipline", "parameterCategory", "parameterNumber", "typeOfFirstFixedSurface")
    if integer(record, "edition") == 2 and (known := _CODES.get(tuple(integer(record, key) for key in keys))):
        return known[0].format(level=integer(record, "level")), {"units": known[1]}
    name = eccodes.codes_get(record, "shortName").removeprefix("avg_")
    return name, {"units": eccodes.codes_get(record, "units"), "long_name": eccodes.codes_get(record, "name")}


def _grid(path: Path, record: int) -> tuple[Grid, tuple[int, int]]:
    cells = integer(record, "numberOfDataPoints")
    check_cells(cells, path)
    lat, lon = (eccodes.codes_get_array(record, key) for key in ("latitudes", "longitudes"))
    # Reduced Gaussian and projected grids are taken as a list of cells.
    regular = eccodes.codes_get(record, "gridType") in ("regular_ll", "regular_gg")
    rows, columns = (integer(record, "Nj"), integer(record, "Ni")) if regular else (1, cells)
    return shared_grid(lat.reshape(rows, columns), lon.reshape(rows, columns)), (rows, columns)


def _read(
    path: Path, records: list[Spans], shape: tuple[int, int], steps: slice, rows: slice, columns: slice
) -> Values:
    slabs = []
    with path.open("rb") as file:
        for spans in records[steps]:
            with _decoded(path, file, spans) as record:
                # The default stand-in for a missing value, 9999, can be a real one.
                eccodes.codes_set(record, "missingValue", 1e30)
                values = eccodes.codes_get_values(record).reshape(shape)[rows, columns]
            slabs.append(np.where(values == 1e30, np.nan, values).astype(np.float32))
    return np.stack(slabs)
