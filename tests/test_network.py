import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import check_estimator

from pipeline.errors import InputError
from pipeline.learners.network import NetworkEnsemble, _kernel
from pipeline.learners.pruned import Pruned


def curved(samples=200, seed=0, noise=0.1):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(samples, 4))
    return X, np.tanh(2 * X[:, 0]) - np.tanh(X[:, 1] + 1) + noise * rng.normal(size=samples)


@pytest.mark.parametrize("estimator", [NetworkEnsemble(members=2), Pruned(NetworkEnsemble(members=2, random_state=0))])
def test_follows_scikit_learn(estimator):
    rounding = {"check_sample_weight_equivalence_on_dense_data": "single precision; see test_weights_count_samples"}
    check_estimator(estimator, expected_failed_checks=rounding, on_skip=None)


@given(st.integers(1, 9), st.integers(1, 6), st.integers(1, 5), st.booleans(), st.sampled_from([0.5, 100.0]))
def test_gradient_matches_finite_differences(inputs, hidden, outputs, skip, scale):
    rng = np.random.default_rng(inputs)
    X, Y = rng.normal(size=(45, inputs)), rng.normal(size=(45, outputs))
    importance, counts = rng.uniform(size=Y.shape), rng.integers(0, 3, 45)
    split = hidden * (inputs + 1)
    weights = rng.normal(size=split + outputs * (hidden + 1 + skip * inputs))
    decay = rng.uniform(size=len(weights))

    def cost(w):
        below = np.column_stack([np.ones(len(X)), X])
        above = np.column_stack([np.tanh(below @ w[:split].reshape(hidden, -1).T), below if skip else below[:, 0]])
        squares = counts[:, None] * importance * (above @ w[split:].reshape(outputs, -1).T - Y) ** 2
        return squares.sum() / 2 + np.sum(decay * scale**2 * (w / scale) ** 2 / (1 + (w / scale) ** 2))

    f = np.float32
    problem = _kernel.gather(f(X), f(Y), f(importance), f(counts), hidden, f(decay), f(scale))
    gradient = np.empty(len(weights), f)
    assert _kernel.cost_and_gradient(problem, f(weights), gradient) == pytest.approx(cost(weights), rel=1e-5)
    differences = np.array([(cost(weights + h) - cost(weights - h)) / 2e-6 for h in 1e-6 * np.eye(len(weights))])
    np.testing.assert_allclose(gradient, differences, atol=1e-4 * np.abs(differences).max())


def test_fast_tanh_is_close_everywhere():
    values = np.float32([*np.linspace(-20, 20, 4001), 1e30, -1e30])
    expected = np.tanh(values)
    _kernel._tanh(values)
    np.testing.assert_allclose(values, expected, atol=1e-5)


def test_cost_is_equation_4_of_the_stored_weights():
    X, y = curved()
    net = NetworkEnsemble(members=3, weight_scale=1.0, skip=True, skip_decay=0.7, random_state=0).fit(X, y)

    def penalty(w):
        return (w**2 / (1 + w**2)).reshape(3, -1).sum(axis=1)

    errors = ((net.predict_members(X) - y) ** 2).sum(axis=1) / y.var() / 2
    penalties = 0.1 * penalty(net.hidden_weights_) + 2 * penalty(net.output_weights_) + 0.7 * penalty(net.skip_weights_)
    np.testing.assert_allclose(net.costs_, errors + penalties, rtol=1e-4)


def test_both_optimisers_reach_the_same_cost():
    fast, papers = (NetworkEnsemble(optimizer=name, random_state=0).fit(*curved()) for name in ("lbfgs", "momentum"))
    assert np.median(fast.costs_) == pytest.approx(np.median(papers.costs_), rel=0.01)
    assert fast.n_iter_ < papers.n_iter_


def test_learns_a_curve_in_any_units():
    X, y = curved()
    new, truth = curved(seed=1, noise=0)
    net = NetworkEnsemble(random_state=0).fit(1e5 + 100 * X, 300 + y / 1e3)
    assert net.score(1e5 + 100 * new, 300 + truth / 1e3) > 0.98
    assert net.hidden_outputs(new).shape == (20, 200, 3)


@pytest.mark.parametrize("skip", [False, True])
def test_is_bit_identical_across_threads_and_rows(skip):
    X, y = curved()
    with ThreadPoolExecutor(3) as pool:
        nets = list(pool.map(lambda _: NetworkEnsemble(bootstrap=True, skip=skip, random_state=1).fit(X, y), range(3)))
    whole = nets[0].predict(X)
    np.testing.assert_array_equal(nets[1].predict(np.asfortranarray(X)), whole)
    np.testing.assert_array_equal([nets[2].predict(row[None])[0] for row in X[:30]], whole[:30])


def test_weights_count_samples():
    X, y = curved()
    counts = np.random.default_rng(0).integers(0, 4, len(y))
    net = NetworkEnsemble(hidden=1, tol=0.0, random_state=0)
    repeated = net.fit(X.repeat(counts, axis=0), y.repeat(counts)).predict(X)
    weighted = net.fit(X, np.where(counts > 0, y, 1e30), sample_weight=counts).predict(X)
    np.testing.assert_allclose(weighted, repeated, atol=0.005)


def test_outputs_share_neurons_and_ignore_unknown_targets():
    X, y = curved()
    Y = np.column_stack([y, 10 - 3 * y])
    Y[100:, 1] = np.nan
    net = NetworkEnsemble(random_state=0).fit(X, Y)
    assert net.predict_members(X).shape == (20, 200, 2)
    assert np.sqrt(np.mean((net.predict(X)[100:, 1] - (10 - 3 * y[100:])) ** 2)) < 0.5
    Y[:, 1] = np.nan
    with pytest.raises(InputError, match="no known target"):
        net.fit(X, Y)


def test_skip_connection_extrapolates_a_line():
    X, _ = curved()
    net = NetworkEnsemble(skip=True, random_state=0).fit(X, X @ [1, -2, 0, 0.5])
    assert net.predict([[20, 0, 0, 0]]) == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize(("block", "likeness"), [(1, 0), (10, 0.9)])
def test_bootstrap_leaves_out_a_third_in_blocks(block, likeness):
    net = NetworkEnsemble(members=200, bootstrap=True, block=block)
    counts = net._draw(np.ones(305, bool), np.random.RandomState(0))
    assert (counts.sum(axis=1) == 305).all()
    assert (counts == 0).mean() == pytest.approx(np.exp(-1), abs=0.02)
    assert np.corrcoef(counts[:, 1:].ravel(), counts[:, :-1].ravel())[0, 1] == pytest.approx(likeness, abs=0.03)


@pytest.mark.parametrize("optimizer", ["lbfgs", "momentum"])
def test_constant_data_gives_the_constant(optimizer):
    net = NetworkEnsemble(optimizer=optimizer, random_state=0).fit(np.full((30, 2), 0.1), np.full(30, 0.7))
    np.testing.assert_allclose(net.predict([[0.1, 0.1], [5, -5]]), 0.7, atol=1e-3)


@pytest.mark.parametrize(
    "setting",
    [{"hidden": 0}, {"members": 2.5}, {"optimizer": "adam"}, {"hidden_decay": -1}, {"weight_scale": 0}, {"tol": "a"}],
)
def test_names_a_bad_setting(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        NetworkEnsemble(**setting).fit(*curved())


def test_pruned_forecaster_drops_useless_inputs():
    X, y = curved()
    pruned = Pruned(NetworkEnsemble(random_state=0)).fit(X, y)
    assert pruned.kept_.tolist() == [0, 1]
    np.testing.assert_array_equal(pruned.predict_members(X * [1, 1, 9, 9]), pruned.predict_members(X))
    assert pruned.score(*curved(seed=1, noise=0)) > 0.98
    with pytest.raises(InputError, match="threshold"):
        pruned.set_params(threshold=2).fit(X, y)


def test_the_run_that_compiles_gets_the_same_numbers_as_those_that_load_its_cache(tmp_path):
    program = """
import numpy as np
from pipeline.learners.network import NetworkEnsemble
X = np.random.default_rng(0).normal(size=(333, 11))
print(NetworkEnsemble(5, 4, bootstrap=True, random_state=0).fit(X, np.tanh(X[:, 0] * X[:, 1])).predict(X).tolist())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiling, loading = (subprocess.check_output([sys.executable, "-c", program], env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.nbc"))
    assert compiling == loading
