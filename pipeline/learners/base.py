"""What the learners share. Each is a dataclass of its settings, which is the constructor that scikit-learn asks for."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.features.algebra import Array


class Learner(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor in double precision."""

    def _inputs(self, X: ArrayLike) -> Array:
        """Return (sample, input) to predict from, once it is known to suit the fit."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64)
