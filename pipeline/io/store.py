"""Fitted learners and transformers as named NetCDF variables, so that ``ncdump -h`` explains a fit.

Only numbers and text are stored. The classes and their settings come from the config, never from the file, so opening
a fit runs no code that the file chooses.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, clone

from pipeline.io.variables import variable

# Between the name of a nested estimator and that of its attribute, as in ``base__coef``.
_JOIN = "__"
_SHAPE = "_shape"


class Meaning(NamedTuple):
    """How a learned attribute is described in a file."""

    dims: Sequence[str]
    text: str
    units: str | None = "1"
    name: str | None = None
    """The variable's name, if it is not the attribute's."""


def is_storable(estimator: Any) -> bool:
    """Tell whether an estimator and all those nested in it are this package's, and so can be stored as plain data."""
    inner = [value for value in estimator.get_params().values() if isinstance(value, BaseEstimator)]
    return all(type(each).__module__.startswith("pipeline.") for each in (estimator, *inner))


def _learned(estimator: Any, prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Yield what an estimator and those in it have learned: by scikit-learn's rule, the names that end in ``_``."""
    for name, value in vars(estimator).items():
        if name.endswith("_") and not name.startswith("_"):
            if isinstance(value, BaseEstimator):
                yield from _learned(value, f"{prefix}{name[:-1]}{_JOIN}")
            else:
                yield prefix + name[:-1], np.asarray(value)


def _padded(arrays: list[np.ndarray]) -> np.ndarray:
    """Stack arrays whose sizes may differ, filling up with zeros or empty text."""
    shape = np.max([each.shape for each in arrays], axis=0).astype(int)
    stacked = np.zeros((len(arrays), *shape), np.result_type(*{each.dtype for each in arrays}))
    for row, each in enumerate(arrays):
        stacked[row, ...][tuple(map(slice, each.shape))] = each
    return stacked


def pack(estimators: Sequence[Any], meanings: Mapping[str, Meaning], **coords: Any) -> xr.Dataset:
    """Return what estimators of one kind have learned, a variable for each attribute.

    Parameters
    ----------
    estimators
        One for each combination of the labels in `coords`, with the last dimension changing fastest.
    meanings
        The description of each attribute, by its name less the final underscore.
    **coords
        The dimensions that come first in every variable, and their labels. A single estimator needs none.
    """
    states = [dict(_learned(each)) for each in estimators]
    outer = tuple(map(len, coords.values()))
    variables = {}
    sizes: dict[str, int] = {}
    for name in states[0]:
        arrays = [state[name] for state in states]
        (prefix, _, own) = name.rpartition(_JOIN)
        values = _padded(arrays)
        dims, text, units, stored_as = meanings.get(own, Meaning((), own.replace("_", " ")))
        name = stored_as or name
        dims = [*dims, *(f"{own}_axis{axis}" for axis in range(len(dims), values.ndim - 1))][: values.ndim - 1]
        # A nested estimator may have another number of inputs than the one around it.
        dims = [
            dim if sizes.setdefault(dim, size) == size else f"{name}_{dim}"
            for dim, size in zip(dims, values.shape[1:], strict=True)
        ]
        if prefix:
            text += f", of the {prefix.replace(_JOIN, ' ')}"
        variables[name] = variable([*coords, *dims], values.reshape(outer + values.shape[1:]), text, units)
        if len({each.shape for each in arrays}) > 1:
            shapes = np.array([each.shape for each in arrays], np.int32).reshape(*outer, -1)
            variables[name + _SHAPE] = variable([*coords, f"{name}_axis"], shapes, f"size of the used part of {name}")
    return xr.Dataset(variables, coords)


def unpack(dataset: xr.Dataset, blanks: Sequence[Any], meanings: Mapping[str, Meaning], outer: int = 0) -> None:
    """Set the attributes that `pack` stored on the unfitted `blanks`. `outer` is the number of `pack`'s coords."""
    attributes = {meaning.name: own for own, meaning in meanings.items()}
    for name, array in dataset.data_vars.items():
        if str(name).endswith(_SHAPE):
            continue
        values = array.values.reshape(len(blanks), *array.shape[outer:])
        (*path, own) = str(name).split(_JOIN)
        shapes = dataset[f"{name}{_SHAPE}"].values.reshape(len(blanks), -1) if f"{name}{_SHAPE}" in dataset else None
        for row, estimator in enumerate(blanks):
            for inner in path:
                if not hasattr(estimator, f"{inner}_"):
                    setattr(estimator, f"{inner}_", clone(getattr(estimator, inner)))
                estimator = getattr(estimator, f"{inner}_")
            value = values[row] if shapes is None else values[row][tuple(map(slice, shapes[row]))]
            plain = np.ndim(value) == 0 or values.dtype.kind in "UOT"
            setattr(estimator, f"{attributes.get(own, own)}_", np.asarray(value).tolist() if plain else value)
