"""Describe the EEOFs and slow features that the newest fits read."""

import xarray as xr

from pipeline.analysis.modes import describe_predictor
from pipeline.config import layout
from pipeline.config.predictors import EeofPredictor, SlowPredictor
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.record import Record
from pipeline.forecast.stored import fit_path
from pipeline.io.netcdf import write_netcdf
from pipeline.io.store import load
from pipeline.steps.job import Job
from pipeline.steps.reading import read_fields, read_plan


def run(job: Job) -> None:
    """Write ``features.nc``."""
    record = Record(job.config, read_fields(job.config)[0])
    newest = sorted((fits[-1] for fits in read_plan().fits.values()), key=lambda fit: fit.year)
    readers = {name: fit for fit in newest for name in fit.predictors}
    parts = [
        describe_predictor(Inputs(record, len(record.months), load(fit_path(readers[name]))["predictors"]), name)
        for name, predictor in job.config.predictors.items()
        if name in readers and isinstance(predictor, EeofPredictor | SlowPredictor)
    ]
    features = xr.merge(parts, compat="override", join="exact", combine_attrs="drop_conflicts")
    write_netcdf(features, layout.FEATURES, "EEOFs and slow features of the newest fits")
