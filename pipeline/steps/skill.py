"""Score the hindcast."""

from pipeline.forecast.skill import score_hindcast
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``skill.nc``."""
    hindcast = job.load("hindcast")
    skill = score_hindcast(hindcast, job.load("observed"), job.config.seed)
    job.save("skill", skill.assign_attrs(hindcast.attrs), "Skill of the hindcast")
