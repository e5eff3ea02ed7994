"""What each input does in a fitted learner: Table 2 of Tangang et al. (1998), and the retraining that follows it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone

from pipeline.analysis.batches import Batch, Single, places_of
from pipeline.analysis.members import Array, Variables, complete_rows, of_only_learner, summarise, thin
from pipeline.errors import InputError
from pipeline.forecast.build import configured
from pipeline.io.variables import variable
from pipeline.learners.pruned import THRESHOLD, input_effects, is_important, member_forecasts
from pipeline.pearson import correlation

VARIANTS = ("all inputs", "kept inputs", "dropped inputs", "one neuron")
_ADDED_GROUPS = ("kept inputs", "dropped inputs")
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
    variables, coords = batch_pruning(
        Single(learner), thin(inputs, samples)[None], mean[None], names, groups, threshold, units
    )
    return xr.Dataset(of_only_learner(variables), coords)


class _Comparison:
    """A batch's outputs on (table, sample, input) rows, to be compared with those when inputs are held at their `mean`.

    Its results are (learner, set, layer, member), where the layers are the output and then any hidden neurons. The
    order of a member's neurons is arbitrary, so they are ranked by how well they correlate with its output.
    """

    def __init__(self, batch: Batch, inputs: Array, mean: Array) -> None:
        self.batch = batch
        self.inputs = inputs
        self.mean = mean
        self.forecasts, self.neurons = batch.layers(inputs[:, None])
        with_output = correlation(self.neurons[:, 0], self.forecasts)
        self.rank = np.argsort(-np.abs(with_output), axis=1, kind="stable")

    def _block(self, sets: NDArray[np.bool_]) -> Array:
        pruned = np.where(sets[:, None], self.mean[:, None, None], self.inputs[:, None])
        forecasts, neurons = self.batch.layers(pruned)
        of_output = _statistics(forecasts, self.forecasts)[:, :, :, None]
        of_neurons = _statistics(neurons, self.neurons).swapaxes(1, 2)[:, None]
        ranked = np.take_along_axis(of_neurons, self.rank[None, :, None], axis=3)
        return np.concatenate([of_output, ranked], axis=3)

    def without(self, sets: NDArray[np.bool_]) -> Array:
        """Return the correlation and the rms change, along a first axis, on pruning each (set, input) mask."""
        blocks = [self._block(sets[first : first + _BLOCK]) for first in range(0, len(sets), _BLOCK)]
        return np.concatenate(blocks, axis=2)


def _statistics(pruned: Array, whole: Array) -> Array:
    """Return the correlation of two arrays' samples, and the rms of their difference, along a new first axis."""
    difference = pruned - whole
    change = np.sqrt(np.vecdot(difference, difference) / difference.shape[-1])
    return np.array([np.where(change > 0, correlation(pruned, whole), 1.0), change])


def _kept_and_dropped(batch: Batch, inputs: Array, mean: Array, important: NDArray[np.bool_]) -> Array:
    """Prune each learner's (learner, input) `important` inputs, and then its others. See `_Comparison.without`."""
    results: dict[int, Array] = {}
    for kept, places in places_of(map(tuple, important)).items():
        sets = np.array([kept, np.logical_not(kept)])
        statistics = _Comparison(batch.take(places), inputs, mean).without(sets)
        results |= dict(zip(places, statistics.swapaxes(0, 1), strict=True))
    return np.stack([results[place] for place in range(len(important))], axis=1)


def _table(statistics: Array, dim: str, prefix: str, units: str) -> Variables:
    """Describe the result of `_Comparison.without`, whose sets lie along `dim`."""
    likeness, change = statistics
    dims = ["learner", dim]
    like = f"correlation with and without the {dim}"
    rms = f"rms change on pruning the {dim}"
    variables = summarise(f"{prefix}correlation", dims, likeness[:, :, 0], f"output's {like}")
    variables |= summarise(f"{prefix}rms", dims, change[:, :, 0], f"output's {rms}", units)
    if change.shape[2] > 1:
        dims.append("neuron")
        variables |= summarise(f"{prefix}hidden_correlation", dims, likeness[:, :, 1:], f"hidden neuron's {like}")
        variables |= summarise(f"{prefix}hidden_rms", dims, change[:, :, 1:], f"hidden neuron's {rms}")
    return variables


def batch_pruning(
    batch: Batch,
    inputs: Array,
    mean: Array,
    names: Sequence[str],
    groups: Mapping[str, Sequence[str]] | None,
    threshold: float = THRESHOLD,
    units: str = "K",
) -> tuple[Variables, dict[str, Any]]:
    """Return the variables of `pruning`, with a first dimension ``learner``, and their coordinates.

    `inputs` are the (table, sample, input) rows to compare on, and `mean` is (table, input).
    """
    masks = _group_masks(names, groups)
    singles = np.eye(len(names), dtype=bool)
    # Many groups are a single input, and need not be pruned twice.
    sets, place = np.unique(np.array([*singles, *masks.values()]), axis=0, return_inverse=True)
    statistics = _Comparison(batch, inputs, mean).without(sets)[:, :, place.ravel()]
    of_inputs, of_groups = np.split(statistics, [len(names)], axis=2)

    variables = _table(of_inputs, "input", "", units)
    important = np.array([is_important(effects, threshold) for effects in variables["rms"][1]])
    of_groups = np.concatenate([of_groups, _kept_and_dropped(batch, inputs, mean, important)], axis=2)
    variables |= _table(of_groups, "group", "group_", units)
    rule = f"1 if pruning the input changes the output by at least {threshold:g} of the largest such change"
    variables["important"] = variable(["learner", "input"], important.astype(float), rule)

    coords: dict[str, Any] = {"input": list(names), "group": [*masks, *_ADDED_GROUPS]}
    neurons = statistics.shape[3] - 1
    if neurons:
        coords["neuron"] = np.arange(1, neurons + 1, dtype=np.int32)
    return variables, coords


def _group_masks(names: Sequence[str], groups: Mapping[str, Sequence[str]] | None) -> dict[str, NDArray[np.bool_]]:
    """Mark the inputs of each group."""
    if groups is None:
        stems = [re.sub(r"(_\d+)?(_lag\d+(to\d+)?)?$", "", name) for name in names]
        masks = {stem: np.array(stems) == stem for stem in stems}
    else:
        unknown = sorted({name for group in groups.values() for name in group} - set(names))
        if unknown:
            raise InputError(f"No input is named {', '.join(unknown)}. Choose from {', '.join(names)}.")
        masks = {label: np.array([name in group for name in names]) for label, group in groups.items()}
    return {label: mask for label, mask in masks.items() if label not in _ADDED_GROUPS}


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
    inputs = np.asarray(X, dtype=np.float64)
    target = np.asarray(y, dtype=np.float64)
    known = np.isfinite(inputs).all(axis=1) & np.isfinite(target)
    train = train & known
    test = test & known
    past = complete_rows(inputs[train], names)
    whole = clone(learner).fit(past, target[train])
    if kept is None:
        chosen = is_important(input_effects(whole, past, past.mean(axis=0)), threshold)
    else:
        chosen = _group_masks(names, {"kept": kept})["kept"]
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
