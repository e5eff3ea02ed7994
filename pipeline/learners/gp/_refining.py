"""Refinement: a change to a tree that least squares guides.

A node n becomes n + c t or n (1 + c t), where t is a new term and c a constant. For a small c the tree's value changes
by c times a known direction: t, times the tree's derivative by n, times n in the second form. So one pass over the
samples gives the best c for a term, and the fall in the error, without building the child.
"""

import math

import numpy as np

from pipeline.learners.gp._compiling import compiled, copy, inlined
from pipeline.learners.gp._fitness import (
    combine,
    differentiate,
    evaluate,
    is_admitted,
    parent_row,
    row_of,
    spare_row,
    statistics,
)
from pipeline.learners.gp._language import ADD, CONSTANT, MUL
from pipeline.learners.gp._layout import DERIVATIVE, TARGET, WEIGHT, Plan, Table, Tree, Workspace
from pipeline.learners.gp._trees import below, clone, grow, pick, second, set_constant, set_input, uniform
from pipeline.learners.gp._vectors import fill, product_moments

# The nodes that each form adds, besides the term's.
_SUM_NODES = 3
_FACTOR_NODES = 5
_RANDOM_TERMS = 6
# A direction must differ from the tree's own value by this share of its square, or the fit is rounding error.
_NEW = 1e-4


@inlined
def _best_term(row: int, room: int, table: Table, plan: Plan, work: Workspace) -> float:
    """Try every input, or else a few random trees, as a term for the parent whose values are in `row`.

    Leave the best in ``work.terms[1]``, and return its constant, or NaN if no term helps.
    """
    mean = 0.0
    inverse_variance = 0.0
    slope = 1.0
    if plan.scaling:
        mean, variance, covariance = statistics(table, row)
        inverse_variance = 1 / variance
        slope = covariance / variance
    term = work.terms[0]
    constant = math.nan
    most = 0.0
    inputs = uniform(plan.state) < 0.5
    for i in range(plan.inputs if inputs else _RANDOM_TERMS):
        if inputs:
            set_input(term, 0, i, plan)
        else:
            grow(term, room, plan.mutation_depth, plan, work.pending)
        if is_admitted(term, plan):
            values = evaluate(term, table, spare_row(plan))
            total, square, with_target, with_parent = product_moments(table, WEIGHT, DERIVATIVE, values, TARGET, row)
            # Regress the target on the direction and, with scaling, also on the parent's value and an intercept.
            with_parent -= total * mean
            unexplained = square - plan.scaling * total * total - with_parent * with_parent * inverse_variance
            with_residual = with_target - slope * with_parent
            coefficient = with_residual / unexplained
            if unexplained > _NEW * square and coefficient * with_residual > most:
                most = coefficient * with_residual
                constant = coefficient / (slope - coefficient * with_parent * inverse_variance)
                clone(work.terms[1], term)
    return constant


@inlined
def _attach(graft: Tree, parent: Tree, at: int, as_factor: bool, constant: float, term: Tree) -> None:
    """Write n + c t, or n (1 + c t), in `graft`, where n is the parent's subtree at `at`."""
    graft[0]["code"] = MUL if as_factor else ADD
    copy(graft, 1, parent, at, parent[at]["length"])
    end = 1 + parent[at]["length"]
    if as_factor:
        graft[end]["code"] = ADD
        set_constant(graft, end + 1, 1.0)
        end += 2
    graft[end]["code"] = MUL
    set_constant(graft, end + 1, constant)
    copy(graft, end + 2, term, 0, term[0]["length"])
    graft[0]["length"] = end + 2 + term[0]["length"]


@inlined
def _prune(graft: Tree, parent: Tree, plan: Plan) -> int:
    """Make a graft of one argument of a random function, and return that function, or -1 if there is none."""
    if parent[0]["length"] == 1:
        return -1
    at = pick(parent, 1.0, plan.state)
    argument = at + 1 if uniform(plan.state) < 0.5 else second(parent, at)
    copy(graft, 0, parent, argument, parent[argument]["length"])
    return at


@compiled
def refine(parent: Tree, table: Table, plan: Plan, work: Workspace) -> int:
    """Fill `work.graft`, and return the node of the parent that it is to replace, or -1 if nothing was found.

    The table must hold the parent's values. A parent with no room for a term loses a branch, which makes room.
    """
    free = plan.max_size - parent[0]["length"]
    base = parent_row(plan)
    if free <= _SUM_NODES:
        return _prune(work.graft, parent, plan)
    row = row_of(parent, np.int64(0), base)
    at = below(plan.state, np.int64(parent[0]["length"]))
    derivative = np.int64(DERIVATIVE)
    fill(table, derivative, 1.0)
    above = np.int64(0)
    while above != at:
        argument = second(parent, above) if at >= second(parent, above) else above + 1
        differentiate(parent, above, argument, table, base, derivative, derivative)
        above = argument
    as_factor = free > _FACTOR_NODES and parent[at]["code"] != CONSTANT and uniform(plan.state) < 0.5
    if as_factor:
        combine(table, np.int64(MUL), derivative, derivative, row_of(parent, at, base))
    constant = _best_term(row, free - (_FACTOR_NODES if as_factor else _SUM_NODES), table, plan, work)
    if not math.isfinite(constant):
        return -1
    _attach(work.graft, parent, at, as_factor, constant, work.terms[1])
    return at
