"""The piece of a file's grid that a domain needs, and the way from there to ascending latitude and longitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pipeline.config.base import Box
from pipeline.errors import InputError
from pipeline.io.field.cells import in_box, weighted_means
from pipeline.io.field.part import Degrees, Grid, Values


@dataclass(frozen=True, eq=False)
class Window:
    """What to read of a grid, and how to arrange it."""

    lat: Degrees
    lon: Degrees
    rows: slice
    columns: slice
    cell_lat: Degrees  # of the cells that are read
    row_order: slice | NDArray[np.intp] | None = None  # on a regular grid
    column_runs: tuple[tuple[slice, slice], ...] = ()  # likewise: where each run of columns goes, and where it lies
    bins: csr_array | None = None  # on any other

    @property
    def cells(self) -> int:
        """The number of cells that are read for each step."""
        return (self.rows.stop - self.rows.start) * (self.columns.stop - self.columns.start)

    def arrange(self, values: Values | None, out: Values) -> None:
        """Write one step as read, or an empty one, to ``(lat, lon)``."""
        if values is None:
            out[:] = np.nan
        elif self.bins is not None:
            out[:] = weighted_means(values, self.bins, out.shape)
        else:
            values = values[self.row_order]
            for target, source in self.column_runs:
                out[:, target] = values[:, source]


def window(grid: Grid, domain: Box, file: str) -> Window:
    """Work out the window of a grid on a domain."""
    if not np.isfinite(grid.lat).any() or not np.isfinite(grid.lon).any():
        raise InputError(f"{file} has no usable latitudes and longitudes. Check its coordinates.")
    if grid.lat.ndim == 2:
        return _binned(grid, domain, file)
    # Sorting also drops a repeated column, as on grids that run from 0 to 360 inclusive.
    (lat, rows), (lon, columns) = (np.unique(axis, return_index=True) for axis in (grid.lat, grid.lon))
    inside = in_box(lat, lon, domain, file)
    rows, columns = rows[inside[0]], columns[inside[1]]
    order = (_as_slice(rows - rows.min()), _runs(columns - columns.min()))
    return Window(lat[inside[0]], lon[inside[1]], _hull(rows), _hull(columns), grid.cell_lat[_hull(rows)], *order)


def _hull(positions: NDArray[np.intp]) -> slice:
    return slice(int(positions.min()), int(positions.max()) + 1)


def _as_slice(positions: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Spare a copy where the order is the stored one or its reverse."""
    steps = np.diff(positions)
    return slice(None) if (steps == 1).all() else slice(None, None, -1) if (steps == -1).all() else positions


def _runs(positions: NDArray[np.intp]) -> tuple[tuple[slice, slice], ...]:
    """Split an order into stretches that can be copied whole: two, for longitudes from -180."""
    runs = np.split(np.arange(len(positions)), np.flatnonzero(np.diff(positions) != 1) + 1)
    return tuple((_hull(run), _hull(positions[run])) for run in runs)


def _binned(grid: Grid, domain: Box, file: str) -> Window:
    """Average a curvilinear or unstructured grid into 1° cells, whose edges are those of the Niño boxes."""
    source = np.flatnonzero(np.isfinite(grid.lat + grid.lon))
    y, x = grid.lat.ravel()[source], grid.lon.ravel()[source]
    bin_row, bin_column = np.clip(np.floor(y + 90), 0, 179).astype(int), np.floor(x).astype(int) % 360
    lat, lon = np.arange(bin_row.min(), bin_row.max() + 1) - 89.5, np.arange(360) + 0.5
    target = (bin_row - bin_row.min()) * 360 + bin_column
    empty = np.setdiff1d(np.arange(len(lat) * 360), target)
    filled, nearest = _nearest(y, x, lat[empty // 360], lon[empty % 360])
    target, picked = np.append(target, empty[filled]), np.append(np.arange(len(source)), nearest)
    weights = csr_array((np.cos(np.radians(y[picked])), (target, source[picked])), (len(lat) * 360, grid.lat.size))

    used = np.unique(target % 360)
    rows, columns = in_box(lat, lon[used], domain, file)
    weights = weights[(rows[:, None] * 360 + used[columns]).ravel()]
    # Even a window that is all land reads one cell.
    down, across = map(_hull, np.unravel_index(weights.indices if weights.nnz else [0], grid.lat.shape))
    read = np.arange(grid.lat.size).reshape(grid.lat.shape)[down, across].ravel()
    return Window(lat[rows], lon[used[columns]], down, across, grid.lat[down, across], bins=weights[:, read])


def _nearest(y: Degrees, x: Degrees, lat: Degrees, lon: Degrees) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
    """Find the cell that covers each bin without a centre of its own, as where the grid is coarser than the bins."""
    from scipy.spatial import KDTree

    def points(lat: Degrees, lon: Degrees) -> Degrees:
        lat, lon = np.radians(lat), np.radians(lon)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    tree = KDTree(points(y, x), balanced_tree=False)
    distance, nearest = tree.query(points(lat, lon), distance_upper_bound=np.radians(6))
    covered = np.isfinite(distance)
    # A cell reaches about as far as its neighbours lie; beyond that the grid has ended.
    reach = tree.query(tree.data[nearest[covered]], k=[min(7, len(y))])[0][:, 0]
    covered[covered] = distance[covered] <= 0.75 * reach
    return covered, nearest[covered]
