"""Choosing a learner's inputs by pruning them in turn (Tangang et al. 1998, section 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import validate_data

from pipeline.errors import InputError
from pipeline.features.algebra import Array
from pipeline.learners.base import Learner

# On the paper's Table 2, this keeps the four inputs that its authors chose by eye.
THRESHOLD = 0.5


def member_forecasts(learner: Any, X: Array) -> Array:
    """Return the (member, sample) forecasts of a fitted learner. One that is no ensemble has one member."""
    members = learner.predict_members(X) if hasattr(learner, "predict_members") else np.array([learner.predict(X)])
    if members.size != len(members) * len(X):
        raise InputError(f"This {type(learner).__name__} has several outputs. Fit it to one target to analyse it.")
    return members.reshape(len(members), len(X))


def prune(X: Array, columns: Sequence[int], mean: Array) -> Array:
    """Return a copy of (sample, input) with some inputs held at their mean, the zero of a standardised input."""
    pruned = X.copy()
    pruned[:, list(columns)] = mean[list(columns)]
    return pruned


def input_effects(learner: Any, X: Array, mean: Array) -> Array:
    """Return, for each input, the members' mean of the rms change in the forecast when it is pruned."""
    whole = member_forecasts(learner, X)
    changes = (member_forecasts(learner, prune(X, [column], mean)) - whole for column in range(X.shape[1]))
    return np.array([np.sqrt(np.mean(change**2, axis=1)).mean() for change in changes])


def is_important(effects: Array, threshold: float = THRESHOLD) -> NDArray[np.bool_]:
    """Mark the inputs whose effect is at least `threshold` times the largest."""
    if not isinstance(threshold, Real) or not 0 <= threshold <= 1:
        raise InputError(f"The pruning threshold is {threshold!r}. Give a number from 0 to 1.")
    return effects >= threshold * effects.max()


@dataclass(eq=False, repr=False)
class Pruned(Learner):
    """A learner that is fitted, pruned on its training samples, and fitted again on its important inputs alone.

    Parameters
    ----------
    learner
        Any regressor that does not count on the position of its inputs.
    threshold
        An input is kept if pruning it changes the forecast by at least this share of the largest such change.

    Attributes
    ----------
    effects_
        (input,) rms change in the first fit's forecast, in the target's units.
    kept_
        Positions of the important inputs.
    learner_
        The second fit.
    """

    learner: Any
    threshold: float = THRESHOLD

    def fit(self, X: ArrayLike, y: ArrayLike, **fit_params: Any) -> Self:
        """Choose among the inputs of (sample, input), and fit on those. Both fits get `fit_params`."""
        inputs, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        whole = clone(self.learner).fit(inputs, target, **fit_params)
        self.effects_ = input_effects(whole, inputs, inputs.mean(axis=0))
        self.kept_ = np.flatnonzero(is_important(self.effects_, self.threshold))
        self.learner_ = clone(self.learner).fit(inputs[:, self.kept_], target, **fit_params)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the (sample,) forecast from all the original inputs."""
        inputs = self._inputs(X)[:, self.kept_]
        return self.learner_.predict(inputs)

    @available_if(lambda self: hasattr(self.learner, "predict_members"))
    def predict_members(self, X: ArrayLike) -> Array:
        """Return each member's forecast, as (member, sample)."""
        inputs = self._inputs(X)[:, self.kept_]
        return self.learner_.predict_members(inputs)

    @available_if(lambda self: hasattr(self.learner, "hidden_outputs"))
    def hidden_outputs(self, X: ArrayLike) -> Array:
        """Return the outputs of the hidden layer, as (member, sample, neuron)."""
        inputs = self._inputs(X)[:, self.kept_]
        return self.learner_.hidden_outputs(inputs)
