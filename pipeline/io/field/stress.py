"""Wind stress as the wind that would exert it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pipeline.io.field.loader import kind
from pipeline.io.field.part import Step
from pipeline.io.field.units import DRAG, Conversion
from pipeline.notices import notify


def wind_from_stress(stress: xr.Dataset, first: Step, conversions: Mapping[tuple[str, str], Conversion]) -> xr.Dataset:
    """Invert the bulk formula, stress = density × drag × speed × wind. `first` is the earliest eastward stress."""
    sign = -1 if _is_upward(first, conversions[kind(first.part)]) else 1
    size = np.sqrt(stress["u"] ** 2 + stress["v"] ** 2).clip(min=1e-12)
    factor = sign / np.sqrt(DRAG * size)
    return stress.assign(
        {name: (stress[name] * factor).assign_attrs(stress[name].attrs, units="m s-1") for name in ("u", "v")}
    )


def _is_upward(step: Step, convert: Conversion) -> bool:
    """Tell whether a stress has the reversed sign, as NCEP's flux of momentum into the air does.

    The trade winds blow westward, so a mean eastward stress in the central Pacific means that the sign is reversed.
    """
    grid = step.part.grid
    if (eastward := convert(step.whole(), grid.cell_lat)) is None:
        return False
    trades = (np.abs(grid.cell_lat) <= 20) & (np.abs(grid.lon - 220) <= 30) & ~np.isnan(eastward)
    upward = bool(trades.any() and eastward[trades].mean() > 0.01)
    if upward:
        notify("stress_reversed", f"{step.part.path}: the stress opposes the trade winds, so its sign is reversed.")
    return upward
