"""The outlook that was issued before the newest one."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.months import to_months


class Previous(NamedTuple):
    """An earlier outlook for one region."""

    init: int
    """Its last observed month."""
    leads: NDArray
    """The seasons that it forecast, in months after the newest start, so the first few may be 0 or less."""
    values: NDArray
    """Its forecasts of those seasons, in °C."""


def previous_outlook(issued: xr.Dataset, region: str, init: int) -> Previous | None:
    """Return the latest outlook in ``issued.nc`` from before `init`, if it forecast any season after that month."""
    starts = to_months(issued.init)
    if not (starts < init).any():
        return None
    row = np.flatnonzero(starts == starts[starts < init].max())[0]
    values = issued.forecast.sel(region=region).isel(init=row).values
    leads = issued.lead.values - (init - starts[row])
    known = np.isfinite(values)
    return Previous(int(starts[row]), leads[known], values[known]) if (leads[known] > 0).any() else None
