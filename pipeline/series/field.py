"""A field that is a single index, such as the SOI: series files as a clean field of one cell."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.data import FieldSource
from pipeline.errors import InputError
from pipeline.io.field.layout import holds_grid
from pipeline.io.field.names import COMPONENTS
from pipeline.io.field.scan import describe
from pipeline.io.field.timeline import NoMonthsError
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import notify
from pipeline.preprocess.clean import with_every_month
from pipeline.preprocess.screening import Origin, Screening, sound_months
from pipeline.series.reading import netcdf
from pipeline.series.reading.names import listed
from pipeline.series.reading.reader import is_netcdf, read_series
from pipeline.series.reading.source import Source
from pipeline.series.reading.timeline import EvenSeries
from pipeline.sources.integrity import damage
from pipeline.sources.local import is_named_as_grid

# An index has no place. Its cell is put in the central Pacific, as that of PMEL's warm water volume is.
_CELL = {"lat": [0.0], "lon": [200.0]}
# The share of a month's steps that must have values, in a series of days or weeks.
_ENOUGH = 0.75
# The field reader tells the user to unpack these.
_ARCHIVES = (".zip", ".tar", ".tgz", ".bz2")


def is_series(path: Path, source: FieldSource) -> bool:
    """Tell whether a file is a table, or NetCDF without a grid. An archive, or damaged NetCDF or GRIB, is neither."""
    if path.is_dir():
        return False
    if damage(path):
        return not (is_named_as_grid(path) or path.suffix.lower() in _ARCHIVES or _begins_as_grid(path))
    return is_netcdf(path) and not holds_grid(path, source.variables)


def _begins_as_grid(path: Path) -> bool:
    """Tell whether a file begins as NetCDF or GRIB does. One that cannot be opened is left to the field reader."""
    try:
        with path.open("rb") as file:
            return file.read(4) == b"GRIB" or is_netcdf(path)
    except OSError:
        return True


def clean_index(
    files: Sequence[Path], field: str, source: FieldSource, until: str | None, screening: Screening
) -> xr.Dataset:
    """Read series files as `pipeline.preprocess.clean.clean_field` reads grids. An index of wind is ``u`` alone.

    Returns
    -------
    xarray.Dataset
        The field's first variable on ``(time, lat, lon)``, with one cell, in the files' own units.
    """
    label = describe(files)
    if field == "sst":
        raise InputError(
            f"{label} holds no grid, and SST must be a gridded field in NetCDF, GRIB or Zarr. "
            "To forecast a single index from its own past, use `ninocast series`."
        )
    if len(source.variables) > 1:
        raise InputError(f"{label} is a single index. Name one series in data.{field}.variable.")
    months, values, origins, units = read_months(files, f"data.{field}", source, until)
    name = COMPONENTS[field][0]
    units = units or "1"
    attrs = {"units": units, "long_name": origins[0].name, "original_name": origins[0].name, "files": label}
    cells = np.array(values, np.float32).reshape(-1, 1, 1)
    clean = xr.Dataset({name: (("time", "lat", "lon"), cells, attrs)}, {"time": to_dates(months), **_CELL})
    _report_gaps(months, label)
    clean = clean.isel(time=sound_months(clean, {name: origins}, screening))
    return with_every_month(clean).assign_attrs(files=label)


class Monthly(NamedTuple):
    """The months in which a series has a value, each with that value and its origin."""

    months: NDArray[np.int64]
    values: Sequence[float]
    origins: Sequence[Origin]
    units: str


def read_months(files: Sequence[Path], key: str, source: FieldSource, until: str | None) -> Monthly:
    """Read series files as one monthly record. `key` is the place of their options in the config."""
    read = {path: _read(path, key, source) for path in files}
    found = _joined(read)
    months = np.array(sorted(month for month in found if until is None or month <= to_months(until)))
    if not len(months):
        raise NoMonthsError(f"{describe(files)} has no whole month until {until}. Give files that cover the period.")
    values, origins = zip(*(found[month] for month in months), strict=True)
    return Monthly(months, values, origins, source.units or read[origins[0].path].units)


def _read(path: Path, key: str, source: FieldSource) -> EvenSeries:
    """Read one file, and tell the user what was chosen."""
    options = Source(
        path,
        column=next(iter(source.variables), None),
        missing=[str(code) for code in source.missing],
        decimal={"point": ".", "comma": ",", None: None}[source.decimal],
        dates=source.dates,
        encoding=source.encoding,
        time=source.time,
        first_year=source.first_year,
        shift_months=source.shift_months or 0,
    )
    try:
        if source.select:
            raise options.fault("a single index has no levels to select. Name its series with --column.")
        _check_one_variable(options)
        series = read_series(options)
    except InputError as error:
        raise InputError(_with_config_keys(str(error), key)) from error
    for note in options.notes:
        # The choice of a series can change the forecast. A code for missing values is to be expected.
        notify("series_read", _with_config_keys(f"{path}: {note}", key), routine="missing value" in note)
    return series


def _check_one_variable(options: Source) -> None:
    """Refuse to choose among NetCDF variables: they may be other quantities, or cells without coordinates."""
    if options.column is not None or not is_netcdf(options.path):
        return
    with netcdf.opened(options) as dataset:
        names = [offer.name for offer in netcdf.offered(dataset, options, None)]
    if len(names) > 1:
        raise options.fault(f"it has no latitudes and longitudes, and several series. Give --column: {listed(names)}.")


def _with_config_keys(text: str, key: str) -> str:
    """Replace the options of ``ninocast series`` in a message by those under a `key` of the config."""
    text = re.sub(r"(,? or( give)?|;) --undated[^.]*", "", text).replace("--column", "--variable")
    option = r"(?<![\w/-])--(variable|missing|decimal|dates|encoding|time|first-year|shift-months)\b"
    text = re.sub(f"{option}=", r"--\1 ", text)
    return re.sub(option, lambda found: f"{key}.{found[1].replace('-', '_')}", text)


def _joined(read: dict[Path, EvenSeries]) -> dict[int, tuple[float, Origin]]:
    """Return each month's value and origin. Where files overlap, the one that starts later wins."""
    monthly = {path: _monthly(series, path) for path, series in read.items()}
    found: dict[int, tuple[float, Origin]] = {}
    for path in sorted(monthly, key=lambda path: min(monthly[path])):
        shared = sorted(found.keys() & monthly[path].keys())
        if shared:
            both = f"{found[shared[0]][1].path} and {path}"
            if shared[0] == min(found):
                raise InputError(f"{both} both begin in {month_text(shared[0])}. Give the file of one index.")
            notify("files_overlap", f"{both} overlap from {month_text(shared[0])}. The file that starts later is used.")
        found |= {month: (value, Origin(path, read[path].name.strip())) for month, value in monthly[path].items()}
    return found


def _monthly(series: EvenSeries, path: Path) -> dict[int, float]:
    """Return the value of each month that has one. Finer steps are averaged."""
    times = series.timeline.at(np.arange(2))
    if times.dtype.kind not in "MU":
        raise InputError(f"{path}: its rows have no dates. Give the year and month of each, such as 1997-12.")
    months = _months(series, np.arange(len(series.values)))
    known = np.isfinite(series.values)
    if (np.diff(months) == 1).all():
        return dict(zip(months[known].tolist(), series.values[known].tolist(), strict=True))
    if np.diff(months).min() > 0:
        raise InputError(f"{path}: its steps are longer than a month. Give monthly, weekly or daily values.")
    numbers, places, steps = np.unique(months, return_inverse=True, return_counts=True)
    counts = np.bincount(places, known)
    whole = counts >= _ENOUGH * steps
    # The first and the last month are whole only if one more step would lie outside them.
    before, after = _months(series, np.array([-1, len(months)]))
    whole[0] &= before < numbers[0]
    if after == numbers[-1]:
        whole[-1] = False
        notify("unfinished_month", f"{path}: {month_text(numbers[-1])} is unfinished, and is left out.")
    if not whole.any():
        raise InputError(f"{path} has no whole month with values. Give a longer record.")
    means = np.bincount(places, np.nan_to_num(series.values))[whole] / counts[whole]
    return dict(zip(numbers[whole].tolist(), means.tolist(), strict=True))


def _months(series: EvenSeries, steps: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the month of some steps. A model's calendar gives its dates as text, which may be 30 February."""
    times = series.timeline.at(steps)
    return to_months(times.astype("U7") if times.dtype.kind == "U" else times)


def _report_gaps(months: NDArray[np.int64], label: str) -> None:
    missing = np.setdiff1d(np.arange(months[0], months[-1]), months)
    if len(missing):
        newest = month_text(int(missing[-1]))
        notify("index_gaps", f"{label} lacks {len(missing)} month(s), the last {newest}. They are estimated from SST.")
