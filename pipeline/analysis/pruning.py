"""What each input does in a fitted learner: Table 2 of Tangang et al. (1998), and the retraining that follows it."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone

from pipeline.analysis.members import Array, Variables, complete_rows, summarise, thin
from pipeline.errors import InputError
from pipeline.forecast.build import configured
from pipeline.io.variables import variable
from pipeline.learners.pruned import THRESHOLD, input_effects, is_important, member_forecasts, prune
from pipeline.pearson import correlation

VARIANTS = ("all inputs", "kept inputs", "dropped inputs", "one neuron")
# How many pruned copies of the inputs go into one call of the learner. This keeps the calls few, and the arrays small
# enough for the CPU's cache.
_BLOCK = 8


def pruning(
    learner: Any,
    X: ArrayLike,
    names: Sequence[str],
    *,
    training: ArrayLike | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    threshold: float = THRESHOLD,
    samples: int | None = None,
    units: str = "K",
) -> xr.Dataset:
    """Hold each input, then each group, at its training mean, and compare the learner's outputs with and without it.

    Parameters
    ----------
    learner
        Any fitted regressor.
    X
        (sample, input) on which to compare. Rows with NaN are left out.
    names
        The inputs' names.
    training
        The (sample, input) on which the learner was fitted, if that was not `X`.
    groups
        Names of the inputs to prune together. By default ``slp_1`` and ``slp_2``, or ``slp_lag0`` and ``slp_lag3``,
        form ``slp``. The groups ``kept inputs`` and ``dropped inputs`` are always added.
    threshold
        An input is important if its `rms` is at least this share of the largest.
    samples
        Compare on at most this many rows, spread over `X`.
    units
        The units of the forecast.

    Returns
    -------
    xarray.Dataset
        ``important(input)``; ``correlation(input)`` and ``rms(input)`` of the output; for a network
        ``hidden_correlation(input, neuron)`` and ``hidden_rms(input, neuron)``; the same by ``group``, with names that
        start ``group_``. Each is the members' mean, with their standard deviation in ``*_spread``. The order of a
        member's neurons is arbitrary, so they are ranked by how well they correlate with its output.
    """
    inputs = complete_rows(X, names)
    mean = (inputs if training is None else complete_rows(training, names)).mean(axis=0)
    table = partial(_table, learner, thin(inputs, samples), mean, units)
    variables = table("input", "", [[column] for column in range(len(names))])
    important = is_important(variables["rms"][1], threshold)
    columns = _group_columns(names, groups) | {
        "kept inputs": np.flatnonzero(important).tolist(),
        "dropped inputs": np.flatnonzero(~important).tolist(),
    }
    variables |= table("group", "group_", list(columns.values()))
    rule = f"1 if pruning the input changes the output by at least {threshold:g} of the largest such change"
    variables["important"] = variable(["input"], important.astype(float), rule)
    dataset = xr.Dataset(variables, coords={"input": list(names), "group": list(columns)})
    if "neuron" in dataset.dims:
        dataset["neuron"] = np.arange(1, dataset.sizes["neuron"] + 1, dtype=np.int32)
    return dataset


def _layers(learner: Any, inputs: Array) -> Array:
    """Return (output + neuron, member, sample)."""
    hidden = [learner.hidden_outputs(inputs).transpose(2, 0, 1)] if hasattr(learner, "hidden_outputs") else []
    return np.concatenate([member_forecasts(learner, inputs)[None], *hidden])


def _table(
    learner: Any, inputs: Array, mean: Array, units: str, dim: str, prefix: str, sets: list[list[int]]
) -> Variables:
    """Return the statistics of pruning each set of columns."""
    whole, blocks = _layers(learner, inputs), []
    for block in (sets[first : first + _BLOCK] for first in range(0, len(sets), _BLOCK)):
        pruned = _layers(learner, np.vstack([prune(inputs, columns, mean) for columns in block]))
        pruned = np.moveaxis(pruned.reshape(*pruned.shape[:2], len(block), -1), 2, 0)
        change = np.linalg.norm(pruned - whole, axis=-1) / np.sqrt(len(inputs))
        blocks.append((np.where(change > 0, correlation(pruned, whole), 1.0), change))
    # Both are (set, output + neuron, member).
    likeness, change = map(np.concatenate, zip(*blocks, strict=True))
    like, rms = f"correlation with and without the {dim}", f"rms change on pruning the {dim}"
    variables = summarise(f"{prefix}correlation", [dim], likeness[:, 0], f"output's {like}")
    variables |= summarise(f"{prefix}rms", [dim], change[:, 0], f"output's {rms}", units)
    if len(whole) > 1:
        rank = 1 + np.argsort(-np.abs(correlation(whole[1:], whole[0])), axis=0, kind="stable")
        for name, values, text in (("correlation", likeness, like), ("rms", change, rms)):
            ranked = np.take_along_axis(values, rank[None], axis=1)
            variables |= summarise(f"{prefix}hidden_{name}", [dim, "neuron"], ranked, f"hidden neuron's {text}")
    return variables


def _group_columns(names: Sequence[str], groups: Mapping[str, Sequence[str]] | None) -> dict[str, list[int]]:
    if groups is None:
        stems = [re.sub(r"(_\d+)?(_lag\d+(to\d+)?)?$", "", name) for name in names]
        return {stem: [i for i, other in enumerate(stems) if other == stem] for stem in stems}
    if unknown := sorted({name for group in groups.values() for name in group} - set(names)):
        raise InputError(f"No input is named {', '.join(unknown)}. Choose from {', '.join(names)}.")
    return {label: [list(names).index(name) for name in group] for label, group in groups.items()}


def retraining(
    learner: Any,
    X: ArrayLike,
    y: ArrayLike,
    names: Sequence[str],
    *,
    train: NDArray[np.bool_],
    test: NDArray[np.bool_],
    threshold: float = THRESHOLD,
    kept: Sequence[str] | None = None,
) -> xr.Dataset:
    """Fit copies of a learner on all inputs, on the important ones, on the rest, and with one hidden neuron.

    Parameters
    ----------
    learner
        Any regressor that does not count on the position of its inputs. Only its settings are used.
    X, y, names
        (sample, input), (sample,) and the inputs' names. Rows with NaN are left out.
    train, test
        (sample,) masks of the two periods.
    threshold
        The rule for the important inputs, as in `pruning`. It is applied to the training period alone.
    kept
        The names of the important inputs, to use in place of that rule.

    Returns
    -------
    xarray.Dataset
        ``retrained_correlation(variant, period)``, the members' mean, with its spread; and ``retrained_input(input)``,
        1 for a kept input. The one neuron reads the kept inputs. A variant that does not apply is NaN.
    """
    inputs, target = np.asarray(X, dtype=np.float64), np.asarray(y, dtype=np.float64)
    known = np.isfinite(inputs).all(axis=1) & np.isfinite(target)
    train, test = train & known, test & known
    past = complete_rows(inputs[train], names)
    whole = clone(learner).fit(past, target[train])
    if kept is None:
        chosen = is_important(input_effects(whole, past, past.mean(axis=0)), threshold)
    else:
        chosen = np.isin(np.arange(len(names)), _group_columns(names, {"kept": kept})["kept"])
    is_network = hasattr(learner, "hidden_outputs")
    plans = [
        (whole, np.ones_like(chosen)),
        (clone(learner), chosen),
        (clone(learner), ~chosen),
        (configured(learner, hidden=1), chosen & is_network),
    ]
    skill = np.full((len(plans), 2, len(member_forecasts(whole, past[:1]))), np.nan)
    for row, (model, columns) in zip(skill, plans, strict=True):
        if not columns.any():
            continue
        if model is not whole:
            model.fit(past[:, columns], target[train])
        for scores, period in zip(row, (train, test), strict=True):
            if period.sum() > 2:
                scores[:] = correlation(member_forecasts(model, inputs[period][:, columns]), target[period])
    return retraining_table(names, skill, chosen)


def retraining_table(names: Sequence[str], skill: Array | None = None, chosen: ArrayLike = np.nan) -> xr.Dataset:
    """Return the result of `retraining` from its correlations and kept inputs. Without those, it is all NaN."""
    skill = np.full((len(VARIANTS), 2, 1), np.nan) if skill is None else skill
    variables = summarise("retrained_correlation", ["variant", "period"], skill, "correlation with the target")
    kept = np.full(len(names), chosen, dtype=float)
    variables["retrained_input"] = variable(["input"], kept, "1 if the input is kept for retraining")
    return xr.Dataset(variables, {"variant": list(VARIANTS), "period": ["training", "test"], "input": list(names)})
