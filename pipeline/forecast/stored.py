"""Storing each model's fits and forecasts.

A fit's file is named after a hash of its data, settings and code, so an outdated file is never read.
"""

import logging
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.fingerprint import folder_name
from pipeline.config.layout import MODELS
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Fit
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.io.variables import variable
from pipeline.months import to_dates
from pipeline.preprocess.folds import LEADS
from pipeline.pretrain.weights import Weights

_log = logging.getLogger(__name__)


def fit_path(fit: Fit) -> Path:
    """Return where a fit is stored."""
    return MODELS / folder_name(fit.model) / f"fit-{fit.year}-{fit.key}.nc"


def fitted(inputs: Inputs, weights: Weights, fit: Fit, threads: int = 1) -> Forecaster:
    """Return a stored fit, or make and store it."""
    pretrained = weights.get("model", fit.model) if fit.pretrained else None
    forecaster = Forecaster(inputs, fit, pretrained)
    if fit_path(fit).exists():
        return forecaster.restore(read_netcdf(fit_path(fit)))
    _log.info("Fitting %s on the years before %d", fit.model, fit.year)
    state = forecaster.fit(threads).state()
    write_netcdf(state, fit_path(fit), f"The model {fit.model}, fitted on the years before {fit.year}")
    return forecaster


def forecasts(inputs: Inputs, weights: Weights, fits: list[Fit], threads: int = 1) -> tuple[NDArray, NDArray]:
    """Return one model's starts, and its (region, start, lead) forecasts of SST. Stored ones are reused."""
    path = fit_path(fits[0]).with_name("forecasts.nc")
    stored = read_netcdf(path) if path.exists() else None
    parts = []
    for fit in fits:
        if stored is not None and (rows := stored["key"].values == fit.forecast_key).any() and fit_path(fit).exists():
            parts.append(stored["sst"].values[:, rows])
        else:
            parts.append(fitted(inputs, weights, fit, threads).predict()[0])
    starts, values = np.concatenate([fit.starts for fit in fits]), np.concatenate(parts, axis=1)
    keys = [fit.forecast_key for fit in fits for _ in fit.starts]
    if stored is None or keys != stored["key"].values.tolist():
        text = "three-month mean SST, less the tropical mean for a relative region"
        variables = {
            "sst": variable(["region", "init", "lead"], values, text, "degC", units_metadata="temperature: unknown"),
            "key": variable(["init"], keys, "hash of all that the forecast was made from", None),
        }
        coords = {"region": inputs.regions, "init": to_dates(starts), "lead": LEADS}
        write_netcdf(xr.Dataset(variables, coords), path, f"The forecasts of {fits[0].model}")
    return starts, values


def remove_unused(fits: list[Fit]) -> None:
    """Delete the files in one model's folder that none of its fits uses."""
    folder = fit_path(fits[0]).parent
    for path in {*folder.glob("fit-*"), *folder.glob("fits-*"), *folder.glob("forecast-*")} - set(map(fit_path, fits)):
        path.unlink()
