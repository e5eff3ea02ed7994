"""Land in a field of the sea that has values there: a model's surface temperature, or anomalies filled with zero."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.config.base import Box
from pipeline.io.cells import between_meridians, between_parallels
from pipeline.io.field.part import Grid, Part, Step
from pipeline.io.field.units import Conversion
from pipeline.notices import notify

Cells = NDArray[np.bool_]

_OPEN_PACIFIC = Box(south=-10, north=8, west=165, east=280)
# The Congo basin, the Amazon basin and central Australia, where no analysis of the sea has values.
_INLAND = (
    Box(south=-5, north=10, west=18, east=28),
    Box(south=-10, north=0, west=292, east=305),
    Box(south=-27, north=-21, west=125, east=140),
)
# Borneo, New Guinea, Mexico and the Andes, which lie within a grid of the tropical Pacific alone.
_RIM = (
    Box(south=-2, north=3, west=111, east=117),
    Box(south=-7, north=-3, west=138, east=144),
    Box(south=18, north=28, west=255, east=262),
    Box(south=-10, north=6, west=283, east=292),
)
# Nearer the poles, the sea under ice may have no anomaly all year.
_ICE_FREE = 60


def find_land(steps: Sequence[Step], convert: Conversion, masks: Sequence[Part], domain: Box) -> Cells | None:
    """Return the ``(row, column)`` cells to leave out, if the files show any, and warn of land that they do not show.

    Parameters
    ----------
    steps, convert
        A step of each of the first months on one grid, and their conversion. Later months have no effect.
    masks
        The land masks and land fractions in the files, on any grid.
    domain
        The part of the grid that is read.
    """
    part = steps[0].part
    grid = steps[0].part.grid
    if part.component == "other" or not (_within(grid, domain) & ~_within(grid, _OPEN_PACIFIC)).any():
        return None
    if (first := convert(steps[0].whole(), grid.cell_lat)) is None:
        return None
    if (land := _always_zero(steps, np.abs(first) < 0.01)) is not None:
        notify("land_masked", f"{part.path}: cells where {part.name} stays at zero are taken for land, and left out.")
        return land
    inland = _within(grid, *_INLAND)
    known = np.isfinite(first)
    if part.component != "sst" or not (known.all() or known[inland].sum() > 0.9 * inland.sum()):
        return None
    for mask in masks:
        if mask.grid is grid and (land := _shown(mask)) is not None:
            notify("land_masked", f"{part.path}: land is left out, as {mask.name} shows it.", routine=True)
            return land
    if _within(grid, *_INLAND, *_RIM).any():
        notify(
            "land_as_sea",
            f"{part.path}: {part.name} has values over land, which count as sea. Give a land mask on the same grid, "
            "such as sftlf, LANDFRAC or lsm, in the file or as one more file.",
        )
    return None


def _within(grid: Grid, *boxes: Box) -> Cells:
    return np.any([between_parallels(grid.cell_lat, box) & between_meridians(grid.lon, box) for box in boxes], axis=0)


def _spares_the_pacific(land: Cells, grid: Grid) -> bool:
    sea = _within(grid, _OPEN_PACIFIC)
    return bool(land.any() and not land.all() and land[sea].sum() <= 0.05 * sea.sum())


def _always_zero(steps: Sequence[Step], small: Cells) -> Cells | None:
    """Return the `small` cells that never change, if they can be land. Packed values store zero only nearly."""
    grid = steps[0].part.grid
    first = steps[0].whole()
    land = small & (np.abs(grid.cell_lat) <= _ICE_FREE)
    for step in steps[1:]:
        if not land.any():
            return None
        land &= step.whole() == first
    return land if len(steps) > 2 and _spares_the_pacific(land, grid) else None


def _shown(mask: Part) -> Cells | None:
    """Read a mask or a fraction. Some mark the land and some the sea, so the open Pacific tells which."""
    values = Step(mask, 0).whole()
    sea = _within(mask.grid, _OPEN_PACIFIC)
    if not sea.any():
        return None
    # A mask may have values only over the sea, or only over land.
    values = np.nan_to_num(values, nan=0 if np.nanmax(values, initial=0) else 1)
    distance = np.abs(values - np.median(values[sea]))
    land = distance >= distance.max() / 2
    inland = _within(mask.grid, *_INLAND)
    # A plain "mask" may be of anything.
    is_of_land = mask.name.lower() != "mask" or land[inland].sum() >= inland.sum() / 2
    return land if is_of_land and _spares_the_pacific(land, mask.grid) else None
