"""Reading and writing the files that one step leaves for the next."""

from collections.abc import Callable
from functools import cache

import xarray as xr

from pipeline.config import layout
from pipeline.config.settings import FIELDS, Config
from pipeline.features.columns import AbsentError, Reader
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_months
from pipeline.preprocess.folds import Calendar


def read_fields(config: Config) -> tuple[dict[str, xr.Dataset], dict[str, str]]:
    """Return the clean fields that exist, and for each of the others why it does not."""
    files = {field: read_netcdf(layout.clean(field)) for field in config.sources}
    absent = {field: file.attrs["absent"] for field, file in files.items() if "absent" in file.attrs}
    absent |= {field: f"the config sets data.{field} to null." for field in FIELDS if field not in files}
    return {field: file for field, file in files.items() if field not in absent}, absent


def stage_reader() -> Reader:
    """Return a function that reads a stage's file, once."""
    return cache(lambda stage, name: read_netcdf(layout.staged(stage, name)))


def read_calendar(config: Config, read: Reader) -> Calendar:
    """Return the run's calendar, from the months of the regions' anomalies."""
    return Calendar(config, to_months(read("regions", "running").time))


def write_stage(stage: str, name: str, title: str, make: Callable[[], xr.Dataset]) -> None:
    """Write what `make` returns, or an empty file whose attribute ``absent`` says why there is nothing."""
    try:
        dataset = make()
    except AbsentError as error:
        dataset = xr.Dataset(attrs={"absent": str(error)})
    write_netcdf(dataset, layout.staged(stage, name), f"{title}: {name}")
