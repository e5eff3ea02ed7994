"""Read a field's files into its clean form, with a note of where they came from."""

import json
import math
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.config.settings import Config, field_names
from pipeline.errors import InputError
from pipeline.files import checksum, file_states
from pipeline.io.field import NoMonthsError
from pipeline.notices import Notice, notify
from pipeline.preprocess.clean import clean_field
from pipeline.preprocess.screening import Screening
from pipeline.series.field import clean_index, is_series
from pipeline.steps.arrays import naming_arrays
from pipeline.steps.job import Job


def _listing(job: Job, field: str) -> dict[str, Any]:
    """Return the listing that ``download`` wrote, or one like it of the local files."""
    source = job.config.sources[field]
    if not source.is_local:
        return json.loads(job.input["files"][0].read_bytes())
    provider = "local files" if source.path else "the sample"
    return {"provider": provider, "files": [[name] for name in job.params["files"]["names"]]}


def _screening(config: Config, field: str) -> Screening:
    """Decide what is done about a field's broken months. A user can mend their own files, but not a provider's."""
    source = config.sources[field]
    screening = Screening(f"data.{field}.check", overruled=not source.check)
    if source.is_local or config.download.require_all:
        return screening
    # The run goes on without the months after a step, unless that would leave it with SST that is over a year old.
    return screening._replace(longest_step=12 if field == "sst" else math.inf)


def _read(job: Job, field: str, files: list[Path], after_gaps: list[str]) -> xr.Dataset:
    """Read files as a grid or, if they are the user's own and hold none, as a single index."""
    source = job.config.sources[field]
    try:
        clean = _read_grid(job, field, files, after_gaps)
    except InputError:
        if not (source.is_local and all(is_series(path, source) for path in files)):
            raise
        clean = clean_index(files, field, source, job.config.until, _screening(job.config, field))
    return clean.assign_attrs(checksums=json.dumps({name: checksum(Path(name)) for name, *_ in file_states(files)}))


def _read_grid(job: Job, field: str, files: list[Path], after_gaps: list[str]) -> xr.Dataset:
    config = job.config
    source = config.sources[field]
    return clean_field(
        files,
        field=field,
        variable=source.variable,
        units=source.units,
        domain=config.grid.domain,
        step=config.grid.step,
        boxes=config.sst_boxes if field == "sst" else {},
        until=config.until,
        select=source.select,
        shift_months=source.shift_months,
        scheduler=config.grid.scheduler,
        threads=job.threads,
        gaps=bool(after_gaps),
        empty_months=not source.is_local,
        screening=_screening(config, field),
    )


def clean_dataset(job: Job, field: str) -> xr.Dataset:
    """Return the clean field, or an empty dataset whose attribute ``absent`` says why there is none."""
    clean = xr.Dataset()
    listing = _listing(job, field)
    files = [Path(name) for name, *_ in listing.get("files", [])]
    notes = {key: listing[key] for key in ("provider", "absent") if listing.get(key)}
    job.notices += [Notice(*each) for each in listing.get("notices", [])]
    try:
        if files:
            with naming_arrays(field, files) as reworded:
                clean = _read(job, field, files, listing.get("after_gaps", []))
            for each in (clean, *clean.values()):
                each.attrs |= {"files": reworded(clean.attrs["files"])}
    except InputError as error:
        # A fault in the user's own files stops the run, since the user can mend it. After a fault in a provider's
        # files, the run goes on without that field, unless it is required.
        theirs = job.config.sources[field].is_local and not isinstance(error, NoMonthsError)
        if field == "sst" or theirs or job.config.download.require_all:
            raise
        notify("absent_field", f"{field_names(field).capitalize()} is left out: {error}")
        notes["absent"] = str(error)
    return clean.assign_attrs(notes)


def run(job: Job) -> None:
    """Write the clean field."""
    field = job.wildcards["field"]
    job.save("field", clean_dataset(job, field), f"The clean monthly {field} field")
