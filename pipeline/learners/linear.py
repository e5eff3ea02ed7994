"""Ridge regression whose coefficients follow the annual cycle."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import _check_sample_weight

from pipeline.features.algebra import Array, weighted_ridge
from pipeline.learners.base import Learner


def seasonal_terms(state: Array, cycle: Array) -> Array:
    """Return the products of (sample, variable) with the (sample, 2) annual sine, and then with the cosine."""
    return np.hstack([state * cycle[:, :1], state * cycle[:, 1:]])


@dataclass(eq=False, repr=False)
class SeasonalRidge(Learner):
    """``y = sum((a + b sin + c cos) * x)`` for anomalies, with penalties on a, b and c.

    Inputs are taken at their own scale, so one with less variance is shrunk more.

    Parameters
    ----------
    alpha, seasonal_alpha
        The penalties on a, and on b and c. Both are multiplied by `lead`: errors at longer leads are larger and more
        autocorrelated, so the same record holds less information.
    lead
        Months ahead.
    seasonal
        Whether the last two inputs are the annual sine and cosine. Otherwise this is plain ridge regression.

    Attributes
    ----------
    coef_ : (term,)
        Each a, then each b and each c.
    """

    alpha: float = 10.0
    seasonal_alpha: float = 20.0
    lead: int = 1
    seasonal: bool = False

    def _design(self, inputs: Array) -> Array:
        if not self.seasonal:
            return inputs
        return np.hstack([inputs[:, :-2], seasonal_terms(inputs[:, :-2], inputs[:, -2:])])

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit (sample, input) to (sample,)."""
        inputs, target = self._pairs(X, y)
        design = self._design(inputs)
        penalty = np.full(design.shape[1], float(self.seasonal_alpha))
        variables = inputs.shape[1] - 2 if self.seasonal else inputs.shape[1]
        penalty[:variables] = self.alpha
        weight = _check_sample_weight(sample_weight, inputs)
        self.coef_ = weighted_ridge(design, target, weight, penalty * self.lead)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return (sample,)."""
        return self._design(self._inputs(X)) @ self.coef_
