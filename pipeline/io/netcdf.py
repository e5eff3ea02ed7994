"""The project's own NetCDF files. Writing adds CF metadata and a format version; reading checks the version."""

from pathlib import Path

import numpy as np
import xarray as xr

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.files import atomic, plain_name

FORMAT_VERSION = 3

# Attributes of coordinates. They are looked up by the last word of the name, so that ``sst_lat`` gets those of ``lat``.
_COORDINATES = {
    "time": {"standard_name": "time", "long_name": "first day of the month"},
    "init": {"standard_name": "forecast_reference_time", "long_name": "last observed month"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "lead": {"long_name": "months from init to the centre of the forecast season", "units": "months"},
    "member": {"standard_name": "realization", "long_name": "number of the member", "units": "1"},
    "lag": {"long_name": "months before", "units": "months"},
    "fold": {"long_name": "year in whose January the fold begins", "units": "1"},
}
_DATES = {"units": "days since 1800-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"}


class UnreadableError(InputError):
    """One of the project's own files is damaged, or from a later release. Its `fault` names no remedy."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}. {remedy}")
        self.fault = fault


def write_netcdf(
    dataset: xr.Dataset, path: Path, title: str, compress: bool = False, source: str = f"ninocast {__version__}"
) -> None:
    """Write a dataset atomically. It carries no time stamp, so equal runs give equal files.

    Compressed values carry a checksum, so that damage to them is noticed. `source` says who made the numbers.
    """
    dataset = dataset.drop_encoding().assign_attrs(
        Conventions="CF-1.11",
        title=title,
        source=source,
        history=f"written by ninocast {__version__}",
        ninocast_format=np.int32(FORMAT_VERSION),
    )
    for name, variable in dataset.variables.items():
        if name in dataset.coords:
            variable.attrs = (
                {"long_name": str(name).replace("_", " ")}
                | _COORDINATES.get(str(name).rpartition("_")[2], {})
                | variable.attrs
            )
            variable.encoding["_FillValue"] = None
        if variable.dtype.kind == "M":
            variable.encoding.update(_DATES)
            variable.attrs["units_metadata"] = "leap_seconds: none"
        elif variable.dtype.kind in "UOT" and name in dataset.dims:
            # CF requires a 1-D variable that is named after its dimension to be numeric. So text labels are stored as a
            # 2-D array of characters.
            variable.encoding.update(dtype="S1", char_dim_name=f"{name}_length")
        elif compress and variable.dtype.kind == "f" and variable.ndim > 1:
            variable.encoding.update(zlib=True, shuffle=True)
    with atomic(path) as scratch, plain_name(scratch) as link:
        dataset.to_netcdf(link, engine="netcdf4")


def read_netcdf(path: Path) -> xr.Dataset:
    """Load a file that `write_netcdf` wrote."""
    try:
        dates = xr.coders.CFDatetimeCoder(time_unit="s")
        with plain_name(path) as link:
            dataset = xr.load_dataset(link, engine="netcdf4", decode_times=dates, decode_timedelta=False)
    except Exception as error:  # Damaged bytes raise errors of many types.
        cause = getattr(error, "strerror", None) or error
        raise UnreadableError(f"{path} cannot be read ({cause})", "Delete it and run again.") from error
    check_format(dataset.attrs.get("ninocast_format", 0), path)
    return dataset


def check_format(version: int, path: Path) -> None:
    """Refuse a stored file from a later release, which this one could misread."""
    if version > FORMAT_VERSION:
        fault = f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise UnreadableError(fault, "Upgrade ninocast.")
