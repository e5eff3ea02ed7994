"""Fetch the public archive of simulations."""

from pipeline.files import write_text
from pipeline.sources.archive import fetch_archive
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Verify the files in the cache, fetch those that it lacks, and list them."""
    write_text(job.output["listing"], "".join(f"{path}\n" for path in fetch_archive(job.config.download)))
