"""Prune and probe a model's newest fit, and write out its formulas."""

from pipeline.analysis.models import analyse_model
from pipeline.config import layout
from pipeline.forecast.record import Record
from pipeline.forecast.stored import fitted
from pipeline.io.netcdf import write_netcdf
from pipeline.steps.job import Job
from pipeline.steps.reading import fits_in, read_fields


def run(job: Job, folder: str) -> None:
    """Write the model's part of each analysis."""
    forecaster = fitted(Record(job.config, read_fields(job.config)[0]), fits_in(folder)[-1], job.threads)
    for name, dataset in analyse_model(forecaster).items():
        write_netcdf(dataset, layout.analysis(folder, name), f"One model's {name}")
