"""Score the hindcast."""

from pipeline.config import layout
from pipeline.forecast.skill import score_hindcast
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``skill.nc``."""
    hindcast = read_netcdf(layout.HINDCAST)
    skill = score_hindcast(hindcast, read_netcdf(layout.INDICES), job.config.seed)
    write_netcdf(skill.assign_attrs(hindcast.attrs), layout.SKILL, "Skill of the hindcast")
