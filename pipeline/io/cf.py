"""A dataset in an open NetCDF file, by the CF conventions and exactly as xarray would store it.

A run reads and writes hundreds of small files. xarray's own functions spend three quarters of that time on provisions
for lazy arrays and for other calendars, which these files do not need.
"""

from collections.abc import Hashable
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

_EPOCH = np.datetime64("1800-01-01")
_DATES = {"units": f"days since {_EPOCH}", "calendar": "proleptic_gregorian"}
# Attributes that `store` never writes. They mark a file that another program has packed or masked.
_PACKING = {"scale_factor", "add_offset", "missing_value", "_Unsigned"}
_STARTS_IN_CHUNK = 12


def _encoded(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Turn dates, truth values and text into the types that NetCDF has."""
    values = variable.values
    kind = values.dtype.kind
    if kind == "M":
        days = values.astype("datetime64[D]")
        if (days != values).any():
            raise ValueError(f"{name} holds a date that is missing, or is no whole day")
        return xr.Variable(variable.dims, (days - _EPOCH).astype(np.int32), variable.attrs | _DATES)
    if kind == "b":
        return xr.Variable(variable.dims, values.astype(np.int8), variable.attrs | {"dtype": "bool"})
    if kind not in "UOT":
        return variable
    # Where datasets were joined, a missing text is NaN.
    texts = [text if isinstance(text, str) else "" for text in values.ravel().tolist()]
    if variable.dims != (name,):
        return xr.Variable(variable.dims, np.array(texts, object).reshape(values.shape), variable.attrs)
    # CF requires a 1-D variable that is named after its dimension to be numeric. So text labels are stored as a 2-D
    # array of characters.
    labels = np.array([text.encode() for text in texts], bytes)
    characters = labels.view("S1").reshape(len(labels), labels.itemsize)
    return xr.Variable((name, f"{name}_length"), characters, variable.attrs | {"_Encoding": "utf-8"})


def _set_attributes(holder: netCDF4.Dataset | netCDF4.Variable, attrs: dict[Any, Any]) -> None:
    for key, value in attrs.items():
        if isinstance(value, list | tuple) and len(value) > 1 and isinstance(value[0], str):
            holder.setncattr_string(key, value)
        else:
            holder.setncattr(key, value)


def store(dataset: xr.Dataset, file: netCDF4.Dataset, compress: bool) -> None:
    """Write a dataset into an empty file. `compress` applies to the fields and tables of real numbers."""
    auxiliary = {str(name): set(dataset.variables[name].dims) for name in dataset.coords if name not in dataset.dims}
    unattached = set(auxiliary)
    waiting = []
    for name, variable in dataset.variables.items():
        encoded = _encoded(name, variable)
        attrs = dict(encoded.attrs)
        if name not in auxiliary and name not in variable.dims:
            coordinates = sorted(each for each, dims in auxiliary.items() if dims <= set(variable.dims))
            unattached -= set(coordinates)
            if coordinates:
                attrs["coordinates"] = " ".join(coordinates)
        for dim, size in encoded.sizes.items():
            if dim not in file.dimensions:
                file.createDimension(str(dim), size)
        is_real = encoded.dtype.kind == "f"
        target = file.createVariable(
            str(name),
            str if encoded.dtype == object else encoded.dtype,
            tuple(map(str, encoded.dims)),
            zlib=compress and is_real and encoded.ndim > 1,
            fill_value=np.nan if is_real and name not in dataset.coords else None,
        )
        _set_attributes(target, attrs)
        waiting.append((target, encoded.values))
    _set_attributes(file, dataset.attrs)
    if unattached:
        file.setncattr("coordinates", " ".join(sorted(unattached)))
    # The values come last, since the library writes out its catalogue whenever it turns from defining to writing.
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    for target, values in waiting:
        target[...] = values


def store_some_leads(array: xr.DataArray, file: netCDF4.Dataset) -> None:
    """Add a variable on ``(init, lead, ...)`` to a file that has more leads. A chunk is stored only once written."""
    chunks = (min(len(array), _STARTS_IN_CHUNK), 1, *array.shape[2:])
    dims = tuple(map(str, array.dims))
    target = file.createVariable(str(array.name), array.dtype, dims, chunksizes=chunks, fill_value=np.nan)
    _set_attributes(target, array.attrs)
    target.set_auto_maskandscale(False)
    leads = file["lead"][:].tolist()
    for column, lead in enumerate(array["lead"].values):
        for first in range(0, len(array), chunks[0]):
            rows = slice(first, min(first + chunks[0], len(array)))
            target[rows, leads.index(lead)] = array.values[rows, column]


def _read(variable: netCDF4.Variable) -> xr.Variable:
    values = np.asarray(variable[...])
    if variable.dtype is str:
        values = values.astype(str)
    return xr.Variable(variable.dimensions, values, variable.__dict__)


def _is_as_stored(variable: xr.Variable) -> bool:
    """Tell whether a variable is encoded in one of the ways that `store` uses."""
    attrs = variable.attrs
    if " since " in str(attrs.get("units")):
        return variable.dtype.kind == "i" and _DATES.items() <= attrs.items() and "_FillValue" not in attrs
    if variable.dtype.kind == "S":
        return variable.ndim == 2 and attrs.get("_Encoding") == "utf-8" and "_FillValue" not in attrs
    fill = attrs.get("_FillValue", np.nan)
    return _PACKING.isdisjoint(attrs) and isinstance(fill, float | np.floating) and bool(np.isnan(fill))


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Undo `_encoded`."""
    dims = variable.dims
    values: NDArray = variable.values
    attrs = {key: value for key, value in variable.attrs.items() if key not in ("_FillValue", "coordinates")}
    if attrs.get("units") == _DATES["units"]:
        values = (_EPOCH + values).astype("datetime64[s]")
        del attrs["units"], attrs["calendar"]
    elif attrs.pop("dtype", None) == "bool":
        values = values.astype(bool)
    elif attrs.pop("_Encoding", None):
        values = np.array([row.tobytes().rstrip(b"\0").decode() for row in values], object)
        dims = dims[:1]
    return xr.Variable(dims, values, attrs)


def load(file: netCDF4.Dataset, only: str | None = None, without: str | None = None) -> xr.Dataset:
    """Read a file, perhaps `without` a variable, or `only` one and not its coordinates. Dates are to the second."""
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    names = [only] if only else [name for name in file.variables if name != without]
    stored = {name: _read(file.variables[name]) for name in names}
    attrs = file.__dict__
    if not all(map(_is_as_stored, stored.values())):
        dates = xr.coders.CFDatetimeCoder(time_unit="s")
        return xr.decode_cf(xr.Dataset(stored, attrs=attrs), decode_times=dates, decode_timedelta=False).load()
    listed = [attrs.pop("coordinates", ""), *(each.attrs.get("coordinates", "") for each in stored.values())]
    auxiliary = " ".join(listed).split()
    variables = {name: _decoded(each) for name, each in stored.items()}
    coords = {name: each for name, each in variables.items() if name in auxiliary or each.dims == (name,)}
    return xr.Dataset({name: each for name, each in variables.items() if name not in coords}, coords, attrs)
