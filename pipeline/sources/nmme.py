"""The North American Multi-Model Ensemble (NMME), as NOAA CPC posts it: a file of SST anomalies a model and month."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pipeline.config.download import Download
from pipeline.months import month_text
from pipeline.sources.client import Client, check_status, file_name
from pipeline.sources.contents import opening
from pipeline.sources.cpc import impatient
from pipeline.sources.faults import BadFileError, NotPublishedError, ProviderError
from pipeline.sources.transfer import Remote, transfer

# CPC also posts their mean, as "NMME". That is no further model, so it is not fetched.
MODELS = ("CFSv2", "CanESM5", "GEM5.2_NEMO", "NCAR_CESM1", "NCAR_CCSM4", "NASA_GEOS5v2")
BASE_PERIOD = (1991, 2020)
# The months that are read of a file, from the one in which the models start.
N_MONTHS = 12
# A file counts its months from January 1960.
_EPOCH = 1960 * 12
# The largest anomaly that is believed in the tropics, in °C. Land reaches further than the sea.
_LARGEST = 25
# Fill values, declared or not, are larger than this.
_FILL = 900

# Takes a (time, lat, lon) field, and returns the few numbers that are kept of it.
Reducer = Callable[[xr.DataArray], Any]


def address(download: Download, model: str, init: int) -> str:
    """Return the address of a model's forecast. The models start in the month after `init`, the last observed one."""
    month = month_text(init + 1).replace("-", "")
    return f"{download.nmme_url}/{month}0800/{model}.tmpsfc.{month}.ENSMEAN.anom.nc"


def read_field(path: Path, name: str, init: int) -> xr.DataArray:
    """Return a file's (time, lat, lon) anomalies in °C, for the `N_MONTHS` after `init`. Missing ones are NaN."""
    with opening(path, name) as link:
        dataset = xr.load_dataset(link, engine="netcdf4", decode_times=False)
    if "fcst" not in dataset or set(dataset["fcst"].dims) != {"target", "lat", "lon"}:
        raise BadFileError(f"{name} has no variable fcst(target, lat, lon)")
    months = _EPOCH + np.floor(dataset["target"].values).astype(int)
    if not len(months) or not np.array_equal(months, init + 1 + np.arange(len(months))):
        raise BadFileError(f"{name} does not hold the months from {month_text(init + 1)} on")
    field = dataset["fcst"].assign_coords(target=months).rename(target="time").transpose("time", "lat", "lon")
    field = field.where(abs(field) < _FILL).sortby("lat")
    tropics = abs(field.sel(lat=slice(-20, 20)))
    if (tropics > _LARGEST).any():
        raise BadFileError(f"{name} holds temperatures that are no anomalies")
    # The months beyond a model's reach may be padded with zeros.
    is_forecast = (tropics > 0).any(["lat", "lon"])
    if not is_forecast.any():
        raise BadFileError(f"{name} holds only zeros or missing values")
    return field.where(is_forecast).reindex(time=init + 1 + np.arange(N_MONTHS))


def _fetch_file(client: Client, url: str, init: int, known: Mapping[str, Any], reduce: Reducer) -> dict[str, Any]:
    """Return a file's ``stamp`` and its reduced ``values``. If it is still the `known` one, it is not sent again."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "forecast.nc")
        stamp = transfer(client, Remote(url), path, known.get("stamp"))
        if stamp is None:
            return dict(known)
        return {"stamp": stamp, "values": reduce(read_field(path, file_name(url), init))}


def fetch_forecasts(
    download: Download, starts: Sequence[int], known: Mapping[str, Any], reduce: Reducer
) -> tuple[dict[str, Any], list[str]]:
    """Fetch every model's forecast from some `starts`, and keep no field.

    Returns
    -------
    issues
        Each file's ``stamp`` and ``values``, by start as ``YYYY-MM`` and by model. The last call's are `known`.
    faults
        Why any file cannot be had, other than that it has not been posted.
    """
    issues: dict[str, Any] = {month_text(init): {} for init in starts}
    faults = []
    with closing(Client(impatient(download), "NMME")) as client:
        for init in starts:
            for model in MODELS:
                before = known.get(month_text(init), {}).get(model, {})
                fetch = partial(_fetch_file, client, address(download, model, init), init, before, reduce)
                try:
                    issues[month_text(init)][model] = client.persist(fetch)
                except NotPublishedError:
                    continue
                except ProviderError as error:
                    faults.append(str(error))
    return issues, list(dict.fromkeys(faults))


def posted_models(download: Download, init: int) -> list[str]:
    """Name the models whose forecast from a start is on the server, without fetching any."""
    models = []
    with closing(Client(impatient(download), "NMME")) as client:
        for model in MODELS:
            with client.ask("HEAD", address(download, model, init)) as (answer, _):
                try:
                    check_status(answer)
                except NotPublishedError:
                    continue
            models.append(model)
    return models
