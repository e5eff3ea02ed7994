"""Set NOAA CPC's outlook beside ours."""

from pipeline.briefing.official import compare
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the comparison, which the summary, the figures and the page read."""
    results = {name: job.load(name) for name in ("forecast", "issued", "observed")}
    both = compare(job.config, job.load("official"), job.read("regions", "running"), results)
    job.save("comparison", both, "NOAA CPC's outlook beside ours, against 1991-2020")
