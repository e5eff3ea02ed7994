"""Invented forecasts in the layout of NOAA CPC's files of NMME, on a coarser grid."""

import numpy as np
import xarray as xr

from pipeline.months import month_text, to_months
from pipeline.sources.contents import LIBRARIES
from pipeline.sources.nmme import MODELS

LAT = np.arange(90, -91, -5, dtype="float32")
LON = np.arange(0, 360, 5, dtype="float32")


def path(model, init):
    month = month_text(int(to_months(init)) + 1).replace("-", "")
    return f"/nmme/{month}0800/{model}.tmpsfc.{month}.ENSMEAN.anom.nc"


def file(init, anomaly):
    """A file whose first nine months are an `anomaly` that broadcasts to (month, lat, lon). Zeros pad the rest."""
    values = np.zeros((12, len(LAT), len(LON)), "float32")
    values[:9] = anomaly
    target = np.float32(int(to_months(init)) + 1 - 1960 * 12 + np.arange(12))
    coords = {"target": ("target", target, {"units": "months since 1960-01-01 12:00:00"}), "lat": LAT, "lon": LON}
    with LIBRARIES:
        return bytes(xr.Dataset({"fcst": (list(coords), values, {"units": "K"})}, coords).to_netcdf(engine="scipy"))


def publish(server, init, anomalies=None):
    """Put forecasts from the last observed month `init` on a server: by model, or else all six and their mean."""
    equator = np.exp(-((LAT[:, None] / 10) ** 2))
    anomalies = anomalies or {model: (1 + place / 5) * equator for place, model in enumerate([*MODELS, "NMME"])}
    server.overrides |= {path(model, init): file(init, anomaly) for model, anomaly in anomalies.items()}
