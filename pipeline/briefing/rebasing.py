"""Moving a forecast between another centre's base period and ours.

With `cycle` a base period's annual cycle, and `ratio` its rescaling of a relative index (otherwise 1)::

    theirs = (SST - their cycle) · their ratio
    ours = (SST - our cycle) · our ratio + the shift to a chosen `base_period`
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import Config
from pipeline.forecast.base_period import chosen_cycle
from pipeline.forecast.observed import Base
from pipeline.months import to_dates
from pipeline.preprocess.folds import STEPS, seasons


class Rebasing(NamedTuple):
    """The (region, start, lead) terms of ``theirs = scale · ours + offset``."""

    scale: NDArray
    offset: NDArray

    def to_ours(self, theirs: NDArray) -> NDArray:
        """Move (..., region, start, lead) anomalies to our base period."""
        return (theirs - self.offset) / self.scale


def rebasing(
    config: Config,
    regions: xr.Dataset,
    indices: xr.Dataset,
    starts: NDArray,
    period: tuple[int, int],
    rescaled: bool = True,
) -> Rebasing:
    """Return the terms for some `starts` within the record.

    Parameters
    ----------
    regions, indices
        A file of the regions' anomalies, and ``indices.nc``.
    period
        The first and last year of their base period.
    rescaled
        Whether they rescale a relative index, as the RONI is rescaled. A model's plain difference of boxes is not.
    """
    cycle, ratio = Base(config, regions).of_seasons(starts)
    monthly = chosen_cycle(regions["sst"].values.T, regions.time, period).T
    their_cycle = seasons(monthly[:, (starts[:, None] + np.arange(STEPS + 1)) % 12])
    their_ratio = Base(config, regions, period[1] + 1).of_seasons(starts)[1] if rescaled else np.ones_like(ratio)
    scale = their_ratio / ratio
    shift = indices["season_shift"].sel(time=to_dates(starts)).values
    return Rebasing(scale, (cycle - their_cycle) * their_ratio - scale * shift)
