"""Ask the provider of a field or of a target, and list the files that it gave."""

from functools import partial
from typing import Any

from pipeline.config.data import FieldSource
from pipeline.config.impacts import TARGET_SOURCES
from pipeline.config.settings import Config, field_names
from pipeline.errors import InputError
from pipeline.files import file_states
from pipeline.io.netcdf import FORMAT_VERSION
from pipeline.notices import Notice, notify
from pipeline.sources.fetch import RAINFALL, Fetched, fetch
from pipeline.steps.job import Job
from pipeline.steps.listing import write_listing


def _warning(kind: str, text: str) -> list[str]:
    """Log a warning, and return it as a listing holds it."""
    notify(kind, text)
    return list(Notice(kind, "warning", text))


def _listed(fetched: Fetched) -> dict[str, Any]:
    return {
        "format": FORMAT_VERSION,
        "provider": fetched.provider,
        "last": fetched.last,
        "ended": fetched.ended,
        "notices": [_warning("download", fetched.warning)] if fetched.warning else [],
        "files": list(map(list, file_states(fetched.files))),
        "after_gaps": list(map(str, fetched.after_gaps)),
    }


def _target_listing(config: Config, source: str) -> dict[str, Any]:
    try:
        return _listed(fetch(RAINFALL, FieldSource(source=source), config.download, config.until))
    except Exception as error:  # Whatever fails here may cost only the target's own section, which tells of it.
        reason = str(error) if isinstance(error, InputError) else f"Cannot get {source}: {error!r}."
        return {"format": FORMAT_VERSION, "absent": reason, "notices": []}


def fetch_listing(config: Config, field: str) -> dict[str, Any]:
    """Fetch what is new, and return the listing of a field or a target: its files, or why it is ``absent``."""
    if field in TARGET_SOURCES:
        return _target_listing(config, field)
    try:
        fetched = fetch(field, config.sources[field], config.download, config.until)
    except InputError as error:
        if field == "sst" or config.download.require_all:
            raise
        lost = _warning("absent_field", f"{field_names(field).capitalize()} is left out: {error}")
        return {"format": FORMAT_VERSION, "absent": str(error), "notices": [lost]}
    return _listed(fetched)


def run(job: Job) -> None:
    """Write the listing."""
    write_listing(job, partial(fetch_listing, job.config, job.wildcards["field"]))
