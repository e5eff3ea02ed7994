"""The compiled search against plain NumPy, and the properties of its operators."""

import numpy as np
import pytest
from numba import njit

from pipeline.learners.gp import GeneticProgramming, _compiling
from pipeline.learners.gp._breeding import tournament_rank
from pipeline.learners.gp._language import CONSTANT, DIV, INPUT, NAMES, to_text
from pipeline.learners.gp._layout import DERIVATIVE, RESULT, WEIGHT, new_outcome, new_table, new_workspace
from pipeline.learners.gp._search import evolve
from pipeline.learners.gp._vectors import BY_SECOND, MAX_ANGLE, MAX_EXPONENT, apply, chain
from pipeline.learners.gp.runs import Problem, Samples
from pipeline.learners.gp.settings import check
from pipeline.learners.terms import FUNCTIONS, interpret, term_values

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(37, 3)).astype(np.float32).astype(float)
X[:3] = [[0, 0, 1], [-1, 0, 0], [1, 1, 1]]
Y = X[:, 0] * X[:, 1] + RANDOM.normal(size=37)
UNPROTECTED = {"guard": None, "scaling": False, "tuning": 0, "parsimony": 0, "validation": 0}


@njit
def apply_to_inputs(table, code):
    apply(table, code, RESULT, INPUT, INPUT + 1)


@njit
def differentiate_by_input(table, code, by_second):
    chain(table, code + BY_SECOND * by_second, DERIVATIVE, WEIGHT, INPUT, INPUT + 1, RESULT)


def table_of(inputs):
    return new_table(inputs, np.zeros(len(inputs)), np.ones(len(inputs)), 1)


def compiled(name, a, b=0.0):
    inputs = np.column_stack(np.broadcast_arrays(a, b))
    table = table_of(inputs)
    apply_to_inputs(table, NAMES.index(name))
    return table[RESULT, : len(inputs)]


def plain(name, a, b):
    return term_values(f"{name} x0 x1" if NAMES.index(name) <= DIV else f"{name} x0", np.array([a, b], float))


def last_generation(inputs=X, target=Y, **options):
    """Run the kernel, and return the trees that it ends with and their errors."""
    settings = check(GeneticProgramming(**{"functions": NAMES, "population": 400} | options).get_params())
    samples = Samples(inputs, target, np.ones(len(target)), np.array([inputs.min(axis=0), inputs.max(axis=0)]))
    problem = Problem(samples, settings, 0, 1)
    table = problem.table(np.arange(len(target)))
    batch = problem.table(np.arange(settings.batch)) if settings.batch < len(target) else table
    work = new_workspace(settings.population, settings.max_size)
    evolve(table, batch, table.copy(), problem.plan, work, new_outcome(settings.max_size, settings.generations))
    return work.trees[settings.generations % 2], work.errors[settings.generations % 2]


def shape(tree):
    """Return the size and the depth of a stored tree, counted afresh."""
    above = dict.fromkeys(NAMES, lambda *below: 1 + max(below))
    return len(tree.split()), interpret(tree, [0] * 3, above, lambda _: 0)


@pytest.mark.parametrize("name", NAMES)
def test_each_function_agrees_with_numpy_to_single_precision(name):
    limit = {"sin": MAX_ANGLE, "cos": MAX_ANGLE, "exp": MAX_EXPONENT, "pexp": MAX_EXPONENT}.get(name, 1e18)
    random = np.random.default_rng(1)
    a, b = (random.choice([-1, 1], (2, 20000)) * np.geomspace(1e-8, limit, 20000)).astype(np.float32)
    b = random.permutation(b)
    absolute = 1e-6 if name in ("sin", "cos") else 0
    np.testing.assert_allclose(compiled(name, a, b), plain(name, a, b), rtol=5e-7, atol=absolute)


@pytest.mark.parametrize(
    ("name", "a", "b", "expected"),
    [
        ("div", 3, 0.0, 1),
        ("div", 3, -0.0, 1),
        ("div", 0, 0, 1),
        ("div", 1, 1e-30, 1e30),
        ("rlog", 0, 0, 0),
        ("rlog", -np.e, 0, 1),
        ("rlog", 1e-30, 0, np.log(1e-30)),
        ("plog", 0, 0, 1),
        ("plog", -1e-30, 0, 1),
        ("plog", 1e-30, 0, np.log(1e-30)),
        ("plog", 1, 0, 0),
        ("psqrt", -4, 0, 2),
        ("psqrt", 0, 0, 0),
        ("pexp", 10, 0, np.exp(10)),
        ("pexp", 10.001, 0, np.exp(10)),
        ("pexp", np.inf, 0, np.exp(10)),
        ("pexp", 9.5, 0, np.exp(9.5)),
    ],
)
def test_protections_at_their_edges(name, a, b, expected):
    assert compiled(name, [a], [b])[0] == pytest.approx(expected, rel=1e-6)
    assert plain(name, [a], [b])[0] == pytest.approx(expected)


def test_what_single_precision_cannot_resolve_is_not_a_number():
    for name, a in [("sin", 1e6), ("cos", -np.inf), ("exp", 100), ("exp", -100), ("rlog", 1e-44), ("plog", np.inf)]:
        assert np.isnan(compiled(name, [a])[0]), name
    assert all(np.isnan(compiled(name, [np.nan], [1.0])[0]) for name in NAMES)


@pytest.mark.parametrize(("name", "argument"), [(name, 0) for name in NAMES] + [(name, 1) for name in NAMES[: DIV + 1]])
def test_derivatives_agree_with_finite_differences(name, argument):
    inputs = np.column_stack([np.linspace(-12, 12, 32), np.linspace(3, -2, 32)])
    table = table_of(inputs)
    apply_to_inputs(table, NAMES.index(name))
    differentiate_by_input(table, NAMES.index(name), bool(argument))
    step = 1e-6 * np.eye(2)[argument]
    expected = (plain(name, *(inputs + step).T) - plain(name, *(inputs - step).T)) / 2e-6
    np.testing.assert_allclose(32 * table[DERIVATIVE], expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("generations", "refinement"), [(0, 0), (1, 0), (6, 0), (6, 0.5)])
def test_errors_of_random_trees_and_of_their_children_agree_with_numpy(generations, refinement):
    options = {"generations": generations, "refinement": refinement, "initial_depth": (1, 4), "tournament": 2}
    trees, errors = last_generation(**UNPROTECTED, **options)
    checked = 0
    for tree, error in zip(map(to_text, trees), errors, strict=True):
        if np.isfinite(error):
            exact = np.mean((term_values(tree, X.T) - Y) ** 2)
            # Rounding after each function shows how far single precision can be from double on this tree.
            rounding = {name: lambda *a, f=f: f(*a) * (1 + 2e-7) for name, f in FUNCTIONS.items()}
            with np.errstate(all="ignore"):
                nudged = np.mean((interpret(tree, X.T, rounding, np.float64) - Y) ** 2)
            if abs(nudged - exact) < 2e-5 * exact:
                assert error == pytest.approx(exact, rel=1e-3), tree
                checked += 1
    assert checked > 340


@pytest.mark.parametrize("scaling", [True, False])
def test_every_tree_is_scored_on_its_generations_batch(scaling):
    random = np.random.default_rng(3)
    inputs, target = random.normal(size=(80, 3)), np.linspace(-1, 1, 80)
    options = {"functions": ["add", "mul"], "batch": 32, "generations": 2, "crossover": 0.2, "refinement": 0.3}
    trees, errors = last_generation(inputs, target, **UNPROTECTED | options | {"scaling": scaling, "tuning": 3})
    third = np.r_[64:80, :16]
    for tree, error in zip(map(to_text, trees), errors, strict=True):
        values = term_values(tree, inputs[third].T)
        if scaling:
            design = np.column_stack([values, np.ones(32)])
            values = design @ np.linalg.lstsq(design, target[third])[0]
        unit = target.var() if scaling else 1
        assert error * unit == pytest.approx(np.mean((values - target[third]) ** 2), rel=1e-3), tree


@pytest.mark.parametrize("scaling", [True, False])
def test_one_refinement_finds_a_missing_term_and_its_constant(scaling):
    options = {"initial_depth": (0, 0), "generations": 1, "refinement": 1, "scaling": scaling}
    _, errors = last_generation(X, X[:, 0] + 7.123 * X[:, 1], **UNPROTECTED | options, max_size=5)
    assert errors.min() < 1e-9


@pytest.mark.parametrize("refinement", [0, 0.5])
def test_children_keep_the_limits_and_know_their_shape(refinement):
    limits = {"max_size": 12, "max_depth": 4, "mutation_depth": (0, 10)}
    trees, _ = last_generation(**UNPROTECTED, **limits, generations=15, refinement=refinement)
    shapes = np.array([shape(to_text(tree)) for tree in trees])
    assert shapes.max(axis=0).tolist() == [12, 4]
    np.testing.assert_array_equal(shapes, np.column_stack([trees[:, 0]["length"], trees[:, 0]["height"]]))


@pytest.mark.parametrize("refinement", [0, 0.5])
def test_the_guard_admits_only_trees_that_stay_within_their_bounds(refinement):
    trees, errors = last_generation(generations=2, refinement=refinement, guard=0, validation=0, tournament=1)
    points = np.random.default_rng(2).uniform(X.min(axis=0), X.max(axis=0), (2000, 3)).T
    assert 100 < np.isfinite(errors).sum() < len(errors)
    for tree in trees[np.isfinite(errors)]:
        values, low, high = term_values(to_text(tree), points), tree[0]["low"], tree[0]["high"]
        slack = 1e-4 * max(abs(low), abs(high), 1)
        assert low - slack <= values.min() <= values.max() <= high + slack, to_text(tree)


def test_ranking_repeats_last_keeps_the_population_varied():
    varied, cloned = (
        last_generation(distinct=distinct, generations=30, tournament=20)[1] for distinct in (True, False)
    )
    assert len(np.unique(varied.round(5))) > len(np.unique(cloned.round(5)))


def test_insertion_only_adds_to_a_tree():
    options = {"initial_depth": (0, 0), "crossover": 0, "mutation": 1, "generations": 1, "max_size": 9}
    inserted, replaced = (last_generation(**UNPROTECTED, **options, insertion=share)[0] for share in (1, 0))
    assert (inserted[:-1, 0]["length"] > 1).all()
    assert (replaced[:, 0]["length"] == 1).all()


def test_whole_constants_cover_their_range():
    trees, _ = last_generation(generations=0, constants=(-2, 2), whole_constants=True, validation=0)
    assert set(trees["value"][trees["code"] == CONSTANT].tolist()) == {-2, -1, 0, 1, 2}


def test_tournament_winners_are_distributed_as_the_best_of_the_entrants():
    draw = njit(lambda state, population, entrants: tournament_rank(state, population, entrants))
    state = np.array([3], np.uint64)
    ranks = np.array([draw(state, 3000, 200) for _ in range(20000)])
    limits = np.array([1, 5, 15, 60])
    np.testing.assert_allclose((ranks[:, None] < limits).mean(axis=0), 1 - (1 - limits / 3000) ** 200, atol=0.01)


def test_the_guards_limits_are_the_targets_widened_range():
    model = GeneticProgramming(runs=1, generations=0).fit(X, np.linspace(1, 5, len(X)))
    assert model.limits_ == [0, 6]


def test_a_change_in_any_compiled_file_renames_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(_compiling, "__file__", str(tmp_path / "_compiling.py"))

    def name(source):
        (tmp_path / "_callee.py").write_text(source)
        return _compiling.kernel(lambda: 0).py_func.__qualname__

    assert name("old") == name("old") != name("new")
