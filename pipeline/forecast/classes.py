"""Each region's phases and classes of strength, and their chances."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import Config
from pipeline.io.variables import coded, variable
from pipeline.learners.skewed import Skewed

PHASES = ["la_nina", "neutral", "el_nino"]
_CLASSES = ["weak", "moderate", "strong", "very_strong"]
STRENGTHS = [*(f"{each}_la_nina" for each in _CLASSES[::-1]), "neutral", *(f"{each}_el_nino" for each in _CLASSES)]
# Where each class begins, in °C, as NOAA CPC counts them, but never below the region's threshold.
_LEAST_EDGES = np.array([0.0, 1.0, 1.5, 2.0])


def region_classes(config: Config, regions: list[str]) -> xr.Dataset:
    """Return the ``threshold`` of some regions, and whether each is an ``own_index``, which has no strengths."""
    thresholds = [config.regions[name].threshold or config.outlook.threshold for name in regions]
    is_own = np.isin(regions, config.own_indices).astype(np.int8)
    return xr.Dataset(
        {
            "threshold": variable(["region"], thresholds, "anomaly at which a phase begins", "degC"),
            "own_index": coded(["region"], is_own, "kind of region", {"box": 0, "own_index": 1}),
        }
    )


def edges_from(threshold: NDArray | float) -> NDArray:
    """Return where the classes of strength begin in °C, along a new last axis. The first edge is the `threshold`."""
    return np.maximum(_LEAST_EDGES, np.asarray(threshold)[..., None])


def class_edges(classes: xr.Dataset) -> NDArray:
    """Return the (region, class) edges of a dataset that holds `region_classes`. An own index has only the first."""
    edges = edges_from(classes["threshold"].values)
    edges[..., 1:] += np.where(classes["own_index"].values, np.nan, 0)[..., None]
    return edges


def class_chances(odds: Skewed, edges: NDArray) -> tuple[NDArray, NDArray]:
    """Return the chances of the `PHASES` and of the `STRENGTHS`, which begin at `edges` °C on either side of zero."""
    below = odds.below(np.concatenate([-edges[::-1], edges]))
    strengths = np.diff(below, prepend=0, append=1)
    first_of_each_phase = [0, len(edges), len(edges) + 1]
    return np.add.reduceat(strengths, first_of_each_phase, axis=-1), strengths
