"""Check a field's provider, and list the files that it gave."""

import json
import logging
from pathlib import Path
from typing import Any

from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.files import file_states, write_text
from pipeline.io.netcdf import FORMAT_VERSION
from pipeline.sources.fetch import Fetched, fetch
from pipeline.sources.freshness import is_stale, stale_warning
from pipeline.steps.job import Job
from pipeline.wiring.sources import read_listing

_log = logging.getLogger(__name__)


def _warning(field: str, fetched: Fetched, until: str | None) -> str | None:
    """Return the download's warning, preceded by one about stale SST if that applies.

    SST is never stale in a run with `until`, which asks for an old forecast.
    """
    if field == "sst" and until is None and fetched.last is not None and is_stale(fetched.last):
        return " ".join(filter(None, [stale_warning(fetched.provider, fetched.last), fetched.warning]))
    return fetched.warning


def fetch_listing(config: Config, field: str) -> dict[str, Any]:
    """Fetch what is new, and return the field's listing: its provider and files, or why it is ``absent``."""
    try:
        fetched = fetch(field, config.sources[field], config.download, config.until)
    except InputError as error:
        if field == "sst" or config.download.require_all:
            raise
        _log.warning("Carrying on WITHOUT %s. %s", field, error)
        return {"format": FORMAT_VERSION, "absent": str(error)}
    if warning := _warning(field, fetched, config.until):
        _log.warning(warning)
    return {
        "format": FORMAT_VERSION,
        "provider": fetched.provider,
        "warning": warning,
        "files": list(map(list, file_states(fetched.files))),
        "after_gaps": list(map(str, fetched.after_gaps)),
    }


def run(job: Job) -> None:
    """Write the listing. If ``refresh`` has left one as news, the provider is not asked a second time."""
    news = Path(job.params["news"])
    listing = read_listing(news)
    # Files may have moved or changed since then.
    if not listing or not all(file_states([Path(each[0])]) == [tuple(each)] for each in listing.get("files", [])):
        listing = fetch_listing(job.config, job.wildcards["field"])
    write_text(job.output["listing"], json.dumps(listing | {"revision": job.params["revision"]}, indent=1))
    news.unlink(missing_ok=True)
