"""Fetch NMME's forecasts from our newest start, and keep our regions of them."""

from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.briefing.outside.nmme import fetch_listing, keep_issues, seasonal_forecasts
from pipeline.config.settings import Config
from pipeline.io.netcdf import UnreadableError, read_netcdf
from pipeline.months import month_text, to_months
from pipeline.notices import NMME_FAULT, OUTSIDE, notify
from pipeline.sources.contents import LIBRARIES
from pipeline.sources.nmme import MODELS
from pipeline.steps.files import write_leaf
from pipeline.steps.job import Job
from pipeline.steps.listing import write_listing
from pipeline.text import listed
from pipeline.wiring.asking import read_answer


def _ask(config: Config, sst: xr.Dataset, answer: Path, request: str) -> dict[str, Any]:
    """Return a new listing for the clean `sst`. Whatever fails here may cost only the comparison."""
    before = read_answer(answer, request)
    try:
        return fetch_listing(config, sst, before.listing if before else {})
    except Exception as error:
        start = int(to_months(sst.time)[-1])
        return {"start": start, "issues": {}, "lacking": list(MODELS), "absent": f"Cannot get NMME: {error!r}."}


def ask_again(config: Config, sst_file: Path, answer: Path, request: str) -> dict[str, Any] | None:
    """Return a new listing for the clean SST of the last run, or None if there is none."""
    try:
        # Other threads are reading their own downloads.
        with LIBRARIES:
            sst = read_netcdf(sst_file)
    except UnreadableError:
        return None
    return _ask(config, sst, answer, request)


def _tell(listing: dict[str, Any]) -> None:
    month = month_text(listing["start"] + 1)
    if "absent" in listing:
        notify(NMME_FAULT, f"{listing['absent']} The next run tries again.", routine=True)
    elif len(listing["lacking"]) == len(MODELS):
        notify(OUTSIDE, f"NOAA CPC has not posted NMME's forecasts of {month}. A later run asks again.", routine=True)
    elif listing["lacking"]:
        notify(OUTSIDE, f"NMME's forecasts of {month} lack {listed(listing['lacking'])}.", routine=True)


def run(job: Job) -> None:
    """Write the forecasts of all the issues that have been kept."""
    sst = read_netcdf(job.input["sst"])
    asking = partial(_ask, job.config, sst, Path(job.params["answer"]), job.params["request"])
    listing = write_listing(job, asking)
    # ``refresh`` asks before a new month of SST is read, so its answer may be for the start before.
    if listing["start"] != to_months(sst.time)[-1]:
        listing = write_listing(job, asking)
    _tell(listing)

    def forecasts() -> xr.Dataset:
        return seasonal_forecasts(keep_issues(Path(job.params["archive"]), listing["issues"]), job.config.regions)

    write_leaf(job, "forecasts", "The record of NMME's forecasts", forecasts)
