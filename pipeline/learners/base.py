"""What the learners share. Each is a dataclass of its settings, which is the constructor that scikit-learn asks for."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.features.algebra import Array


def shared_columns(inputs: Sequence[NDArray]) -> NDArray[np.bool_]:
    """Mark the columns that are the same in several (sample, input) arrays, such as those of several regions."""
    shared = np.ones(inputs[0].shape[1], dtype=bool)
    for other in inputs[1:]:
        shared &= (other == inputs[0]).all(axis=0)
    return shared


class Learner(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor in double precision."""

    def _inputs(self, X: ArrayLike) -> Array:
        """Return (sample, input) to predict from, once it is known to suit the fit."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64)
