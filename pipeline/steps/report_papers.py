"""Put the papers into a page that is already there."""

from pipeline.config import layout
from pipeline.files import write_text
from pipeline.report.files import INGREDIENTS, PAPERS_ADDED
from pipeline.steps import report
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``report.html`` again if it is up to date. If it is not, the run that makes it will find the papers."""
    if all(path.is_file() for path in (layout.REPORT, *INGREDIENTS)):
        written = layout.REPORT.stat().st_mtime_ns
        if all(path.stat().st_mtime_ns <= written for path in INGREDIENTS):
            report.run(job)
    write_text(PAPERS_ADDED, "")
