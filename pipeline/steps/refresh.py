"""Check every provider for new and revised months."""

import json
from pathlib import Path

from pipeline.files import write_text
from pipeline.steps.download import fetch_listing
from pipeline.steps.job import Job
from pipeline.wiring.sources import read_listing


def run(job: Job) -> None:
    """Leave news for ``download`` of each field that changed. SST goes first, so a run without a network stops at once.

    An unchanged field gets no news, and so nothing is computed again.
    """
    for field, path in job.params["listings"].items():
        listing, before = fetch_listing(job.config, field), read_listing(Path(path))
        news = Path(job.params["news"][field])
        if "absent" in listing or listing | {"revision": before.get("revision")} != before:
            write_text(news, json.dumps(listing, indent=1))
        else:
            news.unlink(missing_ok=True)
