"""The outlook: the models' combination, its quantiles, and the chances of El Niño and La Niña by strength."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK, Config
from pipeline.forecast.combine import learn_spread, learn_weights
from pipeline.io.variables import variable
from pipeline.learners.skewed import Skewed
from pipeline.months import BASE_YEARS, to_months
from pipeline.preprocess.folds import ahead
from pipeline.pretrain.tails import error_shape

QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
PHASES = ["la_nina", "neutral", "el_nino"]
_CLASSES = ["weak", "moderate", "strong", "very_strong"]
STRENGTHS = [*(f"{each}_la_nina" for each in _CLASSES[::-1]), "neutral", *(f"{each}_el_nino" for each in _CLASSES)]
# Where the classes after the weak one begin, in °C. The weak one begins at outlook.threshold.
_STRONGER = (1.0, 1.5, 2.0)
# The share of its prior weight that is left to a model which has lost its pretraining. It must earn the rest.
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


def class_chances(odds: Skewed, edges: NDArray) -> tuple[NDArray, NDArray]:
    """Return the chances of the `PHASES` and of the `STRENGTHS`, which begin at `edges` °C on either side of zero."""
    strengths = np.diff(odds.below(np.concatenate([-edges[::-1], edges])), prepend=0, append=1)
    return np.add.reduceat(strengths, [0, len(edges), len(edges) + 1], axis=-1), strengths


def _combine(
    config: Config, models: xr.DataArray, index: xr.DataArray, tails: xr.Dataset | None, prior: NDArray
) -> _Combined:
    starts, months = to_months(models.init), to_months(index.time)
    forecast, observed = models.transpose("init", "lead", "model").values, verifying(index, models.init)[0]
    weights = learn_weights(forecast, observed, starts, prior, config.outlook.prior_years)
    present = np.isfinite(forecast).all(axis=1).any(axis=-1)
    mean = np.where(present[:, None], np.nansum(weights * forecast, axis=-1), np.nan)
    ends = starts // 12 * 12 - months[0]
    variance = np.array([np.nanvar(index.values[0, max(end - 12 * BASE_YEARS, 0) : end]) for end in ends])
    # Simulations give the shape of the error, and the outlook's own past errors give its size.
    factor, skewness = error_shape(tails, mean, starts)
    return _Combined(mean, factor * learn_spread((mean - observed) / factor, starts, variance), skewness, weights)


def add_outlook(
    config: Config,
    models: xr.DataArray,
    index: xr.DataArray,
    tails: Mapping[str, xr.Dataset | None] = {},
    unpretrained: Collection[str] = (),
) -> xr.Dataset:
    """Return the contents of ``hindcast.nc``.

    Parameters
    ----------
    models : (model, region, init, lead)
        The models' forecasts from consecutive starts.
    index : (region, time)
        Observed monthly anomalies.
    tails
        The pretrained shape of each region's errors. A region without one has normal errors.
    unpretrained
        The models that ask for pretrained weights, but had to learn from observations alone.
    """
    regions = list(map(str, models.region.values))
    prior = np.array(
        [config.models[name].weight * _UNPRETRAINED ** (name in unpretrained) for name in models.model.values]
    )
    parts = [
        _combine(config, models.sel(region=name), index.sel(region=[name]), tails.get(name), prior) for name in regions
    ]
    mean, spread, skewness, weights = (np.array(part) for part in zip(*parts, strict=True))
    weights = np.concatenate([np.moveaxis(weights, -1, 0), np.full((1, *mean.shape), np.nan)])
    odds, threshold = Skewed(mean, spread, skewness), config.outlook.threshold
    edges = np.maximum([threshold, *_STRONGER], threshold)
    phases, strengths = class_chances(odds, edges)
    return xr.Dataset(
        {
            "forecast": (("model", *DIMS), np.concatenate([models.values, mean[None]]), models.attrs),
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
        },
        {
            **{dim: models[dim] for dim in DIMS},
            "model": [*map(str, models.model.values), OUTLOOK],
            "quantile": variable(["quantile"], QUANTILES, "probability of a lower value"),
            "phase": PHASES,
            "strength": STRENGTHS,
        },
    )
