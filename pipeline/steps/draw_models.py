"""Draw the analyses of the newest fits."""

from pipeline.report.figures.models import model_plates
from pipeline.report.gallery import save_group
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure group ``models``."""
    analyses = {name: job.load(name) for name in job.input}
    save_group(job.output["figures"], model_plates(analyses, job.config))
