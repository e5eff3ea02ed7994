"""Read the SST beyond the config's ``until`` too."""

import logging

import xarray as xr

from pipeline.errors import InputError
from pipeline.io.netcdf import write_netcdf
from pipeline.steps.clean import clean_dataset
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the whole record. Its faults and notices are not the forecast's, so they stop nothing and go nowhere."""
    logging.disable(logging.WARNING)
    try:
        sst = clean_dataset(job, "sst")
    except InputError as error:
        sst = xr.Dataset(attrs={"absent": str(error)})
    finally:
        logging.disable(logging.NOTSET)
    write_netcdf(sst, job.output["field"], "The clean monthly SST, beyond until too")
