import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from pipeline.learners.baselines import Climatology, Persistence
from pipeline.learners.lim import LinearInverseModel
from pipeline.learners.linear import SeasonalRidge
from pipeline.learners.polynomial import Polynomial
from pipeline.learners.residual import Corrected

ANGLE = 2 * np.pi * np.arange(600) / 12
CYCLE = np.column_stack([np.sin(ANGLE), np.cos(ANGLE)])
NOISE = np.random.default_rng(0).normal(size=(600, 3))
ROWS_ARE_MONTHS = dict.fromkeys(
    [
        "check_methods_sample_order_invariance",
        "check_methods_subset_invariance",
        "check_sample_weight_equivalence_on_dense_data",
        "check_regressors_train",
    ],
    "rows are consecutive months, and a prediction is for a later one",
)


@pytest.mark.parametrize(
    ("learner", "excused"),
    [
        (Persistence(), None),
        (Climatology(), None),
        (SeasonalRidge(), None),
        (Corrected(SeasonalRidge(), Polynomial(1)), None),
        (LinearInverseModel(), ROWS_ARE_MONTHS),
    ],
)
def test_scikit_learn_conventions(learner, excused):
    check_estimator(learner, expected_failed_checks=excused, on_skip=None)
    assert make_pipeline(StandardScaler(), learner).fit(NOISE, NOISE[:, 0]).predict(NOISE).shape == (600,)


def test_baselines():
    np.testing.assert_array_equal(Persistence().fit(NOISE, ANGLE).predict(NOISE), NOISE[:, 0])
    np.testing.assert_array_equal(Climatology().fit(NOISE, ANGLE).predict(NOISE), 0)


def test_ridge_agrees_with_scikit_learn_and_tightens_with_lead():
    weight, target = np.linspace(0.1, 1, 600), NOISE @ [1, 2, 3] + CYCLE[:, 0]
    theirs = Ridge(alpha=30, fit_intercept=False).fit(NOISE, target, sample_weight=weight)
    np.testing.assert_allclose(SeasonalRidge(alpha=5, lead=6).fit(NOISE, target, weight).coef_, theirs.coef_, 1e-6)


def test_ridge_finds_a_seasonal_coefficient():
    target = (1 + 2 * CYCLE[:, 0] - 3 * CYCLE[:, 1]) * NOISE[:, 0]
    ridge = SeasonalRidge(0, 0, seasonal=True).fit(np.column_stack([NOISE[:, 0], CYCLE]), target)
    np.testing.assert_allclose(ridge.coef_, [1, 2, -3], atol=1e-6)


def test_the_inverse_model_follows_a_seasonal_oscillator_for_a_year_and_a_half():
    turn = np.array([[np.cos(0.2), np.sin(0.2)], [-np.sin(0.2), np.cos(0.2)]])
    state = [np.array([1.0, 0.0])]
    for sine, cosine in CYCLE[:-1]:
        state.append((1 + 0.1 * sine - 0.05 * cosine) * turn @ state[-1])
    inputs = np.column_stack([state, CYCLE])
    model = LinearInverseModel(0, 0, memory=[], lead=18, seasonal=True).fit(inputs[:400], inputs[:400, 0])
    np.testing.assert_allclose(model.predict(inputs)[400:-18], inputs[418:, 0], atol=1e-5)


def test_memory_recovers_an_oscillation_from_one_of_its_two_variables():
    wave = np.sin(0.2 * np.arange(600))
    weight = np.arange(600) > 1  # The first step would take the unknown past for zero.
    model = LinearInverseModel(0, 0, 0, memory=[1], lead=12).fit(wave[:, None], wave, weight)
    np.testing.assert_allclose(model.predict(wave[:, None])[1:-12], wave[13:], atol=1e-3)


def test_a_correction_supplies_its_share_of_what_the_base_misses():
    square = NOISE[:, 1] ** 2
    whole = Corrected(SeasonalRidge(), Polynomial(2), share=1, latest=100).fit(NOISE, NOISE[:, 0] + square)
    half = Corrected(SeasonalRidge(), Polynomial(2), share=0.5).fit(NOISE, NOISE[:, 0] + square)
    np.testing.assert_allclose(whole.predict(NOISE), NOISE[:, 0] + square, atol=1e-9)
    np.testing.assert_allclose(half.predict(NOISE), (whole.predict(NOISE) + half.base_.predict(NOISE)) / 2, atol=1e-9)
    np.testing.assert_allclose(half.predict_members(NOISE), [half.predict(NOISE)])


@pytest.mark.parametrize("own", [[], [1], [0, 2]])
def test_inverse_models_that_are_fitted_together_get_what_each_would_alone(own):
    random = np.random.default_rng(0)
    inputs = [np.hstack([NOISE, CYCLE]) for _ in range(3)]
    for each in inputs:
        each[:, own] = random.normal(size=(600, len(own)))
    targets = [each[:, 1] for each in inputs]
    weight = random.uniform(size=600)
    models = [LinearInverseModel(seasonal=True, lead=3) for _ in inputs]
    LinearInverseModel.fit_together(models, inputs, targets, weight)
    for model, X, y in zip(models, inputs, targets, strict=True):
        alone = LinearInverseModel(seasonal=True, lead=3).fit(X, y, weight)
        np.testing.assert_allclose(model.predict(X), alone.predict(X), atol=1e-12)
