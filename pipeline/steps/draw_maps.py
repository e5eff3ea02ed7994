"""Draw the forecast maps."""

from pipeline.report.figures.forecast_maps import map_plates
from pipeline.report.gallery import save_group
from pipeline.report.stamp import Stamp
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure group ``maps``."""
    plates = map_plates(job.load("maps"), job.config.regions["nino34"])
    save_group(job.output["figures"], plates, Stamp.of(job.load("observed")))
