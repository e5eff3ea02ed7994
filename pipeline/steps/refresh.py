"""Ask every provider for new and revised months."""

from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

from pipeline.config.outside import NMME
from pipeline.sources import freshness
from pipeline.sources.cpc import fetch_issues
from pipeline.steps.download import fetch_listing
from pipeline.steps.job import Job
from pipeline.wiring.asking import OFFICIAL, Answer, read_answer


def _nmme_listing(job: Job) -> dict[str, Any] | None:
    """Ask for the start of the last run. Without one there is nothing to refresh, and the rule ``nmme`` asks."""
    # Imported here, since most runs on other data have no need of it.
    from pipeline.steps.nmme import ask_again

    return ask_again(
        job.config, Path(job.params["sst"]), Path(job.params["answers"][NMME]), job.params["requests"][NMME]
    )


def _listing(job: Job, name: str) -> dict[str, Any] | None:
    if name == NMME:
        return _nmme_listing(job)
    return fetch_issues(job.config.download) if name == OFFICIAL else fetch_listing(job.config, name)


def _keep(path: Path, request: str, listing: dict[str, Any]) -> None:
    """Keep an answer. Only one that differs from the last gets a new time, and so makes its rule run."""
    now = freshness.now()
    answer = read_answer(path, request)
    if answer is None or answer.listing != listing:
        answer = Answer(request=request, listing=listing, as_of=now, asked=now, listed=False)
    answer.asked = now
    answer.write(path)


def run(job: Job) -> None:
    """Keep each provider's answer.

    The providers are asked at once, so that their outages do not add up. A failure of SST ends the job at once, since
    the threads of this pool, unlike those of `concurrent.futures`, are not waited for.
    """
    paths = job.params["answers"]
    listings = ThreadPool(len(paths) or 1).imap(partial(_listing, job), paths)
    for name, listing in zip(paths, listings, strict=True):
        if listing is not None:
            _keep(Path(paths[name]), job.params["requests"][name], listing)
