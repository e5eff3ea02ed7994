"""Reading a target, by the reader of fields or by that of series."""

import re
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from pipeline.config.impacts import Impact
from pipeline.errors import InputError
from pipeline.io.field import require_record
from pipeline.io.field.reader import open_field
from pipeline.io.field.units import AS_STORED
from pipeline.months import to_dates
from pipeline.series.field import is_series, read_months

# A global grid of 1° fits. Time and memory grow in step with the cells.
MOST_CELLS = 70_000
_QUANTITIES = {
    "rain": r"(?<![a-z])(rain|preci|prcp|lluvia|chuva|plu[iv]|niederschlag|(pr|pre|tp|ppt)(?![a-z]))",
    "temperature": r"(?<![a-z])(temp(?!o)|(ts|tas|tmp|t2m|tavg|tmean|tmax|tmin|air|sst|deg_?[ckf]|°[cf])(?![a-z]))",
}


def _read_series(files: Sequence[Path], entry: Impact, key: str, until: str | None) -> xr.DataArray:
    series = read_months(files, key, entry.files, until)
    attrs = {"original_name": series.origins[0].name, "units": series.units}
    return xr.DataArray(list(series.values), {"time": to_dates(series.months)}, attrs=attrs)


def _read_field(files: Sequence[Path], entry: Impact, key: str, until: str | None) -> xr.DataArray:
    field = open_field(
        files,
        field=None,
        domain=entry.box,
        variable=entry.files.variables,
        units=AS_STORED,
        until=until,
        select=entry.select,
        shift_months=entry.shift_months,
        gaps=True,
        empty_months=True,
    ).dataset
    require_record(field, purpose="a response")
    label = field.attrs["files"]
    array = next(iter(field.values()))
    cells = array.sizes["lat"] * array.sizes["lon"]
    if cells > MOST_CELLS:
        raise InputError(
            f"{label} has {cells:,} cells, and the limit is {MOST_CELLS:,} (global at 1°). Keep a part of it with "
            f"{key}.box, or coarsen it first, such as with `cdo remapcon,r360x180`."
        )
    array = array.compute(scheduler="synchronous")
    # One cell, as a small box may hold, makes no map.
    return array.squeeze(["lat", "lon"], drop=True) if cells == 1 else array


def _quantity(names: Sequence[str]) -> str:
    """Guess what a target is, from the first of its names that tells."""
    for name in names:
        for quantity, pattern in _QUANTITIES.items():
            if re.search(pattern, name.lower()):
                return quantity
    return "other"


def read_target(files: Sequence[Path], name: str, entry: Impact, until: str | None) -> xr.DataArray:
    """Return the monthly values of an entry of ``impacts``, on ``(time, lat, lon)`` or on ``(time,)``.

    The values are as the files give them, with NaN in a gap. The attribute ``quantity`` is as in the config.

    Raises
    ------
    InputError
        For any fault in the files. It is a `NoMonthsError` if they only begin after `until`.
    """
    # A file of several stations may place them on a map. A `column` then picks one of them.
    is_one_series = entry.column or all(is_series(path, entry.files) for path in files)
    read = _read_series if is_one_series else _read_field
    target = read(files, entry, f"impacts.{name}", until)
    units = entry.units or target.attrs["units"]
    guess = _quantity([target.attrs["original_name"], name, entry.label or "", units])
    target.attrs = {"long_name": target.attrs["original_name"], "target_units": units}
    return target.assign_attrs(quantity=entry.quantity or guess)
