"""A learner that corrects another's errors."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.metaestimators import available_if

from pipeline.features.algebra import Array
from pipeline.learners.base import Learner
from pipeline.learners.pruned import member_forecasts


@dataclass(eq=False, repr=False)
class Corrected(Learner):
    """A base model, plus a share of a second learner's forecast of the base model's errors.

    With a linear base, a network or a formula has only the nonlinear part to learn.

    Parameters
    ----------
    base, learner
        Regressors. Only the base gets `sample_weight`.
    share
        The share of the correction that is applied. A half is a hedge against a correction that is mostly noise.
    latest
        The learner reads only this many of the last samples.

    Attributes
    ----------
    base_, learner_
        The two fitted regressors.
    """

    base: Any
    learner: Any
    share: float = 0.5
    latest: int | None = None

    def fit(self, X: ArrayLike, y: ArrayLike, **fit_params: Any) -> Self:
        """Fit (sample, input), in time order, to (sample,)."""
        inputs, target = self._pairs(X, y)
        self.base_ = clone(self.base).fit(inputs, target, **fit_params)
        rows = slice(-(self.latest or len(inputs)), None)
        self.learner_ = clone(self.learner).fit(inputs[rows], target[rows] - self.base_.predict(inputs[rows]))
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return (sample,)."""
        inputs = self._inputs(X)
        return self.base_.predict(inputs) + self.share * self.learner_.predict(inputs)

    def predict_members(self, X: ArrayLike) -> Array:
        """Return the forecast with each of the learner's members, as (member, sample)."""
        inputs = self._inputs(X)
        return self.base_.predict(inputs) + self.share * member_forecasts(self.learner_, inputs)

    @available_if(lambda self: hasattr(self.learner, "hidden_outputs"))
    def hidden_outputs(self, X: ArrayLike) -> Array:
        """Return the outputs of the learner's hidden layer, as (member, sample, neuron)."""
        inputs = self._inputs(X)
        return self.learner_.hidden_outputs(inputs)
