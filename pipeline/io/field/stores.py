"""NetCDF files and Zarr stores as named arrays, and the unpacking of their values."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from pipeline.errors import InputError
from pipeline.files import plain_name
from pipeline.io.field.part import COMMON_FILLS, Attributes, Values


class Stored(NamedTuple):
    """A variable in an open file. Indexing `data` gives its values as stored."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    attrs: Attributes
    data: Any
    file_attrs: Attributes = {}

    def text(self, attribute: str) -> str:
        """Return an attribute as text, empty if absent."""
        return str(self.attrs.get(attribute, "")).strip()

    @property
    def is_text(self) -> bool:
        """Whether the values are strings."""
        return np.dtype(self.data.dtype).kind in "OSUT"

    @property
    def value_dims(self) -> tuple[str, ...]:
        """The dimensions of what `load` returns. NetCDF3 stores a string as characters along a last dimension."""
        return self.dims[:-1] if self.data.dtype == "S1" else self.dims

    def chunk_length(self, dim: str | None) -> int:
        """Return the length of a stored chunk along a dimension."""
        chunks = self.data.encoding.get("chunks") if isinstance(self.data, xr.Variable) else self.data.chunking()
        return chunks[self.dims.index(dim)] if dim and isinstance(chunks, list | tuple) else 1

    def load(self) -> NDArray[Any]:
        """Read a coordinate, unpacked at full precision."""
        values = np.asarray(self.data[...])
        if self.value_dims != self.dims:
            values = np.ascontiguousarray(values).view(f"S{self.shape[-1]}")[..., 0]
        if self.is_text:
            return np.char.strip(np.array(values.tolist()).astype(str))
        if "scale_factor" in self.attrs or "add_offset" in self.attrs:
            return values * float(self.attrs.get("scale_factor", 1)) + float(self.attrs.get("add_offset", 0))
        return values


Store = Mapping[str, Stored]


@contextmanager
def open_store(path: Path, only: str | None = None) -> Iterator[dict[str, Stored]]:
    """Open a NetCDF file or a Zarr store, with every variable or `only` one."""
    try:
        if path.is_dir():
            with (
                plain_name(path) as link,
                xr.open_zarr(link, decode_cf=False, chunks=None, consolidated=False) as store,
            ):
                yield {
                    str(name): Stored(tuple(map(str, item.dims)), item.shape, item.attrs, item, store.attrs)
                    for name, item in store.variables.items()
                }
        else:
            # The library is not safe to enter from two threads, one of which may be writing for xarray.
            with NETCDF4_PYTHON_LOCK, plain_name(path) as link, netCDF4.Dataset(link) as file:
                file.set_auto_maskandscale(False)
                file.set_auto_chartostring(False)
                if only and file.data_model.startswith("NETCDF4"):
                    # One slab is read, so a cache would only add a copy of every chunk that it touches.
                    file.variables[only].set_var_chunk_cache(size=0)
                items = {only: file.variables[only]} if only else file.variables
                attrs = {} if only else file.__dict__
                yield {key: Stored(v.dimensions, v.shape, v.__dict__, v, attrs) for key, v in items.items()}
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as NetCDF, GRIB or Zarr ({error}). "
            "If it is an archive, unpack it; if it is damaged, fetch it again."
        ) from error


def _unpack(raw: NDArray[Any], attrs: Attributes) -> Values:
    """Return a packed or filled array as numbers, NaN where it is declared missing."""
    declared = [fill for key in ("_FillValue", "missing_value") for fill in _numbers(attrs.get(key, ()))]
    fills = {float(fill) for fill in declared if not np.isnan(fill)}
    if raw.dtype.kind == "i" and raw.itemsize > 1 and not fills:
        fills = {float(netCDF4.default_fillvals[f"i{raw.itemsize}"])}
    with np.errstate(over="ignore", invalid="ignore"):
        # Compared as whole numbers where they are, which spares turning packed values into doubles.
        masks = [raw == (int(fill) if abs(fill) < 1e9 and fill % 1 == 0 else fill) for fill in fills]
        if str(attrs.get("_Unsigned", "")).lower() == "true":
            raw = raw.view(raw.dtype.str.replace("i", "u"))
        values = raw.astype(np.float32, copy=not raw.flags.writeable)
        for mask in masks:
            np.copyto(values, np.float32(np.nan), where=mask)
    if (scale := np.float32(attrs.get("scale_factor", 1))) != 1:
        values *= scale
    if offset := np.float32(attrs.get("add_offset", 0)):
        values += offset
    return values


def _numbers(attribute: Any) -> NDArray[np.float64]:
    try:
        return np.atleast_1d(np.asarray(attribute, dtype=float))
    except ValueError:  # such as missing_value = "none"
        return np.empty(0)


def layer_mean(layers: Iterable[Values], shares: Iterable[float]) -> Values:
    """Average layers of the sea by their shares. Some models write zero, or a code, below the sea floor."""
    wet = (np.where(np.isin(each, (0, *COMMON_FILLS)), np.float32(np.nan), each) for each in layers)
    return reduce(np.add, map(np.multiply, wet, shares))


@dataclass(frozen=True)
class StoredReader:
    """Reads ``(step, row, column)`` from a variable whose dimensions come in any order."""

    path: Path
    name: str
    axes: tuple[str | None, str | None, str]  # the dimensions of steps, rows and columns; None where there is none
    # Each layer gives a position along every other dimension, and fills the gaps of those before it.
    layers: tuple[dict[str, int], ...] = ({},)
    shares: tuple[float, ...] = ()  # if given, the layers are instead averaged with these weights

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Values:
        """Read a slab."""
        slab = dict(zip(self.axes, (steps, rows, columns), strict=True))
        layers = (self._layer(slab | layer) for layer in self.layers)
        if self.shares:
            return layer_mean(layers, self.shares)
        return reduce(lambda values, other: np.where(np.isnan(values), other, values), layers)

    def _layer(self, index: dict[Any, Any]) -> Values:
        with open_store(self.path, self.name) as store:
            stored = store[self.name]
            raw = np.asarray(stored.data[tuple(index[dim] for dim in stored.dims)])
        kept = [dim for dim in stored.dims if dim in self.axes]
        ordered = _unpack(raw, stored.attrs).transpose([kept.index(dim) for dim in self.axes if dim])
        return np.expand_dims(ordered, [axis for axis, dim in enumerate(self.axes) if not dim])
