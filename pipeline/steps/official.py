"""Fetch NOAA CPC's outlook, and keep every issue."""

from functools import partial
from pathlib import Path

from pipeline.briefing.cpc_issues import keep_issues
from pipeline.notices import OFFICIAL, notify
from pipeline.sources.cpc import fetch_issues
from pipeline.steps.job import Job
from pipeline.steps.listing import write_listing


def run(job: Job) -> None:
    """Write ``official.nc`` from all the issues kept so far. A page that cannot be read costs only a notice."""
    listing = write_listing(job, partial(fetch_issues, job.config.download))
    if "absent" in listing:
        notify(OFFICIAL, f"{listing['absent']} The next run tries again.", routine=True)
    job.save("official", keep_issues(Path(job.params["archive"]), listing["issues"]), "NOAA CPC's outlooks, as fetched")
