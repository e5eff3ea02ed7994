"""Describe the newest fold's EEOFs and slow features, and its EOFs of fields other than SST."""

import xarray as xr

from pipeline.analysis.modes import describe_predictor
from pipeline.config.predictors import EeofPredictor
from pipeline.config.stages import Stages
from pipeline.months import to_dates
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``features.nc``."""
    stages = Stages(job.config)
    read = job.read
    extended = [name for name in stages.modes if isinstance(job.config.predictors[name], EeofPredictor)]
    files = [("eeofs", name) for name in stages.modes if name in extended or not job.config.reads_only_sst(name)]
    files += [("slow_features", name) for name in stages.slow]
    since = to_dates(job.calendar.since)
    parts = [describe_predictor(read, *file, since) for file in files if "absent" not in read(*file).attrs]
    features = xr.merge(parts, compat="override", join="exact", combine_attrs="drop_conflicts")
    job.save("features", features, "EEOFs and slow features of the newest fold")
