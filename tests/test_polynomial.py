import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from pipeline.learners.polynomial import Polynomial

X = np.random.default_rng(0).normal(5, 2, size=(60, 3))
Y = 1 - 1.4 * X[:, 0] ** 2 + 0.3 * X[:, 1] * X[:, 2]


def test_a_quadratic_is_recovered_beside_repeated_and_constant_predictors():
    padded = np.column_stack([X, X[:, 0], np.full(60, 0.1)])
    assert_allclose(Polynomial().fit(padded[:40], Y[:40]).predict(padded[40:]), Y[40:])


def test_the_penalty_is_ridge_on_standardised_terms():
    peer = make_pipeline(StandardScaler(), PolynomialFeatures(3), StandardScaler(), Ridge(7.0))
    assert_allclose(Polynomial(3, 7.0).fit(X, Y).predict(X), peer.fit(X, Y).predict(X))


def test_scikit_learn_conventions():
    check_estimator(Polynomial(), on_skip=None)
