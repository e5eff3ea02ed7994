"""A base period that the user has chosen, such as 1991-2020.

It may hold later years than a start, so nothing learns from it. Every model and the outlook work against the base of
the start's fold, and their results are then moved::

    anomaly against the chosen base = anomaly against the fold's base + shift
    shift = (the fold's annual cycle - the chosen annual cycle) · the rescaling of a relative index
"""

import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.months import month_text, to_months
from pipeline.preprocess.anomalies import base_cycle


def check_base_period(sst: xr.Dataset, period: tuple[int, int]) -> None:
    """Refuse a base period that the clean `sst` does not hold whole."""
    first, last = period
    if "absent" in sst.attrs:
        raise InputError(f"base_period needs the SST beyond `until`, which cannot be read: {sst.attrs['absent']}")
    months = to_months(sst.time)
    if months[0] > 12 * first or months[-1] < 12 * last + 11:
        raise InputError(
            f"base_period: {sst.attrs['files']} runs from {month_text(months[0])} to {month_text(months[-1])}, and so "
            f"lacks part of {first}-{last}. Choose whole years within the record, or remove base_period."
        )


def chosen_cycle(values: NDArray, times: xr.DataArray, period: tuple[int, int]) -> NDArray:
    """Return the (12, ...) annual cycle of (time, ...) `values` over a base period."""
    first, last = period
    return base_cycle(values, to_months(times), 12 * (last + 1), last - first + 1)
