"""Files that may be empty, with an attribute ``absent`` that says why. The graph thus never depends on the data."""

from collections.abc import Callable

import xarray as xr

from pipeline.config.settings import FIELDS
from pipeline.features.columns import AbsentError
from pipeline.steps.job import Job


def read_fields(job: Job) -> tuple[dict[str, xr.Dataset], dict[str, str]]:
    """Return the clean fields that exist, and for each of the others why it does not."""
    files = {field: job.load(field) for field in FIELDS if field in job.input}
    absent = {field: file.attrs["absent"] for field, file in files.items() if "absent" in file.attrs}
    absent |= {field: f"the config sets data.{field} to null." for field in FIELDS if field not in files}
    return {field: file for field, file in files.items() if field not in absent}, absent


def write_stage(job: Job, stage: str, name: str, title: str, make: Callable[[], xr.Dataset]) -> None:
    """Write what `make` returns, or an empty file if there is nothing."""
    try:
        dataset = make()
    except AbsentError as error:
        dataset = xr.Dataset(attrs={"absent": str(error)})
    job.save(job.staged(stage, name), dataset, f"{title}: {name}")
