"""Precursors: which ocean areas, at which lags, predict Niño 3.4 beyond what Niño 3.4 itself predicts."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import IndexPredictor
from pipeline.config.pretrained import simulated_inputs
from pipeline.config.settings import Config
from pipeline.features.algebra import shift
from pipeline.io.variables import variable
from pipeline.pearson import between_columns
from pipeline.preprocess.folds import LEADS

LAGS = np.array([0, 3, 6, 12, 18], np.int32)
# An index whose correlation with Niño 3.4 is above this is nearly the same series, and gets NaN.
_SAME = 0.98


def areas_of(config: Config, model: str) -> list[str]:
    """List a model's pretrained inputs that are plain indices, without lags or absolute values."""
    inputs = {name: config.predictors[name] for name in simulated_inputs(config, model)}
    return [
        name
        for name, each in inputs.items()
        if isinstance(each, IndexPredictor) and each.lags == [(0, 0)] and not each.absolute
    ]


def precursors(areas: Mapping[str, NDArray], now: NDArray, seasons: NDArray, name: str = "precursor") -> xr.Dataset:
    """Return the partial correlation of each area's past with Niño 3.4's future, given Niño 3.4 at the start.

    Parameters
    ----------
    areas, now
        (time,) anomalies of each area and of Niño 3.4, in consecutive months; NaN where unknown.
    seasons
        (time, lead) anomalies of Niño 3.4.
    name
        The name of the result's variable, which is by (area, lag, lead).
    """
    if not areas:
        return xr.Dataset()
    past = np.column_stack([shift(series, lag) for series in areas.values() for lag in LAGS])
    with_now = between_columns(past, now[:, None])
    persistence = between_columns(now[:, None], seasons)
    unexplained = np.where(np.abs(with_now) < _SAME, 1 - with_now**2, np.nan) * (1 - persistence**2).clip(min=1e-12)
    partial = (between_columns(past, seasons) - with_now * persistence) / np.sqrt(unexplained)
    text = "partial correlation of the area's SST with the later Niño 3.4, given Niño 3.4 at the start"
    values = variable(["area", "lag", "lead"], np.float32(partial.reshape(len(areas), len(LAGS), -1)), text)
    return xr.Dataset({name: values}, {"area": list(areas), "lag": LAGS, "lead": LEADS})
