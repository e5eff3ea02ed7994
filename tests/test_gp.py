"""The genetic programming regressor, as its users meet it."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import make_friedman1
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import check_estimator

from pipeline.errors import InputError
from pipeline.learners.formula import simplified, symbols, written
from pipeline.learners.gp import GeneticProgramming
from pipeline.learners.gp._language import DIV, NAMES
from pipeline.learners.gp.runs import split
from pipeline.learners.gp.settings import check
from pipeline.learners.terms import term_values

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(200, 4))
Y = X[:, 0] * X[:, 1] + np.sin(X[:, 2]) + 0.3 * RANDOM.normal(size=200)


def small(**options):
    return GeneticProgramming(**{"population": 100, "generations": 10, "runs": 4, "random_state": 0} | options)


def to_formula(tree, names, digits):
    return written(simplified(tree, symbols(len(names))), names, digits)


def value_of(text, columns):
    """Evaluate a formula's text, with the protections written out as the manual gives them."""
    functions = {
        "div": lambda a, b: np.where(b == 0, 1, a / np.where(b == 0, 1, b)),
        "rlog": lambda a: np.log(np.where(a == 0, 1, abs(a))),
        "plog": lambda a: np.log(np.where(a <= 0, np.e, a)),
        "pexp": lambda a: np.exp(np.minimum(a, 10)),
        "psqrt": lambda a: abs(a) ** 0.5,
    }
    with np.errstate(all="ignore"):
        return eval(text, vars(np) | functions | dict(zip("abcd", columns, strict=False)))


def test_follows_scikit_learn():
    order = {"check_sample_weight_equivalence_on_dense_data": "the validation block counts rows, not weights"}
    check_estimator(small(population=50, generations=3, runs=2), expected_failed_checks=order, on_skip=None)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("equation", ["1 - 1.4*a**2 + 0.3*b", "3.9*a - 3.9*a**2"], ids=["henon", "logistic"])
def test_recovers_a_map_from_twelve_lags(equation, seed):
    values = [0.1, 0.2]
    for _ in range(160):
        values.append(value_of(equation, values[:-3:-1]))
    lags = np.column_stack([values[12 - lag : -lag] for lag in range(1, 13)])
    model = GeneticProgramming(functions=["add", "sub", "mul", "div"], keep=1, random_state=seed).fit(lags, values[12:])
    found = sympy.sympify(model.formulas(list("abcdefghijkl"))[0].text).args[0]
    difference = sympy.Poly(found - sympy.sympify(equation), *sympy.symbols("a b"))
    assert max(map(abs, difference.coeffs())) < 1e-4


def test_learns_a_noisy_rule_and_names_its_inputs():
    model = GeneticProgramming(random_state=0).fit(X[:150], Y[:150])
    assert np.mean((model.predict(X[150:]) - Y[150:]) ** 2) < 0.15
    assert model.input_usage()[:3].min() == 1 > model.input_usage()[3]


def test_validation_keeps_the_ensemble_from_fitting_noise():
    noises = np.random.default_rng(1).normal(size=(6, 100))
    held, free = (
        np.mean([small(runs=8, validation=share).fit(X[:100], noise).predict(X[100:]).var() for noise in noises])
        for share in (0.3, 0)
    )
    assert held < 0.8 * free


@pytest.mark.parametrize("method", [{}, {"batch": 64, "refinement": 0.5}])
def test_a_seed_fixes_the_result_whatever_the_threads(method):
    one, three, other = (small(**method, **options).fit(X, Y) for options in ({}, {"threads": 3}, {"random_state": 1}))
    assert one.trees_ == three.trees_ != other.trees_


def test_any_form_of_the_same_data_gives_the_same_model():
    frozen = Y.copy()
    frozen.flags.writeable = False
    forms = [(X.tolist(), Y.tolist()), (np.asfortranarray(X), frozen), (pd.DataFrame(X), np.repeat(Y, 2)[::2])]
    for inputs, target in forms:
        assert small().fit(inputs, target).trees_ == small().fit(X, Y).trees_


def test_a_prediction_depends_on_its_own_row_alone():
    model = small(runs=20, functions=NAMES).fit(X, Y)
    assert [model.predict(row[None])[0] for row in X[:20]] == model.predict(X)[:20].tolist()
    np.testing.assert_allclose(model.predict_members(X).mean(axis=0), model.predict(X))


@pytest.mark.parametrize("batch", [None, 48])
@pytest.mark.parametrize("weight", [np.ones(200), np.geomspace(1, 30, 200)], ids=["even", "weighted"])
def test_the_reported_errors_are_those_of_the_predictions(batch, weight):
    model = small(validation=40, gap=10, rotate=False, batch=batch).fit(X, 1000 + 50 * Y, weight)
    squares = (model.predict_members(X) - 1000 - 50 * Y) ** 2
    expected = [np.average(squares[:, part], axis=1, weights=weight[part]) for part in (slice(150), slice(160, None))]
    np.testing.assert_allclose(model.errors_.T, expected, rtol=1e-4)
    assert (np.diff(model.errors_[:, 1]) > -0.01 * model.errors_[1:, 1]).all()


@pytest.mark.parametrize("batch", [None, 48])
def test_weights_give_the_weighted_least_squares_fit(batch):
    weight = np.where(X[:, 3] > 0, 9.0, 1.0)
    target = X[:, 0] + np.sign(X[:, 3]) * X[:, 1]
    options = {"functions": ["add", "mul"], "max_size": 5, "refinement": 0.5, "validation": 0, "guard": None}
    model = small(**options, keep=1, batch=batch).fit(X[:, :2], target, weight)
    expected = LinearRegression().fit(X[:, :2], target, weight).predict(X[:, :2])
    np.testing.assert_allclose(model.predict(X[:, :2]), expected, atol=1e-3)


def test_samples_without_weight_are_left_out():
    spoiled = small().fit(X, np.r_[np.full(50, 1e9), Y[50:]], np.arange(200) >= 50)
    np.testing.assert_array_equal(spoiled.predict(X), small().fit(X[50:], Y[50:]).predict(X))
    with pytest.raises(ValueError, match="Negative values"):
        small().fit(X, Y, Y)


def test_refinement_on_batches_solves_friedmans_problem():
    inputs, target = make_friedman1(12_000, noise=1, random_state=0)
    options = {"runs": 3, "generations": 30, "max_size": 60, "max_depth": 20, "tournament": 10, "batch": 1024}
    model = small(**options, refinement=0.5).fit(inputs[:10_000], target[:10_000])
    assert np.mean((model.predict(inputs[10_000:]) - target[10_000:]) ** 2) < 1.2


@pytest.mark.parametrize("batch", [None, 48])
def test_the_gap_and_the_validation_samples_do_not_steer_the_search(batch):
    changed = np.r_[Y[:150], -Y[150:]]
    first, second = (small(runs=1, validation=40, gap=10, batch=batch).fit(X, target) for target in (Y, changed))
    assert first.front_trees_ == second.front_trees_
    assert first.trees_ != second.trees_


def test_blocks_rotate_over_the_record_unless_runs_compete():
    settings = check(small(runs=3, validation=4, gap=2).get_params())
    assert [split(20, settings, run)[1][0] for run in range(3)] == [16, 8, 0]
    assert split(20, settings, 1)[0].tolist() == [*range(6), *range(14, 20)]
    assert split(20, replace(settings, keep=1), 1)[1][0] == 16


def test_the_front_trades_size_for_error():
    model = small().fit(X, Y)
    assert len(model.formulas(front=True)) == len(model.front_sizes_) > 3
    assert (np.diff(model.front_sizes_) > 0).all()
    assert (np.diff(model.front_errors_[:, 0]) < 0).all()


def test_tuning_finds_a_constant_outside_the_random_ones():
    target = X[:, 0] + 7.123 * X[:, 1]
    options = {"functions": ["add", "mul"], "max_size": 5, "constants": (1, 2), "scaling": False, "keep": 1}
    tuned, untuned = (small(**options, tuning=count).fit(X, target).errors_[0, 0] for count in (20, 0))
    assert tuned < 1e-9 < 1 < untuned


@pytest.mark.parametrize("tolerance", [0.15, 1e9])
def test_agreement_saves_the_last_best_tree_whose_errors_are_close(tolerance):
    noise = np.random.default_rng(4).normal(size=60)
    options = {"runs": 1, "generations": 40, "validation": 30, "choice": "agreement", "tolerance": tolerance}
    model = small(**options, guard=None).fit(X[:60], noise)
    close = np.flatnonzero(model.history_.mean(axis=1) <= (1 + tolerance) * model.history_[:, 0])
    assert (close[-1] == 40) == (tolerance > 1)
    np.testing.assert_allclose(model.errors_[0], model.history_[close[-1]])


def test_the_guard_stops_a_blow_up_between_and_beyond_the_samples():
    inputs = np.r_[np.linspace(-2, -0.3, 40), np.linspace(0.3, 2, 40)][:, None]
    options = {"functions": ["add", "mul", "div", "exp"], "validation": 0}
    free, guarded = (small(**options, guard=guard).fit(inputs, 1 / inputs[:, 0]) for guard in (None, 0.25))
    between = np.linspace(-2, 2, 100_000)[:, None]
    assert np.abs(free.predict(between)).max() > 1000
    assert max(np.abs(term_values(tree, between.T)).max() for tree in guarded.trees_) < 50
    beyond = np.array([[0], [1e3], [-1e3], [1e300], [-1e300]])
    assert np.abs(guarded.predict_members(beyond)).max() <= 5 + 1e-9


@pytest.mark.parametrize("scaling", [True, False])
@pytest.mark.parametrize(("inputs", "target"), [(X, np.full(200, 3.0)), (0 * X, Y), (1e200 * X, Y)])
@pytest.mark.parametrize("method", [{}, {"batch": 64, "refinement": 0.5}])
def test_degenerate_data_gives_about_the_mean(inputs, target, scaling, method):
    predictions = small(scaling=scaling, **method).fit(inputs, target).predict(inputs)
    np.testing.assert_allclose(predictions, target.mean(), atol=0.2)


@pytest.mark.parametrize("guard", [None, 0.0])
def test_formulas_evaluate_to_the_predictions(guard):
    model = small(functions=NAMES, runs=8, guard=guard, validation=0).fit(X, Y)
    unseen = np.r_[3 * X, np.zeros((1, 4))]
    for formula, member in zip(model.formulas(list("abcd"), digits=17), model.predict_members(unseen), strict=True):
        np.testing.assert_allclose(value_of(formula.text, unseen.T), member, rtol=1e-7, atol=1e-9)


TREES = st.recursive(
    st.sampled_from(["x0", "x1", "0.0", "1.0", "-2.5"]),
    lambda below: (
        st.tuples(st.sampled_from(NAMES[: DIV + 1]), below, below) | st.tuples(st.sampled_from(NAMES[DIV + 1 :]), below)
    ).map(" ".join),
    max_leaves=8,
)


@given(st.lists(TREES, min_size=4, max_size=4))
def test_simplifying_keeps_the_protections(trees):
    columns = np.array([[0, 0, 1, -1, 0.5, -2], [0, 1, 0, -1, -0.25, 2]])
    for tree in trees:
        expected = term_values(tree, columns)
        if np.abs(expected).max() < 1e6:
            text = to_formula(tree, "ab", 17).text
            np.testing.assert_allclose(value_of(text, columns), expected, rtol=1e-8, atol=1e-8, err_msg=tree)


def test_formulas_are_simplified_and_explained():
    formula = to_formula("add mul 2.0 sub mul x0 x0 sub x1 x1 div x0 x1", "ab", 9)
    assert formula.text == "2*a**2 + div(a, b)"
    assert formula.definitions == ["div(a, b) = a / b, or 1 if b = 0"]
    assert set(NAMES) - {"add", "sub", "mul", "sin", "cos", "exp"} == {
        definition.split("(")[0] for name in NAMES[4:] for definition in to_formula(f"{name} div x0 x1", "ab", 9)[2]
    }


def test_names_stay_text():
    formula = to_formula("add x0 mul x1 x2", ["lambda", r"50% $\input{a_b}", "sin"], 9)
    assert formula.text == r'"lambda" + "50% $\\input{a_b}"*"sin"'
    assert r"\text{50\% \$\textbackslash{}input\{a\_b\}}" in formula.latex


def test_a_data_frame_names_the_inputs():
    model = small().fit(pd.DataFrame(X, columns=["wind", "heat", "c", "d"]), Y)
    assert "wind" in model.formulas()[0].text
    with pytest.raises(InputError, match="2 names for 4 inputs"):
        model.formulas(["a", "b"])
    assert "x0" in model.fit(X, Y).formulas()[0].text


def test_a_model_restored_from_json_predicts_without_numba():
    model = small().fit(X, Y)
    state = json.dumps({name: np.asarray(value).tolist() for name, value in vars(model).items()})
    script = (
        "import json, sys; from pipeline.learners.gp import GeneticProgramming; model = GeneticProgramming();"
        "vars(model).update(json.load(sys.stdin)); print(model.predict([[1, 2, 3, 4]])[0], 'numba' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], input=state, text=True, capture_output=True, check=True)
    assert printed.stdout.split() == [str(model.predict([[1, 2, 3, 4]])[0]), "False"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"functions": ["sine"]}, "did you mean 'sin'"),
        ({"population": 0}, "population=0"),
        ({"refinement": 0.5, "functions": ["add", "sin"]}, "put add and mul in functions"),
        ({"batch": 0}, "batch=0"),
        ({"refinement": 2}, "refinement=2"),
        ({"max_size": 10**6}, "max_size"),
        ({"initial_depth": [4, 2]}, "swap them"),
        ({"crossover": 0.9, "mutation": 0.9}, "more than 1"),
        ({"choice": "agreement", "validation": 0}, "set validation above 0"),
        ({"validation": 2.5}, "whole number"),
        ({"validation": 500}, "longer record"),
        ({"gap": 300}, "longer record"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        small(**options).fit(X, Y)
