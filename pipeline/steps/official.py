"""Fetch NOAA CPC's outlook, and keep every issue."""

import json
from pathlib import Path

from pipeline.briefing.official import keep_issues
from pipeline.files import write_text
from pipeline.notices import OFFICIAL, notify
from pipeline.sources.cpc import fetch_issues
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``official.nc`` from all the issues kept so far. A page that cannot be read costs only a notice."""
    listing = fetch_issues(job.config.download)
    if "absent" in listing:
        notify(OFFICIAL, f"{listing['absent']} The next run tries again.", routine=True)
    job.save("official", keep_issues(Path(job.params["archive"]), listing["issues"]), "NOAA CPC's outlooks, as fetched")
    write_text(job.output["listing"], json.dumps(listing | {"revision": job.params["revision"]}))
    Path(job.params["news"]).unlink(missing_ok=True)
