"""The generation loop of one run."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._compiling import compiled, inlined, kernel
from pipeline.learners.gp._fitness import error_of, evaluate, evaluate_child, fit_row, fit_tree, is_admitted, spare_row
from pipeline.learners.gp._language import CONSTANT
from pipeline.learners.gp._layout import (
    INTERCEPT,
    MAX_TUNED,
    NODE,
    SLOPE,
    TRAINING,
    VALIDATION,
    Outcome,
    Plan,
    Primitives,
    Table,
    Tree,
)
from pipeline.learners.gp._trees import clone, descend, grow, measure, other_function, pick, splice, uniform, wrap
from pipeline.learners.gp._tuning import tune

_CROSSOVER_TRIES = 8
# Errors that differ by a smaller share than this differ only by rounding.
_SAME = 1e-6
_COPIED, _GRAFTED, _RENAMED = range(3)


class Workspace(NamedTuple):
    """A run's memory. The first axis of `trees` and `errors` holds this generation and the next."""

    trees: Tree
    errors: NDArray[np.float64]
    scores: NDArray[np.float64]
    births: NDArray[np.int64]
    graft: Tree
    path: NDArray[np.int64]
    known: NDArray[np.bool_]
    system: NDArray[np.float64]


def new_workspace(population: int, max_size: int) -> Workspace:
    """Allocate all that a run needs."""
    return Workspace(
        np.zeros((2, population, max_size), NODE),
        np.empty((2, population)),
        np.empty(population),
        np.empty(population, np.int64),
        np.zeros(max_size, NODE),
        np.empty(max_size + MAX_TUNED, np.int64),
        np.empty(max_size, np.bool_),
        np.empty((MAX_TUNED, MAX_TUNED + 1)),
    )


@inlined
def tournament_rank(state: NDArray[np.uint64], population: int, entrants: int) -> int:
    """Draw the rank of a tournament's winner: the least of `entrants` uniform ranks, from its own distribution."""
    return min(int(population * (1 - math.exp(math.log(1 - uniform(state)) / entrants))), population - 1)


@inlined
def _vary(
    child: Tree, parent: Tree, mates: Tree, order: NDArray[np.int64], plan: Plan, draws: Primitives, work: Workspace
) -> tuple[int, int]:
    """Make a child. Return how it came about, and the depth of the change, whose way down is in `work.path`."""
    state, chance, free = draws.state, uniform(draws.state), plan.max_size - parent[0]["length"]
    donor, start, at = work.graft, 0, 0
    if chance < plan.crossover:
        donor = mates[order[tournament_rank(state, len(order), plan.tournament)]]
        for _ in range(_CROSSOVER_TRIES):
            at, start = pick(parent, plan.inner_crossover, state), pick(donor, plan.inner_crossover, state)
            if donor[start]["length"] <= free + parent[at]["length"]:
                break
    elif chance < plan.crossover + plan.mutation:
        at = pick(parent, plan.inner_mutation, state)
        inner = parent[at]["code"] < CONSTANT
        if free >= 2 and plan.insertion and uniform(state) < plan.insertion:
            wrap(donor, parent, at, plan, draws, work.path)
        elif inner and uniform(state) < plan.point_mutation:
            clone(child, parent)
            child[at]["code"] = other_function(np.int64(parent[at]["code"]), draws)
            measure(child, at, plan.guarded)
            return _RENAMED, descend(parent, at, work.path)
        else:
            grow(donor, free + parent[at]["length"] if inner else 1, plan.mutation_depth, plan, draws, work.path)
    else:
        return _COPIED, 0
    depth = descend(parent, at, work.path)
    if donor[start]["length"] > free + parent[at]["length"] or depth + donor[start]["height"] > plan.max_depth:
        return _COPIED, 0
    splice(child, parent, at, donor, start)
    return _GRAFTED, depth


@inlined
def _count(effort: NDArray[np.int64], tree: Tree, computed: int) -> None:
    effort[0] += 1
    effort[1] += tree[0]["length"]
    effort[2] += computed


@compiled
def _breed(
    side: int,
    order: NDArray[np.int64],
    table: Table,
    plan: Plan,
    draws: Primitives,
    work: Workspace,
    effort: NDArray[np.int64],
) -> None:
    """Breed the next generation, one parent's children after another so that they share its nodes' values."""
    parents, children, errors = work.trees[side], work.trees[1 - side], work.errors[1 - side]
    population = len(order)
    for rank in range(population):
        work.births[rank] = 0
    for _ in range(population - 1):
        work.births[tournament_rank(draws.state, population, plan.tournament)] += 1
    # The best tree survives in the last place, where it loses ties: equally good children let the search drift.
    clone(children[population - 1], parents[order[0]])
    errors[population - 1] = work.errors[side, order[0]]
    born = 0
    for rank in range(population):
        parent = parents[order[rank]]
        for at in range(parent[0]["length"] if work.births[rank] else 0):
            work.known[at] = False
        for _ in range(work.births[rank]):
            child = children[born]
            origin, depth = _vary(child, parent, parents, order, plan, draws, work)
            if origin == _COPIED:
                clone(child, parent)
                errors[born] = work.errors[side, order[rank]]
            else:
                for level in range(depth - 1, -1, -1):
                    measure(child, work.path[level], plan.guarded)
                errors[born] = math.inf
                if is_admitted(child, plan):
                    grafted = origin == _GRAFTED
                    row, computed = evaluate_child(child, parent, work.path, depth, grafted, table, plan, work.known)
                    errors[born] = fit_row(table, row, plan.scaling)[0]
                    _count(effort, child, computed)
            born += 1


@compiled
def _score(trees: Tree, errors: NDArray[np.float64], plan: Plan, scores: NDArray[np.float64], outcome: Outcome) -> None:
    """Weigh each tree's error by its size, and keep it if it is the best yet of that size."""
    for i in range(len(errors)):
        size = trees[i, 0]["length"]
        scores[i] = max(errors[i], plan.error_floor) * (1 + plan.parsimony * size)
        if errors[i] < outcome.reports[size, TRAINING]:
            outcome.reports[size, TRAINING] = errors[i]
            clone(outcome.trees[size], trees[i])


@compiled
def _demote_repeats(order: NDArray[np.int64], errors: NDArray[np.float64], spare: NDArray[np.int64]) -> None:
    """Rank last each tree that only repeats the error of the one before it, so that clones cannot take over."""
    kept, repeats, previous = 0, 0, -1.0
    for i in order:
        if abs(errors[i] - previous) < _SAME * min(errors[i], previous):
            spare[repeats] = i
            repeats += 1
        else:
            order[kept], previous = i, errors[i]
            kept += 1
    for i in range(repeats):
        order[kept + i] = spare[i]


@compiled
def _report(tree: Tree, table: Table, held: Table, plan: Plan, report: NDArray[np.float64]) -> None:
    report[TRAINING], slope, intercept, _ = fit_tree(tree, table, plan)
    report[VALIDATION] = error_of(held, evaluate(tree, np.int64(0), held, spare_row(plan)), slope, intercept)
    report[SLOPE], report[INTERCEPT] = slope, intercept


@compiled
def _report_front(table: Table, held: Table, plan: Plan, outcome: Outcome) -> None:
    """Report on the saved tree and on each tree that beats all smaller ones."""
    least = math.inf
    _report(outcome.trees[0], table, held, plan, outcome.reports[0])
    for size in range(1, plan.max_size + 1):
        if outcome.reports[size, TRAINING] < least:
            least = outcome.reports[size, TRAINING]
            _report(outcome.trees[size], table, held, plan, outcome.reports[size])
        else:
            outcome.reports[size, TRAINING] = math.inf


@kernel
def evolve(table: Table, held: Table, plan: Plan, draws: Primitives, work: Workspace, outcome: Outcome) -> None:
    """Run one search on the training table, watching the error on the held-out one."""
    for i in range(len(work.scores)):
        tree = work.trees[0, i]
        grow(tree, plan.max_size, plan.initial_depth, plan, draws, work.path)
        work.errors[0, i] = fit_tree(tree, table, plan)[0]
        _count(outcome.effort, tree, np.int64(tree[0]["length"]))
    closest, report = math.inf, outcome.reports[0]
    for generation in range(len(outcome.history)):
        side = generation % 2
        trees, errors = work.trees[side], work.errors[side]
        # Tuning changes errors, so the trees are ranked again after it.
        for tuned in (plan.tuning, 0):
            _score(trees, errors, plan, work.scores, outcome)
            order = np.argsort(work.scores, kind="mergesort")
            if plan.distinct:
                _demote_repeats(order, errors, work.births)
            if not tuned:
                break
            for i in order[:tuned]:
                errors[i] = tune(trees[i], errors[i], work.graft, table, plan, work.path, work.system)
        best = trees[order[0]]
        _report(best, table, held, plan, report)
        outcome.history[generation, 0], outcome.history[generation, 1] = report[TRAINING], report[VALIDATION]
        # De Falco's rule: by how much does the error on all samples exceed the training error?
        excess = plan.validation_share * (report[VALIDATION] / (report[TRAINING] + plan.error_floor) - 1)
        if generation == 0 or excess <= max(plan.tolerance, closest):
            closest = min(closest, excess)
            clone(outcome.trees[0], best)
        if generation + 1 < len(outcome.history):
            _breed(side, order, table, plan, draws, work, outcome.effort)
    _report_front(table, held, plan, outcome)
