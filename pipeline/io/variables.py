"""Describing a variable for a NetCDF file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Variable = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]


def described(long_name: str, units: str | None = "1", **attrs: Any) -> dict[str, Any]:
    """Return a variable's attributes.

    Text has the `units` None. A value in ``degC`` is marked as a difference of temperatures, as anomalies and errors
    are, unless `attrs` gives another ``units_metadata``.
    """
    difference = {"units_metadata": "temperature: difference"} if units == "degC" else {}
    return {"long_name": long_name} | ({} if units is None else {"units": units}) | difference | attrs


def variable(dims: Sequence[str], values: ArrayLike, long_name: str, units: str | None = "1", **attrs: Any) -> Variable:
    """Return a `described` variable as `xarray.Dataset` takes it."""
    return tuple(dims), np.asarray(values), described(long_name, units, **attrs)


def coded(dims: Sequence[str], values: ArrayLike, long_name: str, codes: Mapping[str, int]) -> Variable:
    """Return a variable whose values are `codes`, each known by one word (CF conventions, section 3.5)."""
    array = np.asarray(values)
    flags = np.array(list(codes.values()), array.dtype)
    return variable(dims, array, long_name, None, flag_values=flags, flag_meanings=" ".join(codes))
