"""Months as whole numbers, ``year * 12 + month - 1``, which makes lags and leads plain arithmetic."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The length of a base period, as the World Meteorological Organization sets it.
BASE_YEARS = 30

_EPOCH = 1970 * 12
_INITIALS = "DJFMAMJJASONDJ"


def to_months(times: ArrayLike) -> NDArray[np.int64]:
    """Return the month number of each date, or of each ``YYYY-MM`` text."""
    return np.asarray(times).astype("datetime64[M]").astype(np.int64) + _EPOCH


def to_dates(months: ArrayLike) -> NDArray[np.datetime64]:
    """Return the first day of each month, in seconds, a resolution that also holds model years such as 0001."""
    return (np.asarray(months, dtype=np.int64) - _EPOCH).astype("datetime64[M]").astype("datetime64[s]")


def month_text(month: int) -> str:
    """Return ``YYYY-MM``."""
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


def season_name(centre: int) -> str:
    """Name the three months centred on a month as the field does, such as ``DJF 2027``."""
    return f"{_INITIALS[centre % 12 : centre % 12 + 3]} {centre // 12}"
