"""The stage ``slow_features``: the slowest combinations of other predictors, as named variables."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import SlowPredictor
from pipeline.features.algebra import monomial_factors
from pipeline.features.slow import SlowFeatures
from pipeline.io.store import Meaning, pack, unpack
from pipeline.io.variables import variable

_MEANINGS = {
    "components": Meaning(("mode", "term"), "weight of each centred term in the feature", name="weight"),
    "slowness": Meaning(("mode",), "mean squared change in a month; 2 for white noise"),
    "mean": Meaning(("input",), "mean that is subtracted from the input", name="input_mean"),
    "scale": Meaning(("input",), "what the input is then divided by", name="input_scale"),
    "term_mean": Meaning(("term",), "mean that is subtracted from the term"),
}


def _blank(predictor: SlowPredictor) -> SlowFeatures:
    return SlowFeatures(predictor.features, predictor.embedding, predictor.delay, predictor.degree)


def fit_slow(training: NDArray, names: list[str], predictor: SlowPredictor) -> xr.Dataset:
    """Find the slow features of (time, column) values. There are no more of them than the values' rank."""
    found = pack([_blank(predictor).fit(training)], _MEANINGS).drop_vars("n_features_in")
    lags = predictor.delay * np.arange(predictor.embedding)
    inputs = [f"{name} {lag} months before" if lag else name for lag in lags for name in names]
    terms = [" times ".join(inputs[i] for i in each) for each in monomial_factors(len(inputs), predictor.degree)]
    return found.assign_coords(mode=np.arange(1, found.sizes["mode"] + 1, dtype=np.int32), input=inputs, term=terms)


def with_slow_series(slow: xr.Dataset, values: xr.DataArray, predictor: SlowPredictor) -> xr.Dataset:
    """Add the ``series(time, mode)`` of (time, column) values to what `fit_slow` found."""
    solver = _blank(predictor)
    unpack(slow, [solver], _MEANINGS)
    series = variable(["time", "mode"], solver.transform(values.values), "slow feature, in standard deviations")
    return slow.assign(series=series).assign_coords(time=values.time.values)
