"""Local tuning of a tree's constants by Levenberg-Marquardt steps."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._compiling import compiled, inlined
from pipeline.learners.gp._fitness import fit_tree, spare_row
from pipeline.learners.gp._language import CONSTANT
from pipeline.learners.gp._layout import MAX_TUNED, RESIDUAL, TARGET, WEIGHT, Plan, Table, Tree
from pipeline.learners.gp._trees import clone, measure_all, set_constant
from pipeline.learners.gp._vectors import moments

_STEPS = 4
# Near the square root of single precision's resolution, where a forward difference is most accurate.
_NUDGE = 1e-3


@compiled
def _residual(tree: Tree, table: Table, plan: Plan, out: int) -> None:
    """Write the errors in a row. The scaling is fitted afresh, so it needs no derivatives of its own."""
    _, slope, intercept, row = fit_tree(tree, table, plan)
    for sample in range(table.shape[1]):
        table[out, sample] = slope * table[row, sample] + intercept - table[TARGET, sample]


@inlined
def _normal_equations(
    tree: Tree, places: NDArray[np.int64], count: int, table: Table, plan: Plan, system: NDArray[np.float64]
) -> None:
    """Fill `system` with JᵀJ and, in the next column, Jᵀr."""
    first = spare_row(plan) + plan.max_size
    _residual(tree, table, plan, np.int64(RESIDUAL))
    for i in range(count):
        node = tree[places[i]]
        value = node["value"]
        node["value"] = value + _NUDGE * (abs(value) + 0.1)
        _residual(tree, table, plan, first + i)
        scale, node["value"] = np.float32(1) / (node["value"] - value), value
        for sample in range(table.shape[1]):
            table[first + i, sample] = (table[first + i, sample] - table[RESIDUAL, sample]) * scale
        for j in range(i + 1):
            system[i, j] = system[j, i] = moments(table, WEIGHT, first + i, first + j, 0.0)[2]
        system[i, count] = moments(table, WEIGHT, first + i, RESIDUAL, 0.0)[2]


@inlined
def _solve(system: NDArray[np.float64], count: int, damping: float) -> None:
    """Damp the system and eliminate all but its diagonal. It is positive definite, so it needs no pivoting."""
    for i in range(count):
        # The added term holds still a constant that has no effect, such as one that the scaling undoes.
        system[i, i] += damping * (system[i, i] + 1e-3)
    for i in range(count):
        for j in range(count):
            if j != i:
                factor = system[j, i] / system[i, i]
                for k in range(i, count + 1):
                    system[j, k] -= factor * system[i, k]


@compiled
def tune(
    tree: Tree,
    error: float,
    trial: Tree,
    table: Table,
    plan: Plan,
    places: NDArray[np.int64],
    system: NDArray[np.float64],
) -> float:
    """Move a tree's first MAX_TUNED constants while that lowers its error, and return the error."""
    length, count, damping = np.int64(tree[0]["length"]), np.int64(0), 1e-3
    for at in range(length):
        if tree[at]["code"] == CONSTANT and count < MAX_TUNED:
            places[count] = at
            count += 1
    for _ in range(_STEPS if count and error < math.inf else 0):
        _normal_equations(tree, places, count, table, plan, system)
        _solve(system, count, damping)
        clone(trial, tree)
        for i in range(count):
            set_constant(trial, places[i], tree[places[i]]["value"] - system[i, count] / system[i, i])
        measure_all(trial, length, plan.guarded)
        tried = fit_tree(trial, table, plan)[0]
        settled = abs(tried - error) <= 1e-4 * error
        if tried < error:
            clone(tree, trial)
        error, damping = min(error, tried), damping * (0.1 if tried < error else 30)
        if settled:
            break
    return error
