"""Ask every provider for new and revised months."""

from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

from pipeline.config.settings import Config
from pipeline.sources import freshness
from pipeline.sources.cpc import fetch_issues
from pipeline.steps.download import fetch_listing
from pipeline.steps.job import Job
from pipeline.wiring.asking import OFFICIAL, Answer, read_answer


def _listing(config: Config, name: str) -> dict[str, Any]:
    return fetch_issues(config.download) if name == OFFICIAL else fetch_listing(config, name)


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
    listings = ThreadPool(len(paths) or 1).imap(partial(_listing, job.config), paths)
    for name, listing in zip(paths, listings, strict=True):
        _keep(Path(paths[name]), job.params["requests"][name], listing)
