"""Each model's folder of fits and forecasts. A file's name is a hash of what it was made from, so none goes stale."""

import logging
from pathlib import Path

from numpy.typing import NDArray

from pipeline.config.fingerprint import folder_name
from pipeline.config.layout import MODELS
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.plan import Fit
from pipeline.forecast.record import Record
from pipeline.io.store import load, save

_log = logging.getLogger(__name__)


def fit_path(fit: Fit) -> Path:
    """Return where a fit is stored."""
    return MODELS / folder_name(fit.model) / f"fit-{fit.year}-{fit.key}.nc"


def forecast_path(fit: Fit) -> Path:
    """Return where its forecasts are stored."""
    return fit_path(fit).with_name(f"forecast-{fit.year}-{fit.forecast_key}.nc")


def fitted(record: Record, fit: Fit, threads: int = 1) -> Forecaster:
    """Return a stored fit, or make and store it."""
    forecaster = Forecaster(record, fit)
    if fit_path(fit).exists():
        return forecaster.restore(load(fit_path(fit)))
    _log.info("Fitting %s on the years before %d", fit.model, fit.year)
    save(forecaster.fit(threads).state(), fit_path(fit))
    return forecaster


def store_forecasts(forecaster: Forecaster) -> None:
    """Make and store a fit's forecasts."""
    save(forecaster.predict(), forecast_path(forecaster.plan))


def forecasts(record: Record, fit: Fit) -> dict[str, NDArray]:
    """Return a fit's stored forecasts, or make and store them."""
    if not forecast_path(fit).exists():
        store_forecasts(fitted(record, fit))
    return load(forecast_path(fit))


def remove_unused(fits: list[Fit], pattern: str) -> None:
    """Delete the files of one model that match a pattern and that none of its fits uses."""
    used = {path for fit in fits for path in (fit_path(fit), forecast_path(fit))}
    for path in set(fit_path(fits[0]).parent.glob(pattern)) - used:
        path.unlink()
