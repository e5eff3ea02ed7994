"""What a user may choose about the reading of a file, and the words that tell them how."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError

HOW_TO_NAME = "--variable (in the config, `variable:`)"
HOW_TO_STATE_UNITS = "--units (in the config, `units:`)"
HOW_TO_SHIFT = "--shift-months (in the config, `shift_months:`)"


class NotHeldError(InputError):
    """A file lacks what was asked for, which is no fault if another file has it."""


class Choices(NamedTuple):
    """The user's choices, which `read_field` describes."""

    variables: Sequence[str]
    select: Mapping[str, float | str]
    shift_months: int | None


def how_to_select(dim: str, example: Any = "VALUE") -> str:
    """Return the advice on how to select one value along a dimension."""
    return f"--select {dim}={_text(example)} (in the config, `select: {{{dim}: {_text(example)}}}`)"


def listing(values: Sequence[Any] | NDArray[Any]) -> str:
    """List some values, leaving out the middle of a long list."""
    texts = [_text(value) for value in values]
    return ", ".join(texts if len(texts) <= 8 else [*texts[:5], "...", *texts[-2:]])


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float | np.floating) else str(value)


def matches(values: NDArray[Any], wanted: float | str) -> NDArray[np.bool_]:
    """Tell which values are the one wanted. A number matches to the six digits that messages print."""
    if values.dtype.kind not in "iuf":
        return values.astype(str) == _text(wanted)
    try:
        return np.isclose(values, float(wanted), rtol=1e-5 * (values.dtype.kind == "f"), atol=0)
    except ValueError:
        return np.zeros(values.shape, bool)


def position(path: Path, dim: str, values: NDArray[Any], wanted: float | str) -> int:
    """Return the position of the value that the user selected along a dimension."""
    if not (found := matches(values, wanted)).any():
        raise NotHeldError(f"{path} has no {dim} = {_text(wanted)}. Select one of {listing(values)}.")
    return int(found.argmax())


def ask(path: Path, dim: str, values: NDArray[Any], why: str) -> InputError:
    """Return the error for a dimension along which only the user can choose."""
    return InputError(
        f"{path} has {len(values)} values along the dimension '{dim}' ({listing(values)}), and {why}. "
        f"Choose one, such as with {how_to_select(dim, values[0])}."
    )


def unselectable(path: Path, name: str, dim: str, dims: Sequence[str]) -> InputError:
    """Return the error for a selection along a dimension that the variable lacks."""
    remedy = f"Select along {' or '.join(dims)}" if dims else "It has nothing to select, so leave the selection out"
    return NotHeldError(f"{path}: {name} cannot be selected along '{dim}'. {remedy}.")
