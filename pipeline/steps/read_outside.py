"""Read the table of one entry of ``outside``."""

from pathlib import Path

from pipeline.briefing.outside.tables import read_table
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the table's forecasts. A fault in it stops the run, since the user can mend it."""
    (path,) = job.params["files"]["names"]
    job.save("forecasts", read_table(Path(path), list(job.config.regions)), "Outside forecasts, as they were given")
