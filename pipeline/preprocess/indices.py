"""NOAA CPC's two indices of ENSO, from monthly box means in °C."""

import numpy as np
from numpy.typing import NDArray

from pipeline.months import BASE_YEARS
from pipeline.preprocess.anomalies import base_cycle
from pipeline.preprocess.smoothing import trailing_mean

# For the RONI, CPC computes the ratio of standard deviations from this year on.
_RATIO_SINCE = 1950


def season_mean(monthly: NDArray) -> NDArray:
    """Return the centred three-month mean of (time,) values; NaN at both ends."""
    return np.append(trailing_mean(monthly, (1, 1, 1))[1:], np.nan)


def base_anomalies(values: NDArray, months: NDArray, last_year: int, years: int = BASE_YEARS) -> NDArray:
    """Subtract the annual cycle of some `years` to `last_year`, or of as many nearest to them as the record has."""
    end = min(max(12 * (last_year + 1), months[0] + 12 * years), (months[-1] + 1) // 12 * 12)
    return values - base_cycle(values, months, end, years)[months % 12]


def oni(nino34: NDArray, months: NDArray) -> NDArray:
    """Return the Oceanic Niño Index.

    As at CPC, each five-year block that begins in Y = 1956, 1961, ... has the base period Y-15 to Y+14, or the latest
    such period that is complete. Past values therefore depend on later data, so no model reads or forecasts the ONI.
    """
    block = (months // 12 - 1) // 5 * 5 + 1
    block[months // 12 == 1950] = 1951
    latest = ((months[-1] + 1) // 12 - 1) // 5 * 5
    monthly = np.empty(len(months))
    for year in np.unique(block):
        monthly[block == year] = base_anomalies(nino34, months, min(year + 14, latest))[block == year]
    return season_mean(monthly)


def variance_ratio(box: NDArray, tropics: NDArray, months: NDArray, last_year: int) -> NDArray:
    """Return for each calendar month the box's standard deviation over that of the box less the tropics."""
    rows = (months // 12 <= last_year) & (months // 12 >= min(_RATIO_SINCE, last_year - BASE_YEARS + 1))
    if rows.sum() < 12 * 5:
        rows = months < months[0] + 12 * BASE_YEARS
    picks = [rows & (months % 12 == month) for month in range(12)]
    return np.array([np.nanstd(box[pick]) / max(np.nanstd((box - tropics)[pick]), 1e-6) for pick in picks])


def roni(nino34: NDArray, tropics: NDArray, months: NDArray) -> NDArray:
    """Return the Relative Oceanic Niño Index: Niño 3.4 less the tropical mean, against 1991-2020, rescaled."""
    ratio = variance_ratio(nino34, tropics, months, 2020)
    return season_mean(base_anomalies(nino34 - tropics, months, 2020) * ratio[months % 12])
