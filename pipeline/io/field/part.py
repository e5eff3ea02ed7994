"""What every format is reduced to: one variable of one file, with its grid, its dates and a way to read it."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError

MAX_CELLS = 30_000_000
# The month of a step without a date, which lies after any that is asked for.
UNDATED = 2**40

Values = NDArray[np.float32]
Degrees = NDArray[np.float64]
Attributes = Mapping[str, Any]
# From the attributes of a file's gridded variables to those wanted, each with the clean variable that it feeds.
Chooser = Callable[[Mapping[str, Attributes]], dict[str, str]]


class Times(NamedTuple):
    """When each step falls, in its own calendar."""

    months: NDArray[np.int64]
    days: NDArray[np.float64]  # since the month began
    lengths: NDArray[np.float64]  # of the month, in days


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell centres as the file orders them: ``lat(row)`` and ``lon(column)``, or both on ``(row, column)``."""

    lat: Degrees
    lon: Degrees

    @property
    def cell_lat(self) -> Degrees:
        """Latitudes that broadcast against ``(row, column)``."""
        return self.lat if self.lat.ndim == 2 else self.lat[:, None]


_GRIDS: WeakValueDictionary[tuple[Any, ...], Grid] = WeakValueDictionary()


def shared_grid(lat: NDArray[Any], lon: NDArray[Any]) -> Grid:
    """Return one object for equal grids, so that a thousand files do not hold a thousand copies."""
    key = (lat.shape, lon.shape, hashlib.blake2b(lat.tobytes() + lon.tobytes()).digest())
    if (grid := _GRIDS.get(key)) is None:
        if lat.ndim == 2 and (lat == lat[:, :1]).all() and (lon == lon[:1]).all():
            lat, lon = lat[:, 0], lon[0]
        with np.errstate(invalid="ignore"):
            # Ocean models leave fill values, often undeclared, as the coordinates of land.
            lat = np.where(np.abs(lat) <= 90.001, lat.astype(float), np.nan).round(5)
            lon = (np.where(np.abs(lon) <= 720, lon.astype(float), np.nan).round(5) % 360).round(5)
        grid = _GRIDS[key] = Grid(lat, lon)
    return grid


def check_cells(cells: int, path: Path) -> None:
    """Refuse a grid of which a single step would strain memory."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{path} has {cells:,} cells a step, and the limit is {MAX_CELLS:,} (global at 0.05°). "
            "Coarsen it first, such as with `cdo remapcon,r360x180`."
        )


@dataclass(frozen=True, eq=False)
class Part:
    """One variable of one file. It holds no open file, so it can be sent to another process."""

    path: Path
    name: str
    component: str  # sst, slp, u, v, heat or other
    units: str
    grid: Grid
    times: Times
    # Takes slices of steps, rows and columns; gives unpacked values, NaN where the file declares them missing.
    read: Callable[[slice, slice, slice], Values]
    climatology: bool = False
    note: str = ""  # a choice made on the user's behalf
    chunk_steps: int = 1  # steps that are compressed together, so that reading one costs as much as reading all


class Step(NamedTuple):
    """One time step of a part."""

    part: Part
    position: int

    def whole(self) -> Values:
        """Read the step on its whole grid."""
        return self.part.read(slice(self.position, self.position + 1), slice(None), slice(None))[0]
