"""The calendar of folds, and the leads."""

import numpy as np
from numpy.typing import NDArray

LEADS = np.arange(1, 19, dtype=np.int32)
# The last month of the longest lead's season.
STEPS = int(LEADS[-1]) + 1
# The fewest training months that leave two years of pairs at the longest lead.
FEWEST_ROWS = STEPS + 24
_ANCHOR = 2001


def fold_year(month: NDArray | int, fold_years: int) -> NDArray:
    """Return the year in whose January a month's fold begins. It does not depend on where the data ends."""
    return (np.asarray(month) // 12 - _ANCHOR) // fold_years * fold_years + _ANCHOR


def seasons(monthly: NDArray) -> NDArray:
    """Turn (..., step) values, 0 to `STEPS` months ahead, into (..., lead) means of three months."""
    return (monthly[..., :-2] + monthly[..., 1:-1] + monthly[..., 2:]) / 3


def ahead(series: NDArray) -> NDArray:
    """Return (..., time, lead): the season that follows each month of (..., time); NaN until all of it is observed."""
    padded = np.concatenate([series, np.full((*series.shape[:-1], STEPS), np.nan)], axis=-1)
    return seasons(np.lib.stride_tricks.sliding_window_view(padded, STEPS + 1, axis=-1))
