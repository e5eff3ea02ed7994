"""Draw the newest forecast, the ocean, and the patterns that the models read."""

from itertools import chain

import xarray as xr

from pipeline.briefing.hindsight import what_followed
from pipeline.report.figures.analogues import analogue_plates
from pipeline.report.figures.features import feature_plates
from pipeline.report.figures.ocean import ocean_plates
from pipeline.report.figures.outlook import outlook_plates
from pipeline.report.gallery import save_group
from pipeline.report.official import official_plate
from pipeline.report.stamp import Stamp
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figure groups ``outlook``, ``official``, ``ocean`` and ``features``."""
    config = job.config
    results = {name: job.load(name) for name in ("forecast", "issued", "observed", "skill")}
    both = results["comparison"] = job.load("comparison") if "comparison" in job.input else xr.Dataset()
    if "outside" in job.input:
        results["outside"] = job.load("outside")
    indices = results["observed"]
    stamp = Stamp.of(indices)
    followed = None
    if "whole_sst" in job.input:
        followed = what_followed(config, job.read("regions", "running"), indices, job.load("whole_sst"))
    save_group(job.output["outlook"], outlook_plates(results, followed, config), stamp, as_svg=True)
    save_group(job.output["official"], [official_plate(both)] if "probability" in both else [], stamp)
    ocean = ocean_plates(job.load("recent"), config.regions["nino34"], stamp.base)
    analogues = analogue_plates(job.load("state"), results["forecast"], indices["index"])
    save_group(job.output["ocean"], chain(ocean, analogues), stamp)
    save_group(job.output["features"], feature_plates(job.load("features"), config.predictor_labels), stamp)
