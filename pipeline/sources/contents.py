"""Opening a download whole, to learn which months it holds and whether its values differ from the cached ones."""

import hashlib
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pipeline.files import plain_name
from pipeline.sources.faults import BadFileError, DamagedError, ProviderError
from pipeline.sources.integrity import damage

# Neither HDF5 nor every build of ecCodes is safe to call from two threads.
LIBRARIES = threading.RLock()
_MONTHS_AT_ONCE = 120


@dataclass(frozen=True)
class Contents:
    """The months that hold values, and a digest of those values that ignores a rewritten history attribute."""

    months: list[int]
    digest: str


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a reader's error into a `DamagedError` about the file `name`. Damaged bytes raise errors of many types."""
    try:
        yield
    except ProviderError:
        raise
    except Exception as error:
        raise DamagedError(f"{name} does not open as monthly data ({type(error).__name__})") from error


@contextmanager
def opening(path: Path, name: str) -> Iterator[Path]:
    """Refuse a file that is cut short, or else yield a path to it for one thread at a time to read."""
    if fault := damage(path):
        error = DamagedError if fault.startswith(("is truncated", "is damaged")) else BadFileError
        raise error(f"{name} {fault.partition('. ')[0]}")
    with LIBRARIES, plain_name(path) as link, reading(name):
        yield link


@contextmanager
def open_variable(path: Path, name: str, variable: str) -> Iterator[xr.DataArray]:
    """Open a NetCDF variable lazily, with a first dimension `time` of month numbers."""
    with (
        opening(path, name) as link,
        xr.open_dataset(link, engine="netcdf4", decode_times=False, cache=False) as dataset,
    ):
        if variable not in dataset:
            raise BadFileError(f"{name} has no variable '{variable}'")
        array = dataset[variable]
        time = array["valid_time" if "valid_time" in array.dims else "time"]
        array = array if time.name == "time" else array.rename({time.name: "time"})
        yield array.assign_coords(time=month_numbers(time.values, time.attrs)).transpose("time", ...)


def month_numbers(times: ArrayLike, attributes: Mapping[str, str]) -> list[int]:
    """Return the month of each value of a time axis, given its ``units`` and ``calendar`` attributes."""
    import cftime

    units = attributes["units"]
    # "Months since" has a length only in the 360-day calendar.
    calendar = "360_day" if units.startswith("month") else attributes.get("calendar", "standard")
    return [date.year * 12 + date.month - 1 for date in cftime.num2date(times, units, calendar)]


def netcdf_contents(path: Path, name: str, variables: Sequence[str]) -> Contents:
    """Read every value of some variables. A month counts if each of them has a value in it."""
    digest = hashlib.sha256()
    filled = []
    for variable in variables:
        with open_variable(path, name, variable) as array:
            axes = [array[dim].values.tolist() for dim in array.dims]
            digest.update(repr([array.attrs.get("units"), *axes]).encode())
            months: set[int] = set()
            for start in range(0, len(array), _MONTHS_AT_ONCE):
                block = array[start : start + _MONTHS_AT_ONCE]
                values = block.values.reshape(len(block), -1)
                digest.update(values.tobytes())
                # An undeclared fill value is about 1e37.
                months.update(block["time"].values[(np.abs(values) < 1e30).any(axis=1)].tolist())
            filled.append(months)
    return Contents(sorted(set.intersection(*filled)), digest.hexdigest())


def grib_parameters(data: bytes) -> list[tuple[int, int]]:
    """List the category and number of each field in whole GRIB2 messages. One message may hold both u and v."""
    parameters = []
    offset = 0
    while offset < len(data):
        if data.startswith(b"GRIB", offset):
            offset += 16
        elif data.startswith(b"7777", offset):
            offset += 4
        else:
            # A section begins with its length and its number. Section 4 defines a field.
            if data[offset + 4] == 4:
                parameters.append((data[offset + 9], data[offset + 10]))
            offset += max(int.from_bytes(data[offset : offset + 4]), 5)
    return parameters


def grib_contents(path: Path, name: str, n_fields: int) -> Contents:
    """Decode every message of a GRIB2 file that should hold `n_fields` fields of one month."""
    import eccodes

    months = []
    with opening(path, name), path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                eccodes.codes_get_values(message)
                months.append(eccodes.codes_get(message, "year") * 12 + eccodes.codes_get(message, "month") - 1)
            finally:
                eccodes.codes_release(message)
        data = path.read_bytes()
        found = len(set(grib_parameters(data)))
        if found < n_fields:
            raise BadFileError(f"{name} holds {found} fields instead of {n_fields}")
    return Contents(sorted(set(months)), hashlib.sha256(data).hexdigest())
