"""The notice that the forecast starts from a state that has never been observed."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from pipeline.months import month_text, to_months
from pipeline.notices import notify
from pipeline.regions import defines_enso, region_name
from pipeline.text import listed


def _records(index: xr.DataArray, own_indices: Collection[str]) -> dict[str, str]:
    """Describe the record of each region whose newest month sets one."""
    months = to_months(index.time)
    records = {}
    for region, values in zip(index.region.values, index.transpose("region", "time").values, strict=True):
        extremes = ("highest", "lowest") if region in own_indices else ("warmest", "coldest")
        for sign, word in zip((1, -1), extremes, strict=True):
            earlier = np.nan_to_num(sign * values[:-12])
            row = earlier.argmax()
            if sign * values[-1] > earlier[row]:
                record = f"{values[row]:+.2f} °C in {month_text(months[row])}"
                records[str(region)] = f"{values[-1]:+.2f} °C, and the {word} earlier event had {record}"
    return records


def notify_records(index: xr.DataArray, own_indices: Collection[str] = ()) -> None:
    """Give a notice if the newest month of ``index(region, time)`` is warmer or colder than in any earlier event.

    The last twelve months count as the same event, so the notice stays while a record event declines from its peak.
    """
    records = _records(index, own_indices)
    if not records:
        return
    months = to_months(index.time)
    first, *others = sorted(records, key=lambda region: not defines_enso(region))
    more = f" It is a record in {listed(list(map(region_name, others)))} too." if others else ""
    notify(
        "record",
        f"The start, {month_text(months[-1])}, lies beyond the record since {months[0] // 12}: "
        f"{region_name(first)} is {records[first]}.{more} The ranges are untested this far out.",
    )
