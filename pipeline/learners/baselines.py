"""The two forecasts that any model must beat."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from pipeline.learners.base import Learner


class _Baseline(Learner):
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Note the number of inputs; there is nothing to learn."""
        self._pairs(X, y)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True
        return tags


class Persistence(_Baseline):
    """Forecasts that the latest anomaly, which must be the first input, persists."""

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return the first column of (sample, input)."""
        return self._inputs(X)[:, 0].copy()


class Climatology(_Baseline):
    """Forecasts an anomaly of zero."""

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return a zero for each row of (sample, input)."""
        return np.zeros(len(self._inputs(X)))
