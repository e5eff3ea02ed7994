"""Departures from the annual cycle. Every array has a ``time`` of consecutive months."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.months import BASE_YEARS, to_months


def mean_of_present(values: NDArray) -> NDArray:
    """Average over the first axis, leaving out NaN; NaN where nothing is left."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0, dtype=float) / np.where(count > 0, count, np.nan)


def climatology(values: NDArray, months: NDArray) -> NDArray:
    """Return the mean of each calendar month, January first.

    Parameters
    ----------
    values : (time, ...) array
    months : (time,) array
        Month numbers, as in `pipeline.months`.

    Returns
    -------
    (12, ...) array
    """
    return np.stack([mean_of_present(values[months % 12 == month]) for month in range(12)])


def base_cycle(values: NDArray, months: NDArray, end: int, years: int = BASE_YEARS) -> NDArray:
    """Return the (12, ...) `climatology` of a base period: the `years` before the month `end`."""
    base = (months < end) & (months >= end - 12 * years)
    return climatology(values[base], months[base])


def slope(values: NDArray, months: NDArray) -> NDArray:
    """Return the least-squares trend of (time, ...) values in units a month; zero where it is unknown."""
    time = np.where(np.isfinite(values), months.reshape(-1, *[1] * (values.ndim - 1)), np.nan)
    time = time - mean_of_present(time)
    spread = np.nansum(time**2, axis=0)
    return np.nansum(time * values, axis=0) / np.where(spread > 0, spread, np.inf)


def anomalies(array: xr.DataArray, base: tuple[int, int]) -> xr.DataArray:
    """Subtract each calendar month's mean over the base period's years, both ends included."""
    array = array.transpose("time", ...)
    months = to_months(array.time)
    inside = (months // 12 >= base[0]) & (months // 12 <= base[1])
    if inside.sum() < 12:
        raise InputError(f"The record holds under a year of the base period {base[0]}-{base[1]}. Choose another.")
    cycle = base_cycle(array.values, months, 12 * (base[1] + 1), base[1] - base[0] + 1)
    return array.copy(data=array.values - cycle[months % 12])


def previous_years_mean(values: NDArray, years: int = 4) -> NDArray:
    """Return the same month's mean over the previous years of (time, ...) values; NaN in the first `years`."""
    padded = np.concatenate([np.full((12 * years, *values.shape[1:]), np.nan), values])
    return np.mean([padded[12 * year :][: len(values)] for year in range(years)], axis=0)


def recent_anomalies(array: xr.DataArray, years: int = 4) -> xr.DataArray:
    """Subtract the same month's mean over the previous years (Tang et al. 1997). The first `years` are NaN."""
    array = array.transpose("time", ...)
    return array.copy(data=array.values - previous_years_mean(array.values, years))
