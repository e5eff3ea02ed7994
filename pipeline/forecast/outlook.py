"""The outlook: the models' combination, its quantiles, and the chances of El Niño and La Niña by strength."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK, Config
from pipeline.forecast.classes import PHASES, STRENGTHS, class_chances, edges_from, region_classes
from pipeline.forecast.combine import learn_spread, learn_weights
from pipeline.io.variables import variable
from pipeline.learners.skewed import Skewed
from pipeline.months import BASE_YEARS, to_months
from pipeline.preprocess.folds import ahead
from pipeline.pretrain.error_shape import error_shape

QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
# The share of its prior weight that is left to a model which has lost its pretraining. It is a judgement: observations
# alone are too few for such a model, so it must earn the rest.
_UNPRETRAINED = 0.1
DIMS = ("region", "init", "lead")


class _Combined(NamedTuple):
    """One region's outlook by (init, lead), and its weights by (init, lead, model)."""

    mean: NDArray
    spread: NDArray
    skewness: NDArray
    weights: NDArray


def verifying(index: xr.DataArray, init: xr.DataArray) -> NDArray:
    """Return the observed (region, init, lead) seasons from monthly ``index(region, time)``; NaN until they end."""
    rows = to_months(init) - to_months(index.time)[0]
    return ahead(index.transpose("region", "time").values)[:, rows]


def _past_variance(index: xr.DataArray, starts: NDArray) -> NDArray:
    """Return the variance of one region's ``index(region, time)`` over the `BASE_YEARS` before each start's year."""
    values = index.values[0]
    months = to_months(index.time)
    years, year_of_start = np.unique(starts // 12, return_inverse=True)
    variances = [np.nanvar(values[(months >= 12 * (year - BASE_YEARS)) & (months < 12 * year)]) for year in years]
    return np.array(variances)[year_of_start]


def _combine(
    config: Config, models: xr.DataArray, index: xr.DataArray, shape: xr.Dataset | None, prior: NDArray
) -> _Combined:
    """Return one region's outlook.

    Simulations give the `shape` of the error, and the outlook's own past errors give its size::

        mean   = Σ weight · forecast
        spread = factor · learn_spread((mean - observed) / factor)

    The factor, like the skewness, comes from `error_shape`.
    """
    starts = to_months(models.init)
    forecast = models.transpose("init", "lead", "model").values
    observed = verifying(index, models.init)[0]
    weights = learn_weights(forecast, observed, starts, prior, config.outlook.prior_years)
    has_forecast = np.isfinite(forecast).all(axis=1).any(axis=-1)
    mean = np.where(has_forecast[:, None], np.nansum(weights * forecast, axis=-1), np.nan)
    factor, skewness = error_shape(shape, mean, starts)
    size = learn_spread((mean - observed) / factor, starts, _past_variance(index, starts))
    return _Combined(mean, factor * size, skewness, weights)


def _prior(config: Config, name: str, unpretrained: Collection[str]) -> float:
    """Return a model's weight before any error is known, relative to the others'."""
    share = _UNPRETRAINED if name in unpretrained else 1
    return share * config.models[name].weight


def add_outlook(
    config: Config,
    models: xr.DataArray,
    index: xr.DataArray,
    shapes: Mapping[str, xr.Dataset | None] = {},
    unpretrained: Collection[str] = (),
    shift: NDArray | float = 0.0,
) -> xr.Dataset:
    """Return the contents of ``hindcast.nc``.

    Parameters
    ----------
    models : (model, region, init, lead)
        The models' forecasts from consecutive starts.
    index : (region, time)
        Observed monthly anomalies.
    shapes
        The pretrained shape of each region's errors. A region without one has Gaussian errors.
    unpretrained
        The models that ask for pretrained weights, but had to learn from observations alone.
    shift : (region, init, lead)
        What is added to every forecast once the outlook is made; see `pipeline.forecast.base_period`. Until then, the
        `models` and the `index` are against the base of each fold.
    """
    prior = np.array([_prior(config, name, unpretrained) for name in models.model.values])
    parts = [
        _combine(config, models.sel(region=region), index.sel(region=[region]), shapes.get(region), prior)
        for region in map(str, models.region.values)
    ]
    mean, spread, skewness, weights = (np.array(part) for part in zip(*parts, strict=True))
    # The outlook is listed as one more model, which has no weight.
    weights = np.concatenate([np.moveaxis(weights, -1, 0), np.full((1, *mean.shape), np.nan)])
    forecasts = np.concatenate([models.values, mean[None]]) + shift
    odds = Skewed(forecasts[-1], spread, skewness)
    threshold = config.outlook.threshold
    edges = edges_from(threshold)
    classes = region_classes(config, list(map(str, models.region.values)))
    by_region = [
        class_chances(Skewed(forecasts[-1, row], spread[row], skewness[row]), own_edges)
        for row, own_edges in enumerate(edges_from(classes["threshold"].values))
    ]
    phases, strengths = map(np.array, zip(*by_region, strict=True))
    strengths[classes["own_index"].values == 1] = np.nan
    return xr.Dataset(
        {
            "forecast": (("model", *DIMS), forecasts, models.attrs),
            "shift": variable(DIMS, np.zeros(mean.shape) + shift, "part of each forecast due to base_period", "degC"),
            "quantiles": variable([*DIMS, "quantile"], odds.quantiles(QUANTILES), "the outlook's quantiles", "degC"),
            "spread": variable(DIMS, spread, "standard deviation of the outlook's error", "degC"),
            "skewness": variable(DIMS, skewness, "skewness of the outcome about the outlook"),
            "probability": variable(
                [*DIMS, "phase"], phases, "the outlook's chance of each phase", threshold=threshold
            ),
            "strength_probability": variable(
                [*DIMS, "strength"], strengths, "the outlook's chance of each strength", edges=edges
            ),
            "weight": variable(["model", *DIMS], weights, "weight in the outlook"),
            **classes.data_vars,
        },
        {
            **{dim: models[dim] for dim in DIMS},
            "model": [*map(str, models.model.values), OUTLOOK],
            "quantile": variable(["quantile"], QUANTILES, "probability of a lower value"),
            "phase": PHASES,
            "strength": STRENGTHS,
        },
    )
