"""Files that may be empty, with an attribute ``absent`` that says why. The graph thus never depends on the data."""

import logging
from collections.abc import Callable

import xarray as xr

from pipeline.config.settings import FIELDS
from pipeline.errors import InputError
from pipeline.features.columns import or_absent
from pipeline.notices import notify
from pipeline.steps.job import Job

_log = logging.getLogger(__name__)


def read_fields(job: Job) -> dict[str, xr.Dataset]:
    """Return the clean fields that exist."""
    return {field: job.load(field) for field in FIELDS if field in job.input and "absent" not in job.load(field).attrs}


def write_stage(job: Job, stage: str, name: str, title: str, make: Callable[[], xr.Dataset]) -> None:
    """Write what `make` returns, or an empty file if there is nothing."""
    job.save(job.staged(stage, name), or_absent(make), f"{title}: {name}")


def write_leaf(job: Job, output: str, title: str, make: Callable[[], xr.Dataset]) -> None:
    """Write what `make` returns. No forecast depends on it, so a failure costs only this file, which is then empty."""
    try:
        dataset = make()
    except Exception as error:
        _log.info("The cause of the failure:", exc_info=True)
        cause = str(error) if isinstance(error, InputError) else f"{error!r}. The details are in {job.log}."
        notify("failed_section", f"{title} is left out: {cause}")
        dataset = xr.Dataset(attrs={"absent": cause})
    job.save(output, dataset, title)
