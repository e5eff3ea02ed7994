"""Making the next generation from this one."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._compiling import compiled, inlined
from pipeline.learners.gp._fitness import evaluate, fit_tree, is_admitted, parent_row
from pipeline.learners.gp._language import CONSTANT
from pipeline.learners.gp._layout import Plan, Table, Tree, Workspace
from pipeline.learners.gp._refining import refine
from pipeline.learners.gp._trees import clone, grow, measure, other_function, pick, splice, uniform, wrap

_CROSSOVER_TRIES = 8


@inlined
def tournament_rank(state: NDArray[np.uint64], population: int, entrants: int) -> int:
    """Draw the rank of a tournament's winner: the least of `entrants` uniform ranks, from its own distribution."""
    return min(int(population * (1 - math.exp(math.log(1 - uniform(state)) / entrants))), population - 1)


@inlined
def _vary(child: Tree, parent: Tree, mates: Tree, table: Table, plan: Plan, work: Workspace) -> bool:
    """Make a child by refinement, crossover or mutation, or return False if it is to be a copy."""
    if plan.refinement and uniform(plan.state) < plan.refinement:
        at = refine(parent, table, plan, work)
        return at >= 0 and splice(child, parent, at, work.graft, np.int64(0), plan)
    state = plan.state
    chance = uniform(plan.state)
    free = plan.max_size - parent[0]["length"]
    donor = work.graft
    start = 0
    at = 0
    if chance < plan.crossover:
        donor = mates[work.order[tournament_rank(state, len(mates), plan.tournament)]]
        for _ in range(_CROSSOVER_TRIES):
            at = pick(parent, plan.inner_crossover, state)
            start = pick(donor, plan.inner_crossover, state)
            if donor[start]["length"] <= free + parent[at]["length"]:
                break
    elif chance < plan.crossover + plan.mutation:
        at = pick(parent, plan.inner_mutation, state)
        inner = parent[at]["code"] < CONSTANT
        if free >= 2 and plan.insertion and uniform(state) < plan.insertion:
            wrap(donor, parent, at, plan, work.pending)
        elif inner and uniform(state) < plan.point_mutation:
            clone(child, parent)
            child[at]["code"] = other_function(np.int64(parent[at]["code"]), plan)
            measure(child, np.int64(child[0]["length"]), plan.guarded)
            return True
        else:
            grow(donor, free + parent[at]["length"] if inner else 1, plan.mutation_depth, plan, work.pending)
    else:
        return False
    return splice(child, parent, at, donor, start, plan)


@inlined
def scored(tree: Tree, table: Table, plan: Plan, effort: NDArray[np.int64]) -> float:
    """Return a tree's error, and add the tree to a run's effort."""
    effort[0] += 1
    effort[1] += tree[0]["length"]
    effort[2] += tree[0]["length"] * is_admitted(tree, plan)
    return fit_tree(tree, table, plan)[0]


@compiled
def breed(side: int, table: Table, fresh: bool, plan: Plan, work: Workspace, effort: NDArray[np.int64]) -> None:
    """Breed from the ranked generation on this side of the workspace, and score the children on the other side.

    If the table holds a `fresh` batch of samples, the parents' errors are out of date, so copies are scored too.
    """
    parents = work.trees[side]
    children = work.trees[1 - side]
    errors = work.errors[1 - side]
    order = work.order
    population = len(work.order)
    for rank in range(population):
        work.births[rank] = 0
    for _ in range(population - 1):
        work.births[tournament_rank(plan.state, population, plan.tournament)] += 1
    # The best tree survives in the last place, where it loses ties: equally good children let the search drift.
    clone(children[population - 1], parents[order[0]])
    errors[population - 1] = fit_tree(parents[order[0]], table, plan)[0] if fresh else work.errors[side, order[0]]
    born = 0
    for rank in range(population):
        parent = parents[order[rank]]
        inherited = work.errors[side, order[rank]]
        if plan.refinement and work.births[rank]:
            evaluate(parent, table, parent_row(plan))
        for _ in range(work.births[rank]):
            varied = _vary(children[born], parent, parents, table, plan, work)
            if not varied:
                clone(children[born], parent)
            rescored = varied or (fresh and inherited < math.inf)
            errors[born] = scored(children[born], table, plan, effort) if rescored else inherited
            born += 1
