"""Finding a variable's grid, levels and ensemble members in a NetCDF file or a Zarr store."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.io.field.areas import find_areas, is_area
from pipeline.io.field.choices import Choices, ask, how_to_select, matches, position, unselectable
from pipeline.io.field.dating import Dating, date_steps, time_names
from pipeline.io.field.editions import edition_of
from pipeline.io.field.levels import UPPER_OCEAN, is_vertical, level_of, surface_level, upper_ocean
from pipeline.io.field.names import is_anomaly, is_mask, is_of_the_sea
from pipeline.io.field.part import Attributes, Chooser, Grid, Level, Note, Part, Times, check_cells, shared_grid
from pipeline.io.field.stores import Store, Stored, StoredReader, open_store
from pipeline.io.field.units import is_in_degrees

# How to recognise a coordinate, the surest test first: its standard name, a pattern for its units, and a pattern for
# its name.
_SUFFIX = r"s?([_\d]\w*|cell|edge|vertex)?"
_LATITUDE = ("latitude", r"degrees?[ _]?n(orth)?", rf"(\w*_|[tucx]|geo)?lat(itude)?{_SUFFIX}|y|y[tu]_ocean|yh")
_LONGITUDE = ("longitude", r"degrees?[ _]?e(ast)?", rf"(\w*_|[tucx]|geo)?long?(itude)?{_SUFFIX}|x|x[tu]_ocean|xh")
_MEMBER = r"number|m|(ens(emble)?_?)?(mem|members?)(_id)?|reali[sz]ations?|ens(emble)?\d*"
# Dimensions of levels that have no coordinate, in MPAS and WRF. Both start from the surface.
_FROM_THE_SURFACE = r"nvertlevels(p1)?|bottom_top(_stag)?"


def scan_store(path: Path, choose: Chooser, choices: Choices) -> list[Part]:
    """Describe the chosen variables of a file, without reading their values."""
    with open_store(path) as store:
        lats = _candidates(store, *_LATITUDE)
        lons = _candidates(store, *_LONGITUDE)
        bounds = {item.text("bounds") for item in store.values()}
        places = {
            name: (lat, lon)
            for name, item in store.items()
            if name not in (*lats, *lons, *bounds) and not re.search(r"b(ou)?nds|vertices", name)
            if (lat := _coordinate(store, item, lats)) and (lon := _coordinate(store, item, lons))
            if not is_area(name, item) or name in choices.variables
        }
        # Masks and depths of the sea floor lie on the grid too, but do not change with time.
        moving = [name for name in places if any(store[time].value_dims for time in time_names(store, store[name]))]
        parts = []
        offered = [name for name in places if name in moving or not moving or is_mask(name, store[name].attrs)]
        for name, component in choose({name: _attributes(store[name]) for name in offered}).items():
            if component == "land":
                parts.append(_mask(path, store, name, *places[name]))
                continue
            for dating in date_steps(path, store, name, choices):
                parts += _parts(path, store, name, component, places[name], dating, choices.select)
        return parts


def holds_grid(path: Path, variables: Sequence[str]) -> bool:
    """Tell whether any variable of a NetCDF file, or any of those named, has values at more than one place."""
    with open_store(path) as store:
        coordinates = [store[name] for name in _candidates(store, *_LATITUDE) + _candidates(store, *_LONGITUDE)]
        places = {dim for axis in coordinates for dim, size in zip(axis.dims, axis.shape, strict=True) if size > 1}
        named = [item for name, item in store.items() if name.lower() in map(str.lower, variables)]
        return any(places & set(item.dims) and len(item.dims) > 1 for item in named or store.values())


def _mask(path: Path, store: Store, name: str, lat: str, lon: str) -> Part:
    """Describe the first map of a land mask, which needs no date."""
    row, column, grid = _grid(path, store[lat], store[lon])
    first = {dim: 0 for dim in store[name].dims if dim not in (row, column)}
    read = StoredReader(path, name, (None, row, column), (first,))
    return Part(path, name, "land", "", grid, Times(np.zeros(0, int), np.zeros(0), np.zeros(0)), read)


def _attributes(item: Stored) -> Attributes:
    """Return a variable's attributes and the names of its dimensions, which may show that it lies in the sea."""
    return {**item.attrs, "dimensions": " ".join(item.dims)}


def _candidates(store: Store, standard_name: str, units: str, names: str) -> list[str]:
    """List the variables that may be a horizontal coordinate, the likeliest first."""
    scores = {}
    for name, item in store.items():
        label = item.text("units").lower()
        standard = item.text("standard_name").lower()
        declared = standard == standard_name or bool(re.fullmatch(units, label))
        projected = standard.startswith(("grid_", "projection_")) or label in ("m", "km", "1")
        if 1 <= len(item.dims) <= 2 and (declared or (re.fullmatch(names, name.lower()) and not projected)):
            scores[name] = (not declared, len(name) == 1)
    return sorted(scores, key=scores.__getitem__)


def _coordinate(store: Store, item: Stored, candidates: list[str]) -> str | None:
    fitting = [name for name in candidates if set(store[name].dims) <= set(item.dims)]
    listed = [name for name in fitting if name in item.text("coordinates").split()]
    return next(iter(listed or fitting), None)


def _parts(
    path: Path,
    store: Store,
    name: str,
    component: str,
    place: tuple[str, str],
    dating: Dating,
    select: Mapping[str, float | str],
) -> list[Part]:
    """Return a variable as a part for each ensemble member, or none if the file lacks the level or member selected."""
    item = store[name]
    (lat, lon) = place
    row, column, grid = _grid(path, store[lat], store[lon])
    axes = (dating.dim, row, column)
    extra = {dim: size for dim, size in zip(item.dims, item.shape, strict=True) if dim not in axes}
    for dim in select.keys() - extra.keys():
        if dim not in store or store[dim].value_dims:
            raise unselectable(path, name, dim, list(extra))
        if not matches(store[dim].load(), select[dim]):
            return []
    in_sea = component in ("sst", "heat") or is_of_the_sea(_attributes(item))
    positions = {}
    notes = [Note("dating", dating.note, routine=dating.bounded)]
    shares: tuple[float, ...] = ()
    for dim, size in extra.items():
        if dim in dating.fixed:
            positions[dim] = [dating.fixed[dim]]
        elif component == "heat" and size > 1 and dim not in select and _has_depths(store, item, dim):
            every = upper_ocean(path, dim, store[dim].load(), store[dim].attrs)
            positions[dim] = np.flatnonzero(every).tolist()
            shares = tuple(every[every > 0].tolist())
            notes.append(Note("level_chosen", f"{name} is averaged over the top {UPPER_OCEAN} m", routine=True))
        else:
            positions[dim], note = _positions(path, store, item, dim, size, in_sea, select)
            notes.append(Note("level_chosen", note, routine=_is_member(store, dim)))
    members: dict[str, list[dict[str, int]]] = {}
    for layer in (dict(zip(extra, layer, strict=True)) for layer in product(*positions.values())):
        members.setdefault(_member(store, layer), []).append(layer)
    part = Part(
        path,
        name,
        component,
        item.text("units"),
        grid,
        dating.times,
        StoredReader(path, name, axes),
        climatology=_is_climatology(store, item),
        notes=tuple(note for note in notes if note.text),
        chunk_steps=item.chunk_length(dating.dim),
        areas=find_areas(path, store, name, lat, lon, (row, column)),
        bounded=dating.bounded,
        spans=dating.spans,
        edition=edition_of(path, item.file_attrs),
        averaged=bool(re.search(r"time: *(mean|average)", item.text("cell_methods"))) or "_avg_" in name,
        level=_level(store, item, positions, in_sea),
        anomaly=is_anomaly(name, item.attrs),
    )
    readers = {member: StoredReader(path, name, axes, (*own,), shares) for member, own in members.items()}
    return [replace(part, member=member, read=read) for member, read in readers.items()]


def _level(store: Store, item: Stored, positions: Mapping[str, list[int]], in_sea: bool) -> Level | None:
    """Return the one level that a variable is read at: along a dimension, or as a scalar coordinate gives it."""
    places = {dim: own[0] for dim, own in positions.items() if len(own) == 1}
    places |= {name: 0 for name in item.text("coordinates").split() if name in store and not store[name].dims}
    for name, place in places.items():
        axis = store.get(name)
        if axis and not axis.is_text and axis.dims in ((), (name,)) and is_vertical(name, axis.attrs):
            value = axis.load().flat[place]
            return level_of(name, value, axis.attrs, in_sea, _centre(item)) if np.isfinite(value) else None
    return None


def _centre(item: Stored) -> str:
    """Return the centre that made a variable, as cfgrib and NCL write it."""
    return item.text("GRIB_centre") or item.text("center")


def _has_depths(store: Store, item: Stored, dim: str) -> bool:
    """Tell whether a variable is a temperature with levels along a dimension."""
    is_temperature = is_in_degrees(item.text("units")) or not item.text("units")
    return is_temperature and dim in store and not store[dim].is_text and is_vertical(dim, store[dim].attrs)


def _is_climatology(store: Store, item: Stored) -> bool:
    time = time_names(store, item)[0]
    return (
        "climatology" in store[time].attrs
        or (time.lower() == "month" and " since " not in store[time].text("units"))
        or "over years" in item.text("cell_methods")
        or item.text("statistic").lower() == "long term mean"
    )


def _is_member(store: Store, name: str) -> bool:
    declared = name in store and store[name].text("standard_name") == "realization"
    return declared or bool(re.fullmatch(_MEMBER, name.lower()))


def _member(store: Store, layer: dict[str, int]) -> str:
    """Label the ensemble member that a layer belongs to. A file of one member may name it in a scalar."""
    lone = (store[name] for name in store if len(store[name].value_dims) <= 1 and _is_member(store, name))
    labels = [str(label.item()).removesuffix(".0") for item in lone if (label := item.load()).size == 1]
    return " ".join([*(labels[:1] or ["0"]), *(str(at) for dim, at in layer.items() if at and _is_member(store, dim))])


def _grid(path: Path, lat: Stored, lon: Stored) -> tuple[str | None, str, Grid]:
    """Return the dimensions of rows and columns, and the grid. A list of cells is a grid of one row."""
    sizes = dict(zip(lat.dims + lon.dims, lat.shape + lon.shape, strict=True))
    check_cells(int(np.prod(list(sizes.values()))), path)
    y = lat.load()
    x = lon.load()
    # MPAS gives its list of cells in radians, and older versions do not say so.
    small = len(sizes) == 1 and y.size > 1 and (np.abs(y) < 1.571).all() and (np.abs(x) < 6.284).all()
    if lat.text("units").lower().startswith("rad") or (small and not lat.text("units")):
        y = np.degrees(y)
        x = np.degrees(x)
    if len(sizes) == 1:
        return None, lon.dims[0], shared_grid(y[None], x[None])
    if len(sizes) > 2 or y.ndim != x.ndim or (y.ndim == 1 and not (np.abs(y) <= 90.001).all()):
        raise InputError(f"{path} has no usable latitudes and longitudes. Regrid it, such as with `cdo remapbil`.")
    row, column = sizes
    return row, column, shared_grid(y, x if x.ndim == 1 or lon.dims == lat.dims else x.T)


def _positions(
    path: Path, store: Store, item: Stored, dim: str, size: int, in_sea: bool, select: Mapping[str, float | str]
) -> tuple[list[int], str]:
    """Return the positions to read along a dimension that is neither space nor time, and a note for the user."""
    labelled = dim in store and store[dim].value_dims == (dim,)
    values, attrs = (store[dim].load(), store[dim].attrs) if labelled else (np.arange(size), {})
    if dim in select:
        return [position(path, dim, values, select[dim])], ""
    if size == 1:
        return [0], ""
    if _is_member(store, dim):
        return list(range(size)), f"one member along {dim} is chosen with {how_to_select(dim, values[0])}"
    if dim.lower() == "expver":  # ERA5's final data (1) comes before its preliminary data (5)
        return np.argsort(values).tolist(), ""
    if re.fullmatch(_FROM_THE_SURFACE, dim.lower()):
        note = f"of {size} levels, the one nearest the surface is read ({dim} = {values[0]})"
        return [0], f"{note}. Choose another with {how_to_select(dim)}"
    if labelled and not store[dim].is_text and is_vertical(dim, attrs):
        nearest, note = surface_level(
            path, dim, values, attrs, in_sea=in_sea, centre=_centre(item), hybrid_b=_hybrid_b(store, dim)
        )
        return [nearest], note
    raise ask(path, dim, values, "the file does not show which to read")


def _hybrid_b(store: Store, dim: str) -> NDArray[Any] | None:
    """Return the coefficient b of each level of a hybrid axis, on which pressure is a + b × surface pressure."""
    term = re.search(r"\bb:\s*(\S+)", store[dim].text("formula_terms"))
    b = store.get(term[1] if term else "hybm")
    if not b or len(b.dims) != 1 or not (term or b.dims == (dim,)):
        return None
    if b.dims == (dim,):
        return b.load()
    # CDO keeps the coefficients of all the model's levels, on a dimension of their own, and numbers levels from 1.
    numbers = store[dim].load()
    return b.load()[numbers.astype(int) - 1] if np.isin(numbers, np.arange(1, b.shape[0] + 1)).all() else None
