"""Turn each field and each region into anomalies."""

from functools import partial

import xarray as xr

from pipeline.config.settings import field_names
from pipeline.config.stages import AnomalyField, Stages
from pipeline.errors import InputError
from pipeline.features.columns import AbsentError
from pipeline.forecast.base_period import check_base_period
from pipeline.forecast.observed import observed_indices, recent_fields
from pipeline.forecast.provenance import describe_fields
from pipeline.months import to_months
from pipeline.preprocess.boxes import report_newest
from pipeline.preprocess.departures import field_anomalies, region_anomalies
from pipeline.preprocess.folds import Calendar
from pipeline.steps.files import read_fields, write_stage
from pipeline.steps.job import Job


def _field(fields: dict[str, xr.Dataset], wanted: AnomalyField, calendar: Calendar) -> xr.Dataset:
    if wanted.field not in fields:
        raise AbsentError(f"it needs {field_names(wanted.field)}")
    try:
        return field_anomalies(fields[wanted.field], wanted, calendar)
    except InputError as error:
        raise AbsentError(f"{field_names(wanted.field)} has no values in the box") from error


def _write_observed(job: Job, fields: dict[str, xr.Dataset], last: int) -> None:
    """Write ``indices.nc`` and ``anomalies.nc``, whose base period may need SST from beyond the month `last`."""
    config = job.config
    source = {f"sst_{key}": fields["sst"].attrs[key] for key in ("provider", "files")}
    sst = job.load("whole_sst") if "whole_sst" in job.input else fields["sst"]
    if config.base_period:
        check_base_period(sst, config.base_period)
    indices = observed_indices(config, job.read("regions", "running"), sst)
    job.save("observed", indices.assign_attrs(source), "Observed Niño indices")
    job.save("recent", recent_fields(config, fields | {"sst": sst}, last), "Recent anomalies, smoothed 1-2-1 in space")


def run(job: Job) -> None:
    """Write ``work/anomalies``, ``work/regions``, the fields' provenance, ``indices.nc`` and ``anomalies.nc``."""
    config = job.config
    stages = Stages(job.config)
    fields = read_fields(job)
    sst = fields["sst"]
    calendar = Calendar(config, to_months(sst.time), sst.attrs["files"])
    for field, clean in fields.items():
        report_newest(clean, stages.boxes[field])
    for name, wanted in stages.anomalies.items():
        write_stage(job, "anomalies", name, "Anomalies", partial(_field, fields, wanted, calendar))
    for name, normal in stages.regions.items():
        write_stage(job, "regions", name, "The regions' anomalies", partial(region_anomalies, sst, normal, calendar))
    describe_fields(fields).write(job.output["provenance"])
    _write_observed(job, fields, calendar.last)
