"""Check every provider for new and revised months."""

import json
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

from pipeline.config.settings import Config
from pipeline.files import write_text
from pipeline.sources.cpc import fetch_issues
from pipeline.steps.download import fetch_listing
from pipeline.steps.job import Job
from pipeline.wiring.sources import read_listing


def _listing(config: Config, name: str) -> dict[str, Any]:
    return fetch_issues(config.download) if name == "official" else fetch_listing(config, name)


def run(job: Job) -> None:
    """Leave news for ``download`` or ``official`` of each listing that changed, so that nothing else is redone.

    The providers are asked at once, so that their outages do not add up. A failure of SST ends the job at once, since
    the threads of this pool, unlike those of `concurrent.futures`, are not waited for.
    """
    paths = job.params["listings"]
    listings = ThreadPool(len(paths) or 1).imap(partial(_listing, job.config), paths)
    for field, listing in zip(paths, listings, strict=True):
        before = read_listing(Path(paths[field]))
        news = Path(job.params["news"][field])
        if "absent" in listing or listing | {"revision": before.get("revision")} != before:
            write_text(news, json.dumps(listing, indent=1))
        else:
            news.unlink(missing_ok=True)
