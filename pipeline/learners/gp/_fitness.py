"""The values and the error of a tree."""

import math

import numpy as np

from pipeline.learners.gp._compiling import compiled, inlined
from pipeline.learners.gp._language import CONSTANT, INPUT
from pipeline.learners.gp._layout import TARGET, WEIGHT, Plan, Table, Tree
from pipeline.learners.gp._trees import second
from pipeline.learners.gp._vectors import BY_SECOND, apply, chain, fill, misfit, moments

# A formula whose variance is below this share of its square is a constant with rounding errors.
_FLAT = 1e-9


@compiled
def combine(table: Table, code: int, out: int, a: int, b: int) -> None:
    """Set a row to a function of two others. Callers share this one copy of the vector loops, which compiles sooner."""
    apply(table, code, out, a, b)


@inlined
def row_of(tree: Tree, at: int, base: int) -> int:
    """Return the row that holds a node's values, if those of the tree start at row `base`."""
    return tree[at]["code"] if tree[at]["code"] >= INPUT else base + at


@compiled
def evaluate(tree: Tree, table: Table, base: int) -> int:
    """Evaluate a tree in the rows from `base` on, and return the row of its values."""
    for at in range(tree[0]["length"] - 1, -1, -1):
        code = np.int64(tree[at]["code"])
        if code < CONSTANT:
            combine(table, code, base + at, row_of(tree, at + 1, base), row_of(tree, second(tree, at), base))
        elif code == CONSTANT:
            fill(table, base + at, tree[at]["value"])
    return row_of(tree, np.int64(0), base)


@compiled
def differentiate(tree: Tree, at: int, argument: int, table: Table, base: int, out: int, outer: int) -> None:
    """Carry a tree's derivative by the function `at`, in row `outer`, down to one of its arguments, in row `out`."""
    a = row_of(tree, at + 1, base)
    b = row_of(tree, second(tree, at), base)
    chain(table, tree[at]["code"] + BY_SECOND * (argument != at + 1), out, outer, a, b, base + at)


@inlined
def parent_row(plan: Plan) -> int:
    """Return the first of the rows that hold the values of the parent's nodes."""
    return INPUT + plan.inputs


@inlined
def spare_row(plan: Plan) -> int:
    """Return the first row after those of the parent's nodes."""
    return parent_row(plan) + plan.max_size


@inlined
def error_of(table: Table, row: int, slope: float, intercept: float) -> float:
    """Return the mean squared error of a scaled row; infinity if any of its values is not finite."""
    error = misfit(table, WEIGHT, row, TARGET, slope, intercept)[0]
    return error if error < math.inf else math.inf


@compiled
def statistics(table: Table, row: int) -> tuple[float, float, float]:
    """Return a row's mean, its variance (0 if it is only rounding), and its covariance with the centred target."""
    # Sums of the distance from one of the values keep their precision when the mean is large.
    origin = table[row, 0]
    shift, square, covariance = moments(table, WEIGHT, row, TARGET, origin)
    mean = origin + shift
    variance = square - shift * shift
    return mean, variance if variance > _FLAT * mean * mean + 1e-30 else 0.0, covariance


@inlined
def is_admitted(tree: Tree, plan: Plan) -> bool:
    """Say whether a tree is bounded on all inputs within the guard's range, or there is no guard."""
    return not plan.guarded or math.isfinite(tree[0]["high"] - tree[0]["low"])


@compiled
def fit_tree(tree: Tree, table: Table, plan: Plan) -> tuple[float, float, float]:
    """Return a tree's error, slope and intercept. Scaling is by least squares (Keijzer 2003), to a centred target."""
    slope = 1.0
    intercept = 0.0
    if not is_admitted(tree, plan):
        return math.inf, slope, intercept
    row = evaluate(tree, table, spare_row(plan))
    if plan.scaling:
        mean, variance, covariance = statistics(table, row)
        slope = covariance / variance if variance else 0.0
        intercept = -slope * mean
    return error_of(table, row, slope, intercept), slope, intercept
