"""Check a field's provider, and list the files that it gave."""

import json
from pathlib import Path
from typing import Any

from pipeline.config.settings import Config, field_names
from pipeline.errors import InputError
from pipeline.files import file_states, write_text
from pipeline.io.netcdf import FORMAT_VERSION
from pipeline.notices import STALE_SST, Notice, notify
from pipeline.sources.faults import ProviderError
from pipeline.sources.fetch import Fetched, fetch, make_provider
from pipeline.sources.freshness import is_stale, stale_warning
from pipeline.sources.newest import newest_month
from pipeline.steps.job import Job
from pipeline.wiring.sources import read_listing


def _told(notices: list[Notice]) -> list[list[str]]:
    """Log the notices, and return them as a listing holds them."""
    for notice in notices:
        notify(notice.kind, notice.text)
    return list(map(list, notices))


def _notices(field: str, fetched: Fetched, until: str | None) -> list[Notice]:
    """Return the doubts about a download. SST is never stale in a run with `until`, which asks for an old forecast."""
    notices = [Notice("download", "warning", fetched.warning)] if fetched.warning else []
    if field == "sst" and until is None and fetched.last is not None and is_stale(fetched.last):
        notices.insert(0, Notice(STALE_SST, "warning", stale_warning(fetched.provider, fetched.last)))
    return notices


def fetch_listing(config: Config, field: str) -> dict[str, Any]:
    """Fetch what is new, and return the field's listing: its provider and files, or why it is ``absent``."""
    try:
        fetched = fetch(field, config.sources[field], config.download, config.until)
    except InputError as error:
        if field == "sst" or config.download.require_all:
            raise
        lost = Notice("absent_field", "warning", f"{field_names(field).capitalize()} is left out: {error}")
        return {"format": FORMAT_VERSION, "absent": str(error), "notices": _told([lost])}
    return {
        "format": FORMAT_VERSION,
        "provider": fetched.provider,
        "notices": _told(_notices(field, fetched, config.until)),
        "files": list(map(list, file_states(fetched.files))),
        "after_gaps": list(map(str, fetched.after_gaps)),
    }


def _still_holds(listing: dict[str, Any], config: Config, field: str) -> bool:
    """Tell whether a listing's files are unchanged or, if it has none, whether the provider still fails."""
    if "absent" not in listing:
        return all(file_states([Path(each[0])]) == [tuple(each)] for each in listing["files"])
    try:
        newest_month(make_provider(field, config.sources[field], config.download))
    except (InputError, ProviderError):
        return True
    return False


def run(job: Job) -> None:
    """Write the listing. If ``refresh`` has left one as news that still holds, the download is not repeated."""
    news, field = Path(job.params["news"]), job.wildcards["field"]
    listing = read_listing(news)
    if not (listing and _still_holds(listing, job.config, field)):
        listing = fetch_listing(job.config, field)
    write_text(job.output["listing"], json.dumps(listing | {"revision": job.params["revision"]}, indent=1))
    news.unlink(missing_ok=True)
