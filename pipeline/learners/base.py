"""What the learners share. Each is a dataclass of its settings, which is the constructor that scikit-learn asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.features.algebra import Array


def shared_columns(inputs: Sequence[NDArray]) -> NDArray[np.bool_]:
    """Mark the columns that are the same in several (sample, input) arrays, such as those of several regions."""
    shared = np.ones(inputs[0].shape[1], dtype=bool)
    for other in inputs[1:]:
        shared &= (other == inputs[0]).all(axis=0)
    return shared


def _is_plain(values: Any, ndim: int) -> bool:
    """Tell whether values are an array that scikit-learn's checks would return as it is."""
    is_array = type(values) is np.ndarray and values.dtype == np.float64 and values.ndim == ndim
    return is_array and values.size > 0 and bool(np.isfinite(values).all())


class Learner(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor in double precision.

    A run fits hundreds of small regressors, and scikit-learn's checks of their data take longer than most such fits.
    So plain arrays, which have no fault to report, go past them.
    """

    def _pairs(self, X: Any, y: Any, multi_output: bool = False) -> tuple[Array, Array]:
        """Return (sample, input) and (sample,) to fit, and note the number of inputs."""
        if _is_plain(X, 2) and _is_plain(y, 1) and len(X) == len(y) and not hasattr(self, "feature_names_in_"):
            self.n_features_in_ = X.shape[1]
            return X, y
        inputs, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True, multi_output=multi_output)
        return inputs, np.asarray(target, dtype=np.float64)

    def _inputs(self, X: Any) -> Array:
        """Return (sample, input) to predict from, once it is known to suit the fit."""
        suits = _is_plain(X, 2) and X.shape[1] == getattr(self, "n_features_in_", None)
        if suits and not hasattr(self, "feature_names_in_"):
            return X
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64)
