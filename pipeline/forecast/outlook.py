"""The outlook: the models' combination, its quantiles, and the chances of El Niño and La Niña."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from pipeline.config.settings import OUTLOOK, Config
from pipeline.forecast.combine import learn_spread, learn_weights
from pipeline.forecast.folds import ahead
from pipeline.forecast.observed import anomaly_attrs
from pipeline.months import BASE_YEARS, to_months

QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
PHASES = ["la_nina", "neutral", "el_nino"]
DIMS = ("region", "init", "lead")


def verifying(index: xr.DataArray, init: xr.DataArray) -> NDArray:
    """Return the observed (region, init, lead) seasons from monthly ``index(region, time)``; NaN until they end."""
    rows = to_months(init) - to_months(index.time)[0]
    return ahead(index.transpose("region", "time").values)[:, rows]


def phase_probabilities(mean: NDArray, spread: NDArray, threshold: float) -> NDArray:
    """Return the chances of the three phases under a normal distribution, along a new last axis."""
    cold, warm = ndtr((-threshold - mean) / spread), ndtr((mean - threshold) / spread)
    return np.stack([cold, (1 - cold - warm).clip(min=0), warm], axis=-1)


def _combine(config: Config, models: xr.DataArray, index: xr.DataArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return one region's (init, lead) mean and spread, and its (init, lead, model) weights."""
    starts, months = to_months(models.init), to_months(index.time)
    forecast, observed = models.transpose("init", "lead", "model").values, verifying(index, models.init)[0]
    prior = np.array([config.models[name].weight for name in models.model.values])
    weights = learn_weights(forecast, observed, starts, prior, config.outlook.prior_years)
    present = np.isfinite(forecast).all(axis=1).any(axis=-1)
    mean = np.where(present[:, None], np.nansum(weights * forecast, axis=-1), np.nan)
    ends = starts // 12 * 12 - months[0]
    variance = np.array([np.nanvar(index.values[0, max(end - 12 * BASE_YEARS, 0) : end]) for end in ends])
    return mean, learn_spread(mean - observed, starts, variance), weights


def add_outlook(config: Config, models: xr.DataArray, index: xr.DataArray) -> xr.Dataset:
    """Return the contents of ``hindcast.nc``.

    Parameters
    ----------
    models : (model, region, init, lead)
        The models' forecasts from consecutive starts.
    index : (region, time)
        Observed monthly anomalies.
    """
    parts = [_combine(config, models.sel(region=name), index.sel(region=[name])) for name in models.region.values]
    mean, spread, weights = (np.array(part) for part in zip(*parts, strict=True))
    weights = np.concatenate([np.moveaxis(weights, -1, 0), np.full((1, *mean.shape), np.nan)])
    threshold = config.outlook.threshold
    chance = {"long_name": "the outlook's chance of each phase", "units": "1", "threshold": threshold}
    return xr.Dataset(
        {
            "forecast": (("model", *DIMS), np.concatenate([models.values, mean[None]]), models.attrs),
            "quantiles": (
                (*DIMS, "quantile"),
                mean[..., None] + spread[..., None] * ndtri(QUANTILES),
                anomaly_attrs("the outlook's quantiles"),
            ),
            "spread": (DIMS, spread, anomaly_attrs("standard deviation of the outlook's error")),
            "probability": ((*DIMS, "phase"), phase_probabilities(mean, spread, threshold), chance),
            "weight": (("model", *DIMS), weights, {"long_name": "weight in the outlook", "units": "1"}),
        },
        {
            **{dim: models[dim] for dim in DIMS},
            "model": [*map(str, models.model.values), OUTLOOK],
            "quantile": ("quantile", QUANTILES, {"long_name": "probability of a lower value", "units": "1"}),
            "phase": PHASES,
        },
    )
