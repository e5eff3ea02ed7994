"""The observed indices, and the fields' recent anomalies."""

from pipeline.config import layout
from pipeline.forecast.observed import observed_indices, recent_fields
from pipeline.io.netcdf import write_netcdf
from pipeline.steps.job import Job
from pipeline.steps.reading import read_fields


def run(job: Job) -> None:
    """Write ``indices.nc`` and ``anomalies.nc``."""
    fields = read_fields(job.config)[0]
    write_netcdf(observed_indices(job.config, fields["sst"]), layout.INDICES, "Observed Niño indices")
    write_netcdf(recent_fields(job.config, fields), layout.ANOMALIES, "Recent anomalies, smoothed 1-2-1 in space")
