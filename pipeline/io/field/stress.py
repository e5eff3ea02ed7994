"""Wind stress as the wind that would exert it."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from pipeline.config.base import Box
from pipeline.io.cells import between_meridians, between_parallels
from pipeline.io.field.loader import kind
from pipeline.io.field.part import Step
from pipeline.io.field.timeline import Month
from pipeline.io.field.units import DRAG, Conversion
from pipeline.notices import notify

# Where the trade winds blow westward all year: in the Pacific, the Atlantic and the south Indian Ocean.
_TRADES = (
    Box(south=-20, north=20, west=180, east=260),
    Box(south=-20, north=20, west=320, east=345),
    Box(south=-22, north=-12, west=55, east=105),
)
# In N/m2. The trades exert about 0.05. Anomalies have a median near zero, but reach 0.02 in a season of El Niño, so a
# record of under a year must show more.
_CLEAR = 0.02
_CLEAR_IN_A_SEASON = 0.035
# A longer record is sampled evenly, since each month that is judged is read a second time.
_MOST_JUDGED = 60


def wind_from_stress(
    stress: xr.Dataset, eastward: Sequence[Month], conversions: Mapping[tuple[str, str], Conversion]
) -> xr.Dataset:
    """Invert the bulk formula, stress = density × drag × speed × wind. `eastward` is the record of that component."""
    sign = -1 if _is_upward(eastward, conversions) else 1
    size = np.sqrt(stress["u"] ** 2 + stress["v"] ** 2).clip(min=1e-12)
    factor = sign / np.sqrt(DRAG * size)
    return stress.assign(
        {name: (stress[name] * factor).assign_attrs(stress[name].attrs, units="m s-1") for name in ("u", "v")}
    )


def _is_upward(months: Sequence[Month], conversions: Mapping[tuple[str, str], Conversion]) -> bool:
    """Tell whether a stress has the reversed sign, as NCEP's flux of momentum into the air does.

    The trade winds blow westward, so a stress that is eastward there in most months has the reversed sign.
    """
    chosen = np.linspace(0, len(months) - 1, min(len(months), _MOST_JUDGED)).round().astype(int)
    steps = [months[place].steps[0] for place in chosen]
    means = [mean for step in steps if (mean := _under_trades(step, conversions[kind(step.part)])) is not None]
    usual = float(np.median(means)) if means else 0.0
    part = steps[0].part
    if part.anomaly or abs(usual) < (_CLEAR if len(means) >= 12 else _CLEAR_IN_A_SEASON):
        why = "it shows no trade winds, as anomalies do not" if means else "its grid lies outside the trade winds"
        notify(
            "stress_sign_unknown",
            f"{part.path}: the sign of the stress cannot be judged, since {why}. It is kept, so a positive "
            f"{part.name} is taken to push the sea eastward. If it does not, reverse both components.",
        )
        return False
    if usual > 0:
        notify("stress_reversed", f"{part.path}: the stress opposes the trade winds, so its sign is reversed.")
    return usual > 0


def _under_trades(step: Step, convert: Conversion) -> float | None:
    """Return a step's mean under the trade winds, in N/m2; None if it has no values there."""
    grid = step.part.grid
    if (values := convert(step.whole(), grid.cell_lat)) is None:
        return None
    inside = np.any([between_parallels(grid.cell_lat, box) & between_meridians(grid.lon, box) for box in _TRADES], 0)
    values = values[inside & ~np.isnan(values)]
    return float(values.mean()) if len(values) else None
