"""Forecast the tropical SST anomaly field."""

from pipeline.config.settings import OUTLOOK
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.maps import Maps, by_date, forecast_eofs
from pipeline.forecast.plan import Plan
from pipeline.months import to_dates, to_months
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job


def read_maps(job: Job) -> Maps:
    """Return the maps of every start of the hindcast."""
    inputs = Inputs(job.read, job.calendar)
    nino34 = job.load("hindcast").sel(model=OUTLOOK, region="nino34")
    outlook = nino34["forecast"] - nino34["shift"]
    modes = forecast_eofs(inputs, Weights(job.config), Plan.read(job.input["plan"]), to_months(outlook.init))
    return Maps(inputs, job.load("sst")["sst"], job.load("anomaly")["sst"], outlook, modes)


def run(job: Job) -> None:
    """Write ``maps.nc`` and ``maps_by_date.nc``."""
    maps = read_maps(job)
    dataset = maps.dataset().assign_coords(init=to_dates(maps.starts[-1]))
    if job.config.base_period:
        sst = job.load("whole_sst" if "whole_sst" in job.input else "sst")["sst"]
        dataset["forecast"].values += maps.shift(sst, job.config.base_period)
    job.save("maps", dataset, "Forecast maps of the newest start, and their past skill")
    job.save("by_date", by_date(dataset), "Forecast maps of the newest start, by the middle month of each season")
