"""Local tuning of a tree's constants by Levenberg-Marquardt steps."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._compiling import compiled, inlined
from pipeline.learners.gp._fitness import combine, differentiate, fit_tree, spare_row, statistics
from pipeline.learners.gp._language import CONSTANT, INPUT, MUL, SUB
from pipeline.learners.gp._layout import MAX_TUNED, RESULT, TARGET, WEIGHT, Plan, Table, Tree, Workspace
from pipeline.learners.gp._trees import clone, measure, second, set_constant
from pipeline.learners.gp._vectors import fill, product

_STEPS = 4
# Tuning stops after a step that changes the error by less than this share.
_SETTLED = 1e-4


@inlined
def _derivatives(tree: Tree, slope: float, table: Table, plan: Plan) -> int:
    """Find the scaled tree's derivative by each function and constant, from the root down. Return their first row."""
    first = spare_row(plan) + plan.max_size
    fill(table, first, slope)
    for at in range(tree[0]["length"]):
        if tree[at]["code"] < CONSTANT:
            other = second(tree, at)
            if tree[at + 1]["code"] < INPUT:
                differentiate(tree, at, at + 1, table, spare_row(plan), first + at + 1, first + at)
            if other != at + 1 and tree[other]["code"] < INPUT:
                differentiate(tree, at, other, table, spare_row(plan), first + other, first + at)
    return first


@compiled
def _set_column(table: Table, out: int, row: int, scaling: bool) -> None:
    """Copy a row. With scaling its mean is removed, because the intercept takes up any change of the mean."""
    fill(table, RESULT, statistics(table, row)[0] if scaling else 0.0)
    combine(table, np.int64(SUB), out, row, np.int64(RESULT))


@inlined
def _normal_equations(tree: Tree, count: int, slope: float, table: Table, plan: Plan, work: Workspace) -> None:
    """Fill the upper triangle of the first system with the products of the least-squares problem's columns.

    The columns are the tree's value, whose coefficient is the scaling's slope; its derivatives by the `count`
    constants in `work.pending`; and the residual. The table must hold the values of the tree's nodes.
    """
    derivatives = _derivatives(tree, slope, table, plan)
    first = derivatives + plan.max_size
    last = count + 1
    system = work.system[0]
    _set_column(table, first, spare_row(plan), plan.scaling)
    for i in range(count):
        _set_column(table, first + 1 + i, derivatives + work.pending[i], plan.scaling)
    residual = first + last
    combine(table, np.int64(MUL), residual, first, derivatives)
    combine(table, np.int64(SUB), residual, residual, np.int64(TARGET))
    for i in range(last):
        for j in range(i, last + 1):
            system[i, j] = product(table, WEIGHT, first + i, first + j)[0]


@inlined
def _solve(systems: NDArray[np.float64], first: int, last: int, damping: float) -> None:
    """Solve for the unknowns from `first` to before `last`, and leave them in column `last` of the second system."""
    system = systems[1]
    for i in range(first, last):
        for j in range(i, last + 1):
            system[i, j] = systems[0, i, j]
        # The slope is not damped. The added term holds still a constant that has no effect.
        system[i, i] += damping * (system[i, i] + 1e-3) if i else 0.0
    # The matrix is symmetric and positive definite, so elimination needs one triangle and no pivoting.
    for i in range(first, last):
        for j in range(i + 1, last):
            factor = system[i, j] / system[i, i]
            for k in range(j, last + 1):
                system[j, k] -= factor * system[i, k]
    for i in range(last - 1, first - 1, -1):
        for j in range(i + 1, last):
            system[i, last] -= system[i, j] * system[j, last]
        system[i, last] /= system[i, i]


@compiled
def tune(tree: Tree, table: Table, plan: Plan, work: Workspace) -> float:
    """Move a tree's first MAX_TUNED constants while that lowers its error, and return the error."""
    length = np.int64(tree[0]["length"])
    count = np.int64(0)
    places = work.pending
    trial = work.graft
    for at in range(length):
        if tree[at]["code"] == CONSTANT and count < MAX_TUNED:
            places[count] = at
            count += 1
    error, slope, _ = fit_tree(tree, table, plan)
    damping = 1e-3
    moved = True
    for _ in range(_STEPS if count and slope and error < math.inf else 0):
        if moved:
            _normal_equations(tree, count, slope, table, plan, work)
        _solve(work.system, 0 if plan.scaling else 1, count + 1, damping)
        clone(trial, tree)
        for i in range(count):
            set_constant(trial, places[i], tree[places[i]]["value"] - work.system[1, 1 + i, count + 1])
        measure(trial, length, plan.guarded)
        tried, slope, _ = fit_tree(trial, table, plan)
        moved = tried < error
        settled = abs(tried - error) <= _SETTLED * error
        if moved:
            clone(tree, trial)
        error = min(error, tried)
        damping = damping * (0.1 if moved else 30)
        if settled:
            break
    return error
