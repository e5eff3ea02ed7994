"""Forecast from the starts that are new, and gather every model's hindcast."""

from pipeline.config import layout
from pipeline.forecast.hindcast import hindcast
from pipeline.forecast.record import Record
from pipeline.forecast.stored import remove_unused
from pipeline.io.netcdf import write_netcdf
from pipeline.steps.job import Job
from pipeline.steps.reading import read_fields, read_plan


def run(job: Job) -> None:
    """Write the models' forecasts, warm-up included."""
    plan, record = read_plan(), Record(job.config, read_fields(job.config)[0])
    write_netcdf(hindcast(record, plan), layout.MODEL_FORECASTS, "Every model's forecasts, warm-up included")
    for fits in plan.fits.values():
        remove_unused(fits, "forecast-*")
