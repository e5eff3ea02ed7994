"""The common description to which every file format is reduced.

A *part* is one variable of one file, with its grid, its dates and a way to read it. A *step* is one map of a part. A
*component* is a variable of the clean form: sst, slp, u, v or heat.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.io.cells import Degrees

MAX_CELLS = 30_000_000
# The month number given to a step without a date. It lies after any month that can be asked for.
UNDATED = 2**40
# What providers write for a missing value, often without declaring it.
COMMON_FILLS = np.array([-99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 9999, 99999, -32767, -32768], "f4")

Values = NDArray[np.float32]
Attributes = Mapping[str, Any]
# Takes the attributes of a file's gridded variables, by name. Returns the names to read, each with its component.
Chooser = Callable[[Mapping[str, Attributes]], dict[str, str]]


class Times(NamedTuple):
    """When each step falls, in its own calendar."""

    months: NDArray[np.int64]
    days: NDArray[np.float64]  # since the month began
    lengths: NDArray[np.float64]  # of the month, in days

    @property
    def instants(self) -> NDArray[np.float64]:
        """Month numbers with a fraction, by which steps can be compared across units and calendars."""
        return self.months + self.days / self.lengths

    @property
    def may_be_ends(self) -> bool:
        """Whether the steps run from 1 February to 1 January, as whole years do if means are stamped at their ends."""
        months = self.months[self.months != UNDATED]
        return not self.days.any() and (months.min() % 12, months.max() % 12) == (1, 0)


class Note(NamedTuple):
    """A choice made on the user's behalf, which becomes a notice if its part is read."""

    kind: str
    text: str
    routine: bool = False


class Level(NamedTuple):
    """The one level that a part is read at."""

    dim: str
    value: float  # to four digits, so that files in single and double precision agree
    units: str  # hPa for any pressure of the air, m for any length, and otherwise as the file gives them
    attrs: Attributes
    in_sea: bool
    centre: str = ""  # that made the file


class Areas(NamedTuple):
    """The areas of a grid's cells, in any one unit."""

    read: Callable[[slice, slice], NDArray[np.float64]]  # takes rows and columns; gives 0 where the area is unknown
    source: str  # where in the file they come from, in words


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
    component: str  # sst, slp, u, v, heat or other; or land, for a mask
    units: str
    grid: Grid
    times: Times
    # Takes slices of steps, rows and columns; gives unpacked values, NaN where the file declares them missing.
    read: Callable[[slice, slice, slice], Values]
    climatology: bool = False
    notes: tuple[Note, ...] = ()
    chunk_steps: int = 1  # steps that are compressed together, so that reading one costs as much as reading all
    member: str = "0"  # of an ensemble
    areas: Areas | None = None
    bounded: bool = True  # whether the file shows which interval each stamp stands for
    averaged: bool = False  # whether the file says that its steps are means over time
    spans: NDArray[np.float64] | None = None  # the days that each step's mean covers, if the file tells; else 0
    edition: str = "unknown"
    level: Level | None = None
    anomaly: bool = False  # whether its name or description calls it an anomaly


class Step(NamedTuple):
    """One time step of a part."""

    part: Part
    position: int

    def whole(self) -> Values:
        """Read the step on its whole grid."""
        return self.part.read(slice(self.position, self.position + 1), slice(None), slice(None))[0]
