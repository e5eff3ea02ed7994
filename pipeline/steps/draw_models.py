"""Draw the analyses of the newest fits."""

from pipeline.report.figures.attribution import attribution_plates
from pipeline.report.figures.models import model_plates
from pipeline.report.gallery import save_group
from pipeline.report.stamp import Stamp
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure groups ``models`` and ``why``."""
    analyses = {name: job.load(name) for name in job.input}
    stamp = Stamp.of(job.load("observed"))
    save_group(job.output["figures"], model_plates(analyses, job.config), stamp)
    save_group(job.output["why"], attribution_plates(job.load("attribution")), stamp)
