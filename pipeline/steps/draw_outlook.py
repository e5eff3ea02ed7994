"""Draw the newest forecast, the ocean, and the patterns that the models read."""

import xarray as xr

from pipeline.report.figures.features import feature_plates
from pipeline.report.figures.ocean import ocean_plates
from pipeline.report.figures.outlook import outlook_plates
from pipeline.report.gallery import save_group
from pipeline.report.official import official_plate
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure groups ``outlook``, ``official``, ``ocean`` and ``features``."""
    forecast, issued, indices = map(job.load, ("forecast", "issued", "observed"))
    both = job.load("comparison") if "comparison" in job.input else xr.Dataset()
    save_group(job.output["outlook"], outlook_plates(forecast, issued, indices["index"], both, job.config))
    save_group(job.output["official"], [official_plate(both)] if "probability" in both else [])
    box, base_end = job.config.regions["nino34"], int(indices.base_end[-1])
    save_group(job.output["ocean"], ocean_plates(job.load("recent"), box, base_end))
    save_group(job.output["features"], feature_plates(job.load("features"), job.config.predictor_labels))
