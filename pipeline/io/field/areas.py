"""The areas of a grid's cells, from a file's own variable of areas or from the cells' corners."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipeline.io.field.part import Areas
from pipeline.io.field.stores import Store, Stored, StoredReader

_AREA = r"[tuv]?area(_?[tuv]|cell[oa]?)?|(grid_?)?(cell|grid)_?area"
_CORNERS = r"b(ou)?nds|vert|corner"


def is_area(name: str, item: Stored) -> bool:
    """Tell whether a variable holds the areas of cells."""
    return item.text("standard_name") == "cell_area" or bool(re.fullmatch(_AREA, name.lower()))


def find_areas(path: Path, store: Store, name: str, lat: str, lon: str, axes: tuple[str | None, str]) -> Areas | None:
    """Return a way to read the areas of a variable's cells, if the file has one. `axes` are its rows and columns."""
    dims = {dim for dim in axes if dim}
    linked = re.findall(r"area:\s*(\S+)", store[name].text("cell_measures"))
    found = [key for key, item in store.items() if set(item.dims) == dims and (key in linked or is_area(key, item))]
    if found:
        # A staggered grid has several sets of cells: POP's TAREA goes with TLAT, and its UAREA with ULAT.
        best = min(found, key=lambda key: (key not in linked, key[0] != lat[0]))
        return Areas(partial(_stored_areas, StoredReader(path, best, (None, *axes))), f"the areas in {best}")
    y = _corners(store, lat, "lat", dims)
    x = _corners(store, lon, "lon", dims)
    if not y or not x or store[y].dims != store[x].dims:
        return None
    (corner,) = set(store[y].dims) - dims
    readers = StoredReader(path, y, (corner, *axes)), StoredReader(path, x, (corner, *axes))
    return Areas(partial(_corner_areas, *readers), f"the areas within the corners {y} and {x}")


def _corners(store: Store, coordinate: str, axis: str, dims: set[str]) -> str | None:
    """Name the variable that holds a coordinate at three or more corners of each cell."""
    unlinked = [key for key in store if axis in key.lower() and re.search(_CORNERS, key.lower())]
    for key in (store[coordinate].text("bounds"), *unlinked):
        sizes = dict(zip(store[key].dims, store[key].shape, strict=True)) if key in store else {}
        others = [size for dim, size in sizes.items() if dim not in dims]
        if dims <= set(sizes) and len(others) == 1 and others[0] >= 3:
            return key
    return None


def _stored_areas(read: StoredReader, rows: slice, columns: slice) -> NDArray[np.float64]:
    areas = read(slice(None), rows, columns)[0].astype(float)
    return np.where((areas > 0) & (areas < 1e19), areas, 0)


def _corner_areas(read_lat: StoredReader, read_lon: StoredReader, rows: slice, columns: slice) -> NDArray[np.float64]:
    """Return the areas, in steradians, of small cells whose corners are stored on ``(corner, row, column)``."""
    lat, lon = read_lat(slice(None), rows, columns), read_lon(slice(None), rows, columns)
    lat, lon = (np.where(np.abs(angle) <= 720, angle, np.float32(np.nan)) for angle in (lat, lon))
    # Corners seldom have units of their own, and ICON's are in radians.
    if not (np.abs(lat) > np.pi / 2 + 1e-3).any() and not (np.abs(lon) > 2 * np.pi + 1e-3).any():
        lat, lon = np.degrees(lat), np.degrees(lon)
    # Longitude and the sine of latitude make an equal-area map. A cell with fewer corners repeats its first.
    x = np.nan_to_num(np.radians((lon.astype(float) - lon[0] + 180) % 360 - 180))
    y = np.sin(np.radians(lat.astype(float)))
    y = np.nan_to_num(y - y[0])
    # Not every model lists the corners in their order round the cell.
    order = np.arctan2(y - y.mean(axis=0), x - x.mean(axis=0)).argsort(axis=0)
    x, y = np.take_along_axis(x, order, 0), np.take_along_axis(y, order, 0)
    return np.abs((x * np.roll(y, -1, 0) - y * np.roll(x, -1, 0)).sum(axis=0)) / 2
