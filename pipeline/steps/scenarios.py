"""Draw paths from the newest start."""

from pipeline.briefing.events import scenarios_file
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``scenarios.nc``."""
    hindcast = job.load("hindcast")
    scenarios = scenarios_file(hindcast, job.load("observed")["index"], job.load("skill"), job.config.seed)
    job.save("scenarios", scenarios.assign_attrs(hindcast.attrs), "Possible paths, and the chances of events")
