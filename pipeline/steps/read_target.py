"""Read the monthly values of one entry of ``impacts``."""

import json
from pathlib import Path

import xarray as xr

from pipeline.briefing.impacts.target import read_target
from pipeline.errors import InputError
from pipeline.io.field import NoMonthsError
from pipeline.notices import Notice
from pipeline.steps.job import Job
from pipeline.steps.leaf import as_routine, reason_for


def _files(job: Job, downloaded: bool) -> tuple[list[Path], str]:
    """Return the target's files, and where they are from."""
    if not downloaded:
        files = list(map(Path, job.params["files"]["names"]))
        return files, files[0].name if len(files) == 1 else f"{files[0].name} and {len(files) - 1} more"
    listing = json.loads(job.input["files"][0].read_bytes())
    if "absent" in listing:
        raise InputError(listing["absent"])
    job.notices += [Notice(*each) for each in listing["notices"]]
    return [Path(name) for name, *_ in listing["files"]], listing["provider"]


def run(job: Job) -> None:
    """Write the target, or an empty file whose attribute ``absent`` says why there is none."""
    ((name, entry),) = job.config.impacts.items()
    try:
        files, provider = _files(job, downloaded=bool(entry.provider))
        target = xr.Dataset({"target": read_target(files, name, entry, job.config.until)}, attrs={"provider": provider})
    except Exception as error:
        # A fault in the user's own files stops the run, since the user can mend it.
        if isinstance(error, InputError) and not entry.provider and not isinstance(error, NoMonthsError):
            raise
        target = xr.Dataset(attrs={"absent": reason_for(error, job)})
    job.notices = as_routine(job.notices)
    job.save("target", target, "The monthly values of a target")
