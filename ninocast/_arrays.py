"""Writing an array that was given to ``ninocast.run`` as a file, for the jobs to read."""

import filecmp
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.errors import InputError


def as_dataset(given: Any, field: str, name: str) -> xr.Dataset:
    """Return a labelled array or table as a dataset that NetCDF can hold. An array without a name gets `name`."""
    if isinstance(given, pd.Series | pd.DataFrame):
        given = (given.rename_axis("time") if given.index.names == [None] else given).to_xarray()
    if isinstance(given, xr.DataArray):
        is_named = given.name not in (None, "") and given.name not in given.coords
        given = given.to_dataset(name=given.name if is_named else name)
    if not isinstance(given, xr.Dataset):
        raise InputError(f"{field} is of the type {type(given).__name__}. Give a path, a DataArray or a Dataset.")
    coords = {_name(key): _plain(each.variable) for key, each in given.coords.items()}
    arrays = {_name(key): _plain(each.variable) for key, each in given.data_vars.items()}
    # The reader needs nothing of what is dropped, such as MetPy's projection or the tuples of a stacked dimension.
    coords = {key: each for key, each in coords.items() if _is_storable(each)}
    storable = {key: each for key, each in arrays.items() if _is_storable(each)}
    return xr.Dataset(storable or arrays, coords, _plain_attrs(given.attrs))


def write_if_changed(dataset: xr.Dataset, path: Path, field: str) -> None:
    """Write a dataset. An unchanged file keeps its time, so that Snakemake repeats nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path.parent) as scratch:
        written = Path(scratch) / path.name
        try:
            dataset.to_netcdf(written, engine="netcdf4")
        except (TypeError, ValueError, NotImplementedError) as error:
            raise InputError(f"{field} cannot be written as NetCDF ({error}). Mend or drop that part.") from error
        if not (path.exists() and filecmp.cmp(written, path, shallow=False)):
            written.replace(path)


def _name(key: Any) -> str:
    """Return a name that NetCDF allows, which has no slash and begins with a letter or a digit."""
    name = "".join(each if each.isprintable() and each != "/" else "_" for each in str(key)).strip()
    return name if name[:1].isalnum() or name.startswith("_") else f"_{name}"


def _plain(variable: xr.Variable) -> xr.Variable:
    """Return a variable with plain values and attributes, and without the packing of the file that it came from."""
    attrs = dict(variable.attrs)
    # pint-xarray keeps the units of an index as a pint object among the attributes.
    if type(attrs.get("units")).__name__ == "Unit":
        attrs["units"] = _units_text(attrs["units"])
    data = variable.data
    if hasattr(data, "magnitude") and hasattr(data, "units"):
        attrs["units"] = _units_text(data.units)
        data = data.magnitude
    if variable.ndim == 1 and (variable.dtype == object or not isinstance(variable.dtype, np.dtype)):
        data = _plain_values(pd.Index(data))
    if data.dtype == np.float16:
        data = data.astype(np.float32)
    # Packing that is still among the attributes has not been applied, and stays. Dates are encoded afresh.
    if data.dtype.kind in "MmO":
        attrs = {key: value for key, value in attrs.items() if key not in ("units", "calendar")}
    return xr.Variable([_name(dim) for dim in variable.dims], data, _plain_attrs(attrs))


def _units_text(units: Any) -> str:
    """Spell pint's units as files do, such as ``N/m^2``. A difference of temperatures has those of a temperature."""
    return f"{units:~C}".replace("Δ", "").replace("**", "^")


def _plain_values(values: pd.Index) -> np.ndarray:
    """Turn pandas' own kinds of values into NumPy's. A date keeps the day and hour of its own time zone."""
    if values.inferred_type in ("period", "date", "datetime"):
        values = pd.Index(list(values))
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.inferred_type == "date":
        values = pd.DatetimeIndex(values)
    if isinstance(values, pd.DatetimeIndex):
        return values.tz_localize(None).to_numpy()
    if isinstance(values, pd.IntervalIndex):
        return _plain_values(values.mid)
    if pd.api.types.is_numeric_dtype(values.dtype):
        return values.to_numpy(float, na_value=np.nan)
    return values.to_numpy()


def _is_storable(variable: xr.Variable) -> bool:
    """Tell whether a variable holds real numbers, text or dates."""
    if variable.dtype != object:
        return variable.dtype.kind not in "cV"
    return all(isinstance(value, str) or hasattr(value, "calendar") for value in variable.values.flat)


def _plain_attrs(attrs: dict[Any, Any]) -> dict[str, Any]:
    """Keep the attributes that are text or numbers, less those that the NetCDF library or xarray sets itself."""
    reserved = ("coordinates", "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_Netcdf4Dimid")
    return {_name(key): value for key, value in attrs.items() if key not in reserved and _is_plain(value)}


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(isinstance(each, str) for each in value) or all(_is_number(each) for each in value)
    if isinstance(value, np.ndarray):
        return value.ndim <= 1 and value.dtype.kind in "Uiuf"
    return isinstance(value, str) or _is_number(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and np.asarray(value).dtype.kind in "iuf"
