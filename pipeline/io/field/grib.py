"""GRIB files, read with ecCodes. GRIB2 records are known by their codes, since short names vary with the statistic."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import BinaryIO

import cftime
import eccodes
import numpy as np

from pipeline.errors import InputError
from pipeline.io.field.part import Chooser, Grid, Part, Values, check_cells, shared_grid
from pipeline.io.field.times import from_dates

Spans = tuple[tuple[int, int], ...]  # the offset and length of each piece of a record

_LOCK = threading.RLock()
# By digest, since working out a Gaussian grid takes far longer than reading a header.
_GRIDS: dict[str, tuple[Grid, tuple[int, int]]] = {}
_GROUND, _SEA_LEVEL, _ABOVE_GROUND = 1, 101, 103
# Discipline, category, number and type of level, from WMO's and NCEP's code tables 4.2 and 4.5.
_CODES = {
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


def scan_grib(path: Path, choose: Chooser) -> list[Part]:
    """Describe the chosen variables of a file, without decoding their values."""
    records = defaultdict(list)
    attrs = {}
    with path.open("rb") as file:
        for spans in list(_records(file)):
            with _decoded(path, file, spans) as record:
                name, attrs[name] = _identify(record)
                records[name].append((spans, _date(record), eccodes.codes_get(record, "md5GridSection")))
        parts = []
        for name, component in choose(attrs).items():
            places, dates, digests = zip(*records[name], strict=True)
            if len(set(digests)) > 1:
                raise InputError(f"{path} holds {name} on several grids. Keep one, such as with `grib_copy -w`.")
            if digests[0] not in _GRIDS:
                with _decoded(path, file, places[0]) as record:
                    _GRIDS[digests[0]] = _grid(path, record)
            grid, shape = _GRIDS[digests[0]]
            reader = _GribReader(path, places, shape)
            parts.append(Part(path, name, component, attrs[name]["units"], grid, from_dates(list(dates)), reader))
    return parts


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
            sections, offset = {0: (start, 16)}, start + 16
            while offset < start + length - 4:
                file.seek(offset)
                header = file.read(6).ljust(6, b"\0")
                size, number = int.from_bytes(header[:4]), header[4]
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


def _integers(record: int, *keys: str) -> tuple[int, ...]:
    return tuple(eccodes.codes_get(record, key, int) for key in keys)


def _identify(record: int) -> tuple[str, dict[str, str]]:
    """Return a record's name and attributes."""
    edition, level = _integers(record, "edition", "level")
    if edition == 2:
        code = _integers(record, "discipline", "parameterCategory", "parameterNumber", "typeOfFirstFixedSurface")
        if code in _CODES:
            name, units = _CODES[code]
            return name.format(level=level), {"units": units}
    name = eccodes.codes_get(record, "shortName").removeprefix("avg_")
    if level and not name[0].isdigit():
        name += f"_{level}"
    return name, {"units": eccodes.codes_get(record, "units"), "long_name": eccodes.codes_get(record, "name")}


def _instant(record: int, suffix: str) -> cftime.datetime:
    year, month, day, hour = _integers(record, *(unit + suffix for unit in ("year", "month", "day", "hour")))
    return cftime.datetime(year, month, day, hour)


def _date(record: int) -> cftime.datetime:
    """Date a mean by the middle of its interval, since its end may lie in the next month."""
    start = _instant(record, "")
    if eccodes.codes_is_defined(record, "yearOfEndOfOverallTimeInterval"):
        try:
            span = _instant(record, "OfEndOfOverallTimeInterval") - start
        except ValueError:  # left unset
            return start
        return start + span / 2 if timedelta(0) < span <= timedelta(days=32) else start
    if eccodes.codes_get(record, "stepType") != "instant":
        return start
    day, time = _integers(record, "validityDate", "validityTime")
    return cftime.datetime(day // 10000, day // 100 % 100, day % 100, time // 100)


def _grid(path: Path, record: int) -> tuple[Grid, tuple[int, int]]:
    (cells,) = _integers(record, "numberOfDataPoints")
    check_cells(cells, path)
    lat, lon = (eccodes.codes_get_array(record, key) for key in ("latitudes", "longitudes"))
    # Reduced Gaussian and projected grids are taken as a list of cells.
    regular = eccodes.codes_get(record, "gridType") in ("regular_ll", "regular_gg")
    rows, columns = _integers(record, "Nj", "Ni") if regular else (1, cells)
    return shared_grid(lat.reshape(rows, columns), lon.reshape(rows, columns)), (rows, columns)


@dataclass(frozen=True)
class _GribReader:
    path: Path
    records: tuple[Spans, ...]
    shape: tuple[int, int]

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Values:
        slabs = []
        with self.path.open("rb") as file:
            for spans in self.records[steps]:
                with _decoded(self.path, file, spans) as record:
                    # The default stand-in for a missing value, 9999, can be a real one.
                    eccodes.codes_set(record, "missingValue", 1e30)
                    values = eccodes.codes_get_values(record).reshape(self.shape)[rows, columns]
                slabs.append(np.where(values == 1e30, np.nan, values).astype(np.float32))
        return np.stack(slabs)
