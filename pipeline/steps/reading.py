"""Reading what earlier steps left."""

import xarray as xr

from pipeline.config import layout
from pipeline.config.fingerprint import folder_name
from pipeline.config.settings import FIELDS, Config
from pipeline.forecast.plan import Fit, Plan
from pipeline.io.netcdf import read_netcdf


def read_fields(config: Config) -> tuple[dict[str, xr.Dataset], dict[str, str]]:
    """Return the clean fields that exist, and for each of the others why it does not."""
    files = {field: read_netcdf(layout.clean(field)) for field in config.sources}
    absent = {field: file.attrs["absent"] for field, file in files.items() if "absent" in file.attrs}
    absent |= {field: "it is null in the config." for field in FIELDS if field not in files}
    return {field: file for field, file in files.items() if field not in absent}, absent


def read_plan() -> Plan:
    """Return the run's plan."""
    return Plan.model_validate_json(layout.PLAN.read_bytes())


def fits_in(folder: str) -> list[Fit]:
    """Return the planned fits of the model that a folder is named after."""
    return next(fits for name, fits in read_plan().fits.items() if folder_name(name) == folder)
