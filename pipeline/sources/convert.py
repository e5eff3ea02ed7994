"""Rewriting downloaded NetCDF variables as a cache file, for providers whose files are joined, cut or split."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.months import to_dates
from pipeline.sources.contents import open_variable


def _load(path: Path, variable: str, months: range) -> xr.DataArray:
    """Read some months of a (time, lat, lon) variable as float32."""
    with open_variable(path, f"the file of {variable}", variable) as array:
        array = array.isel(time=np.isin(array["time"], months))
        array = array.squeeze([dim for dim in array.dims[1:-2] if array.sizes[dim] == 1], drop=True)
        array = array.reset_coords(drop=True).drop_encoding().astype("float32").load()
    # Ranges and fill values describe the provider's packing, which is undone here.
    for labelled in (array, *array.coords.values()):
        labelled.attrs = {key: value for key, value in labelled.attrs.items() if key in ("units", "long_name")}
    return array


def joined(paths: Mapping[str, Path], source: str, months: range = range(3000 * 12)) -> bytes:
    """Join variables on the first one's grid, over those of the `months` that all have: one may be updated first."""
    arrays = [_load(path, variable, months) for variable, path in paths.items()]
    aligned = xr.align(*arrays, join="inner", exclude=[dim for array in arrays for dim in array.dims[1:]])
    return encode(xr.Dataset({each.name: each.reindex_like(aligned[0], method="nearest") for each in aligned}), source)


def encode(dataset: xr.Dataset, source: str) -> bytes:
    """Encode in memory, so that a full disk shows as such when the bytes are written, not as a library's error."""
    days = to_dates(dataset["time"]).astype("datetime64[D]").astype("int32")
    dataset = dataset.assign_coords(time=("time", days, {"units": "days since 1970-01-01"}))
    return bytes(dataset.assign_attrs(source=source, ninocast_format=np.int32(1)).to_netcdf(engine="scipy"))
