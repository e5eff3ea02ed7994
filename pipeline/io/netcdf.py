"""The project's own NetCDF files. Writing adds CF metadata and a format version; reading checks the version."""

from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.files import atomic, plain_name
from pipeline.io import cf

FORMAT_VERSION = 4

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


class UnreadableError(InputError):
    """One of the project's own files is damaged, or from a later release. Its `fault` names no remedy."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}. {remedy}")
        self.fault = fault


def write_netcdf(
    dataset: xr.Dataset, path: Path, title: str, compress: bool = False, some_leads: xr.DataArray | None = None
) -> None:
    """Write a dataset atomically. It carries no time stamp, so equal runs give equal files.

    Compressed values carry a checksum, so that damage to them is noticed. Numbers from another `institution` keep
    their own `source`. The variable `some_leads` has values at only some of the dataset's leads; the others take no
    space, and read as NaN.
    """
    is_ours = "institution" not in dataset.attrs or "source" not in dataset.attrs
    dataset = dataset.assign_attrs(
        Conventions="CF-1.11",
        title=title,
        source=f"ninocast {__version__}" if is_ours else dataset.attrs["source"],
        history=f"written by ninocast {__version__}",
        ninocast_format=np.int32(FORMAT_VERSION),
    )
    for name, variable in dataset.variables.items():
        if name in dataset.coords:
            plain = {"long_name": str(name).replace("_", " ")}
            known = _COORDINATES.get(str(name).rpartition("_")[2], {})
            variable.attrs = plain | known | variable.attrs
        if variable.dtype.kind == "M":
            variable.attrs["units_metadata"] = "leap_seconds: none"
    with atomic(path) as scratch, plain_name(scratch) as link, netCDF4.Dataset(link.absolute(), "w") as file:
        cf.store(dataset, file, compress)
        if some_leads is not None:
            cf.store_some_leads(some_leads, file)


def read_netcdf(path: Path, only: str | None = None, without: str | None = None) -> xr.Dataset:
    """Load a file that `write_netcdf` wrote: whole, or `only` one of its variables, or `without` one."""
    try:
        with plain_name(path) as link, netCDF4.Dataset(link.absolute()) as file:
            dataset = cf.load(file, only, without)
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
