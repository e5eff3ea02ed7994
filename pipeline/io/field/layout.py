"""Finding latitude, longitude, time and levels in a NetCDF file or a Zarr store."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.io.field.part import UNDATED, Chooser, Grid, Part, Times, check_cells, shared_grid
from pipeline.io.field.stores import Stored, StoredReader, open_store
from pipeline.io.field.times import decode_times

Store = Mapping[str, Stored]

# Standard name, units, then names: the surest sign first.
_LATITUDE = ("latitude", r"degrees?[ _]?n(orth)?", r"(\w*_|[tu]|geo|x)?lat(itude)?s?([_\d]\w*)?|y|y[tu]_ocean|yh")
_LONGITUDE = ("longitude", r"degrees?[ _]?e(ast)?", r"(\w*_|[tu]|geo|x)?long?(itude)?s?([_\d]\w*)?|x|x[tu]_ocean|xh")
_TIME = r"(\w*_)?time\w*|t|dates?|months?"
_LEVEL = r"\w*(lev|depth|height)\w*|z|z_?[tl]|st_ocean|alt\w*|isobaric\w*|pressure|p"
_MEMBER = r"number|member(_id)?|realization|ens(emble)?"


def scan_store(path: Path, choose: Chooser) -> list[Part]:
    """Describe the chosen variables of a file, without reading their values."""
    with open_store(path) as store:
        lats, lons = _candidates(store, *_LATITUDE), _candidates(store, *_LONGITUDE)
        bounds = {item.text("bounds") for item in store.values()}
        places = {
            name: (lat, lon)
            for name, item in store.items()
            if name not in (*lats, *lons, *bounds) and not re.search(r"b(ou)?nds|vertices", name)
            if (lat := _coordinate(store, item, lats)) and (lon := _coordinate(store, item, lons))
        }
        # Masks and cell areas lie on the grid too, but do not change with time.
        moving = [name for name in places if (time := _time_name(store, store[name])) and store[time].dims]
        chosen = choose({name: store[name].attrs for name in moving or places})
        return [_part(path, store, name, component, *places[name]) for name, component in chosen.items()]


def _candidates(store: Store, standard_name: str, units: str, names: str) -> list[str]:
    """List the variables that may be a horizontal coordinate, the likeliest first."""
    scores = {}
    for name, item in store.items():
        label, standard = item.text("units").lower(), item.text("standard_name").lower()
        declared = standard == standard_name or bool(re.fullmatch(units, label))
        projected = standard.startswith(("grid_", "projection_")) or label in ("m", "km", "1")
        if 1 <= len(item.dims) <= 2 and (declared or (re.fullmatch(names, name.lower()) and not projected)):
            scores[name] = (not declared, len(name) == 1)
    return sorted(scores, key=scores.__getitem__)


def _coordinate(store: Store, item: Stored, candidates: list[str]) -> str | None:
    fitting = [name for name in candidates if set(store[name].dims) <= set(item.dims)]
    listed = [name for name in fitting if name in item.text("coordinates").split()]
    return next(iter(listed or fitting), None)


def _time_name(store: Store, item: Stored) -> str | None:
    scores = {}
    for name, time in store.items():
        dated = " since " in time.text("units").lower()
        if len(time.dims) <= 1 and set(time.dims) <= set(item.dims) and (dated or re.fullmatch(_TIME, name.lower())):
            scores[name] = (not time.dims, not dated, name not in item.dims, name != "valid_time", name != "time")
    return min(scores, key=scores.__getitem__, default=None)


def _part(path: Path, store: Store, name: str, component: str, lat: str, lon: str) -> Part:
    item = store[name]
    if not (time := _time_name(store, item)):
        raise InputError(f"{path}: {name} has no time coordinate. Give a file with a date for each step.")
    row, column, grid = _grid(path, store[lat], store[lon])
    axes = (next(iter(store[time].dims), None), row, column)
    extra = {dim: size for dim, size in zip(item.dims, item.shape, strict=True) if dim not in axes}
    positions, notes = {}, []
    for dim, size in extra.items():
        positions[dim], note = _positions(path, store, dim, size)
        notes.append(note)
    layers = tuple(dict(zip(extra, layer, strict=True)) for layer in itertools.product(*positions.values()))
    ensemble = any(size > 1 and re.fullmatch(_MEMBER, dim.lower()) for dim, size in extra.items())
    climatology = (
        "climatology" in store[time].attrs
        or (time.lower() == "month" and " since " not in store[time].text("units"))
        or "over years" in item.text("cell_methods")
        or item.text("statistic").lower() == "long term mean"
    )
    reader = StoredReader(path, name, axes, layers, ensemble)
    times, note = _times(path, store, time), "; ".join(filter(None, notes))
    chunk = item.chunk_length(axes[0])
    return Part(path, name, component, item.text("units"), grid, times, reader, climatology, note, chunk)


def _grid(path: Path, lat: Stored, lon: Stored) -> tuple[str | None, str, Grid]:
    """Return the dimensions of rows and columns, and the grid. A list of cells is a grid of one row."""
    sizes = dict(zip(lat.dims + lon.dims, lat.shape + lon.shape, strict=True))
    check_cells(int(np.prod(list(sizes.values()))), path)
    y, x = lat.load(), lon.load()
    if lat.text("units").startswith("rad"):
        y, x = np.degrees(y), np.degrees(x)
    if len(sizes) == 1:
        return None, lon.dims[0], shared_grid(y[None], x[None])
    if len(sizes) > 2 or y.ndim != x.ndim or (y.ndim == 1 and not (np.abs(y) <= 90.001).all()):
        raise InputError(f"{path} has no usable latitudes and longitudes. Regrid it, such as with `cdo remapbil`.")
    row, column = sizes
    return row, column, shared_grid(y, x if x.ndim == 1 or lon.dims == lat.dims else x.T)


def _positions(path: Path, store: Store, dim: str, size: int) -> tuple[list[int], str]:
    """Return the positions to read along a dimension that is neither space nor time, and a note for the user."""
    if size == 1:
        return [0], ""
    if re.fullmatch(_MEMBER, dim.lower()):
        return list(range(size)), f"the {size} members along {dim} are averaged"
    axis = store.get(dim, Stored((dim,), (size,), {}, np.arange(size)))
    if dim.lower() == "expver":  # final data (1) comes before preliminary (5)
        return np.argsort(axis.load()).tolist(), ""
    if dim in store and (re.fullmatch(_LEVEL, dim.lower()) or axis.text("axis") == "Z" or "positive" in axis.attrs):
        levels = axis.load()
        pressure = re.fullmatch(r"h?pa|mb|mbar|millibars?", axis.text("units").lower()) or re.match("p|isob", dim)
        nearest = int(np.argmax(levels) if pressure else np.argmin(np.abs(levels)))
        return [nearest], f"of {size} levels, the one nearest the surface is read ({dim} = {levels[nearest]:g})"
    raise InputError(
        f"{path} has a dimension '{dim}' of length {size}, besides time, latitude and longitude. "
        f"Select one position first, such as with `ncks -d {dim},0`."
    )


def _times(path: Path, store: Store, name: str) -> Times:
    time = store[name]
    values = np.atleast_1d(time.load())
    dated = np.ones(len(values), bool)
    if values.dtype.kind in "fi":
        # A file that is still being written has steps without a date.
        dated = (np.abs(values) < 1e19) & (values != time.attrs.get("_FillValue", np.nan))
    edges = store.get(time.text("bounds")) or store.get(f"{name}_bnds") or store.get(f"{name}_bounds")
    usable = edges and edges.shape == (len(values), 2) and edges.text("units") in ("", time.text("units"))
    bounds = edges.load()[dated] if edges and usable else None
    try:
        known = decode_times(values[dated], time.text("units"), time.text("calendar"), bounds)
    except (ValueError, OverflowError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: the dates in '{name}' (units '{time.text('units')}') cannot be read: {error}. "
            "Give it units such as 'days since 1900-01-01'."
        ) from error
    times = Times(np.full(len(values), UNDATED), np.zeros(len(values)), np.zeros(len(values)))
    for whole, some in zip(times, known, strict=True):
        whole[dated] = some
    return times
