"""Write the summary that the terminal shows."""

from pipeline.files import write_text
from pipeline.report.summary import summary
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``summary.txt``."""
    results = {name: job.load(name) for name in job.input}
    write_text(job.output["summary"], summary(job.config, results, job.notices))
