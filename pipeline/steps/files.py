"""Files that may be empty, with an attribute ``absent`` that says why. The graph thus never depends on the data."""

from collections.abc import Callable

import xarray as xr

from pipeline.config.settings import FIELDS
from pipeline.features.columns import or_absent
from pipeline.steps.job import Job


def read_fields(job: Job) -> dict[str, xr.Dataset]:
    """Return the clean fields that exist."""
    return {field: job.load(field) for field in FIELDS if field in job.input and "absent" not in job.load(field).attrs}


def write_stage(job: Job, stage: str, name: str, title: str, make: Callable[[], xr.Dataset]) -> None:
    """Write what `make` returns, or an empty file if there is nothing."""
    job.save(job.staged(stage, name), or_absent(make), f"{title}: {name}")
