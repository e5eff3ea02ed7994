"""Score the hindcast."""

from pipeline.briefing.calibration import score_statements
from pipeline.forecast.skill import score_hindcast
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``skill.nc``."""
    hindcast = job.load("hindcast")
    indices = job.load("observed")
    seed = job.config.seed
    skill = score_hindcast(hindcast, indices, seed).merge(score_statements(hindcast, indices["index"], seed))
    job.save("skill", skill.assign_attrs(hindcast.attrs), "Skill of the hindcast")
