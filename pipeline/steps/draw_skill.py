"""Draw the hindcast and its scores, and the scenarios."""

from pipeline.report.figures.scenarios import scenario_plates
from pipeline.report.figures.skill import skill_plates
from pipeline.report.gallery import save_group
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure groups ``skill`` and ``scenarios``."""
    save_group(job.output["figures"], skill_plates(job.load("skill"), job.load("hindcast"), job.config))
    paths = scenario_plates(job.load("scenarios"), job.load("observed")["index"], job.config)
    save_group(job.output["scenarios"], paths)
