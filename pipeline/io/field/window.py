"""Which piece of a file's grid to read for a domain, and how to put it on ascending latitudes and longitudes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pipeline.config.base import Box
from pipeline.errors import InputError
from pipeline.io.cells import Degrees, between_meridians, between_parallels, in_box, weighted_means
from pipeline.io.field.part import Areas, Grid, Values


@dataclass(frozen=True, eq=False)
class Window:
    """The rows and columns to read of a file's grid, and how to arrange them on `lat` and `lon`."""

    lat: Degrees
    lon: Degrees
    rows: slice
    columns: slice
    cell_lat: Degrees  # of the cells that are read
    order: tuple[slice | NDArray[np.intp], ...] = ()  # on a regular grid: of the rows read, and of the columns
    bins: csr_array | None = None  # on any other grid: the weight of each cell read in each 1° cell, or "bin"
    listed: NDArray[np.intp] | None = None  # for a list of the file's own cells: their positions among those read
    areas: NDArray[np.float64] | None = None  # likewise: their areas

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of an arranged step. A list of cells is one row."""
        return len(self.lat) if self.listed is None else 1, len(self.lon)

    @property
    def cells(self) -> int:
        """The number of cells that are read for each step."""
        return (self.rows.stop - self.rows.start) * (self.columns.stop - self.columns.start)

    def arrange(self, values: Values) -> Values:
        """Put one step, as it was read, on ``(lat, lon)``."""
        if self.listed is not None:
            return values.reshape(1, -1)[:, self.listed]
        if self.bins is not None:
            return weighted_means(values, self.bins, self.shape)
        return values[self.order[0]][:, self.order[1]]


def window(grid: Grid, domain: Box, file: str, areas: Areas | None = None) -> Window:
    """Work out the window of a grid on a domain."""
    if not np.isfinite(grid.lat).any() or not np.isfinite(grid.lon).any():
        raise InputError(f"{file} has no usable latitudes and longitudes. Check its coordinates.")
    if grid.lat.ndim == 2:
        return _binned(grid, domain, file, areas)
    # Sorting also drops a repeated column, as on grids that run from 0 to 360 inclusive.
    (lat, rows), (lon, columns) = (np.unique(axis, return_index=True) for axis in (grid.lat, grid.lon))
    inside = in_box(lat, lon, domain, file)
    rows, columns = rows[inside[0]], columns[inside[1]]
    order = (_as_slice(rows - rows.min()), _as_slice(columns - columns.min()))
    return Window(lat[inside[0]], lon[inside[1]], _hull(rows), _hull(columns), grid.cell_lat[_hull(rows)], order)


def cell_list(grid: Grid, domain: Box, areas: Areas) -> Window | None:
    """Return a window that lists the file's own cells in a domain, with their areas; None if there are none."""
    inside = between_parallels(grid.cell_lat, domain) & between_meridians(grid.lon, domain)
    if not inside.any():
        return None
    rows, columns = _hull(np.flatnonzero(inside.any(axis=1))), _hull(np.flatnonzero(inside.any(axis=0)))
    lat, lon = (np.broadcast_to(axis, inside.shape)[rows, columns] for axis in (grid.cell_lat, grid.lon))
    sizes = areas.read(rows, columns).ravel()
    listed = np.flatnonzero(inside[rows, columns])
    listed = listed[sizes[listed] > 0]
    # Ocean grids repeat some cells where they wrap round the globe.
    listed = listed[np.unique(lat.flat[listed] + 1j * lon.flat[listed], return_index=True)[1]]
    if not len(listed):
        return None
    return Window(lat.flat[listed], lon.flat[listed], rows, columns, lat, listed=listed, areas=sizes[listed])


def _hull(positions: NDArray[np.intp]) -> slice:
    return slice(int(positions.min()), int(positions.max()) + 1)


def _as_slice(positions: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Spare a copy where the order is the stored one or its reverse."""
    steps = np.diff(positions)
    return slice(None) if (steps == 1).all() else slice(None, None, -1) if (steps == -1).all() else positions


def _binned(grid: Grid, domain: Box, file: str, areas: Areas | None) -> Window:
    """Average a curvilinear or unstructured grid into 1° cells, whose edges are those of the Niño boxes."""
    source = np.flatnonzero(np.isfinite(grid.lat + grid.lon))
    y = grid.lat.ravel()[source]
    x = grid.lon.ravel()[source]
    bin_row = np.clip(np.floor(y + 90), 0, 179).astype(int)
    bin_column = np.floor(x).astype(int) % 360
    lat, lon = np.arange(bin_row.min(), bin_row.max() + 1) - 89.5, np.arange(360) + 0.5
    target = (bin_row - bin_row.min()) * 360 + bin_column
    empty = np.setdiff1d(np.arange(len(lat) * 360), target)
    filled, nearest = _nearest(y, x, lat[empty // 360], lon[empty % 360])
    target = np.append(target, empty[filled])
    picked = np.append(np.arange(len(source)), nearest)
    weights = csr_array((np.cos(np.radians(y[picked])), (target, source[picked])), (len(lat) * 360, grid.lat.size))

    used = np.unique(target % 360)
    rows, columns = in_box(lat, lon[used], domain, file)
    weights = weights[(rows[:, None] * 360 + used[columns]).ravel()]
    # Even a window that is all land reads one cell.
    down, across = map(_hull, np.unravel_index(weights.indices if weights.nnz else [0], grid.lat.shape))
    read = np.arange(grid.lat.size).reshape(grid.lat.shape)[down, across].ravel()
    bins = weights[:, read]
    if areas and (sizes := areas.read(down, across).ravel()).any():
        bins.data = sizes[bins.indices]
    return Window(lat[rows], lon[used[columns]], down, across, grid.lat[down, across], bins=bins)


def _nearest(y: Degrees, x: Degrees, lat: Degrees, lon: Degrees) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
    """Find the nearest cell for each 1° bin that holds no cell centre, as on a grid coarser than 1°."""
    from scipy.spatial import KDTree

    def points(lat: Degrees, lon: Degrees) -> Degrees:
        lat, lon = np.radians(lat), np.radians(lon)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    tree = KDTree(points(y, x), balanced_tree=False)
    distance, nearest = tree.query(points(lat, lon), distance_upper_bound=np.radians(6))
    covered = np.isfinite(distance)
    # A bin counts as covered if it is nearer to the cell than about the cell's neighbours are. Further bins lie outside
    # the grid.
    reach = tree.query(tree.data[nearest[covered]], k=[min(7, len(y))])[0][:, 0]
    covered[covered] = distance[covered] <= 0.75 * reach
    return covered, nearest[covered]
