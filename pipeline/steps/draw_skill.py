"""Draw the hindcast and its scores."""

from pipeline.report.figures.skill import skill_plates
from pipeline.report.gallery import save_group
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure group ``skill``."""
    save_group(job.output["figures"], skill_plates(job.load("skill"), job.load("hindcast"), job.config))
