"""What the analyses of a fitted learner share: its inputs, and statistics over its members."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError
from pipeline.io.variables import variable

Array = NDArray[np.float64]
Variables = dict[str, tuple[Any, ...]]


def complete_rows(X: ArrayLike, names: Sequence[str]) -> Array:
    """Return the rows of (sample, input) that lack no value."""
    inputs = np.asarray(X, dtype=np.float64)
    if inputs.ndim != 2 or inputs.shape[1] != len(names) or len(set(names)) != len(names):
        raise InputError(f"The inputs have shape {inputs.shape}, and need one distinct name a column: {list(names)}.")
    inputs = inputs[np.isfinite(inputs).all(axis=1)]
    if len(inputs) < 2:
        raise InputError("Fewer than two samples have every input. Give a longer record.")
    return inputs


def thin(inputs: Array, samples: int | None) -> Array:
    """Return at most `samples` rows, spaced by the golden ratio. A fixed stride might pick only some seasons."""
    if samples is None or len(inputs) <= samples:
        return inputs
    places = np.arange(samples) * (5**0.5 - 1) / 2 % 1
    return inputs[np.unique((places * len(inputs)).astype(int))]


def of_only_learner(variables: Variables) -> Variables:
    """Drop the first dimension, ``learner``, from the results of a batch of one."""
    return {name: (dims[1:], values[0], attrs) for name, (dims, values, attrs) in variables.items()}


def summarise(name: str, dims: Sequence[str], members: Array, long_name: str, units: str = "1") -> Variables:
    """Return the mean and the standard deviation of (..., member), as `name` and ``name_spread``."""
    return {
        name: variable(dims, members.mean(axis=-1), long_name, units),
        f"{name}_spread": variable(dims, members.std(axis=-1), f"{long_name}: deviation over members", units),
    }
