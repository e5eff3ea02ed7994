"""Draw the hindcast and its scores, and the scenarios."""

from pipeline.report.figures.scenarios import scenario_plates
from pipeline.report.figures.skill import skill_plates
from pipeline.report.gallery import save_group
from pipeline.report.stamp import Stamp
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure groups ``skill`` and ``scenarios``."""
    skill = job.load("skill")
    indices = job.load("observed")
    scores = skill_plates(skill, job.load("hindcast"), job.config)
    save_group(job.output["figures"], scores, Stamp.of_hindcast(indices, skill.init))
    paths = scenario_plates(job.load("scenarios"), indices["index"], skill)
    save_group(job.output["scenarios"], paths, Stamp.of(indices))
