"""The least-squares polynomial of Wang and Chen (2015)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin

from pipeline.features.algebra import Array, mean_and_scale, monomials, multiply_rows, one_thread
from pipeline.learners.base import Learner

# Singular values below this share of the largest belong to terms that repeat others.
_NEGLIGIBLE = 1e-9
# A penalty above this share of the terms' sum of squares leaves ten digits in the solution of the normal equations.
_SAFE_PENALTY = 1e-6


@dataclass(eq=False, repr=False)
class Polynomial(MultiOutputMixin, Learner):
    """A polynomial in all predictors, mixed terms included, fitted by least squares.

    Where terms repeat each other, the solution with the smallest coefficients is taken.

    Parameters
    ----------
    degree
        Degree of the polynomial.
    alpha
        Ridge penalty on the coefficients of the standardised terms, added to the sum of squared errors.

    Attributes
    ----------
    mean_, scale_ : (predictor,)
        What standardises the predictors.
    coef_ : (term,) or (target, term)
        Coefficients of the monomials of the standardised predictors.
    intercept_ : float or (target,)
        The constant term.
    """

    degree: int = 2
    alpha: float = 0.0

    def _terms(self, predictors: Array) -> Array:
        return monomials((predictors - self.mean_) / self.scale_, self.degree)

    def _solve(self, terms: Array, target: Array) -> Array:
        """Return the (term, ...) coefficients of standardised terms, for a target whose mean is zero."""
        # The normal equations are several times quicker, and as exact once the penalty outweighs their rounding.
        if self.alpha > _SAFE_PENALTY * terms.size:
            gram = terms.T @ terms + self.alpha * np.eye(terms.shape[1])
            return np.linalg.solve(gram, terms.T @ target).astype(np.float64)
        left, singular, right = np.linalg.svd(terms, full_matrices=False)
        kept = singular > _NEGLIGIBLE * max(singular[0], 1.0)
        gain = singular[kept] / (singular[kept] ** 2 + self.alpha)
        return ((target.T @ left[:, kept] * gain) @ right[kept]).T

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit (sample, predictor) to (sample,) or (sample, target)."""
        if self.degree < 1 or self.alpha < 0:
            raise ValueError(f"degree must be at least 1 and alpha at least 0, not {self.degree} and {self.alpha}")
        predictors, target = self._pairs(X, y, multi_output=True)
        self.mean_, self.scale_ = mean_and_scale(predictors)
        terms = self._terms(predictors)
        mean, scale = mean_and_scale(terms)
        with one_thread():
            self.coef_ = self._solve((terms - mean) / scale, target - target.mean(axis=0)).T / scale
            self.intercept_ = target.mean(axis=0) - self.coef_ @ mean
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return (sample,) or (sample, target), as in fitting."""
        terms = self._terms(self._inputs(X))
        values = multiply_rows(terms, np.atleast_2d(self.coef_).T) + self.intercept_
        return values if self.coef_.ndim == 2 else values[:, 0]
