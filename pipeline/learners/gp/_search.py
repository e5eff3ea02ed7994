"""The generation loop of one run."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._breeding import breed, scored
from pipeline.learners.gp._compiling import allocating, compiled, copy, inlined, kernel
from pipeline.learners.gp._fitness import error_of, evaluate, fit_tree, spare_row
from pipeline.learners.gp._language import INPUT
from pipeline.learners.gp._layout import (
    INTERCEPT,
    SLOPE,
    TARGET,
    TRAINING,
    VALIDATION,
    WEIGHT,
    Outcome,
    Plan,
    Table,
    Tree,
    Workspace,
)
from pipeline.learners.gp._trees import clone, grow
from pipeline.learners.gp._tuning import tune

# Errors that differ by a smaller share than this differ only by rounding.
_SAME = 1e-6


@inlined
def _score(error: float, size: int, plan: Plan) -> float:
    """Weigh a tree's error by its size."""
    return max(error, plan.error_floor) * (1 + plan.parsimony * size)


@allocating
def _rank(trees: Tree, errors: NDArray[np.float64], plan: Plan, order: NDArray[np.int64]) -> None:
    """List the trees in `order`, best first. Those that only repeat an error go last, so clones cannot take over."""
    scores = np.empty(len(errors))
    repeats = np.empty(len(errors), np.int64)
    for i in range(len(errors)):
        scores[i] = _score(errors[i], np.int64(trees[i, 0]["length"]), plan)
    kept = 0
    previous = -1.0
    for place, i in enumerate(np.argsort(scores, kind="mergesort")):
        if plan.distinct and abs(errors[i] - previous) < _SAME * min(errors[i], previous):
            repeats[place - kept] = i
        else:
            order[kept] = i
            previous = errors[i]
            kept += 1
    copy(order, kept, repeats, 0, len(order) - kept)


@compiled
def _draw_batch(batch: Table, table: Table, generation: int, plan: Plan) -> None:
    """Copy a generation's samples from the shuffled table. Batches follow each other, and wrap around at its end."""
    width = batch.shape[1]
    total = table.shape[1]
    start = generation * width % total
    before_end = min(width, total - start)
    for row in range(INPUT + plan.inputs):
        if row <= WEIGHT or row >= INPUT:
            copy(batch, row * width, table, row * total + start, before_end)
            copy(batch, row * width + before_end, table, row * total, width - before_end)
    # As in any table, the weights must sum to one, and with scaling the target's mean must be zero.
    weight = mean = 0.0
    for sample in range(width):
        weight += batch[WEIGHT, sample]
        mean += batch[WEIGHT, sample] * batch[TARGET, sample]
    centre = mean / weight if plan.scaling else 0.0
    for sample in range(width):
        batch[WEIGHT, sample] /= weight
        batch[TARGET, sample] -= centre


@inlined
def _tune_best(trees: Tree, errors: NDArray[np.float64], batch: Table, plan: Plan, work: Workspace) -> bool:
    """Tune the constants of the best-ranked trees, and say whether any error changed."""
    changed = False
    for place in range(min(plan.tuning, len(errors))):
        i = work.order[place]
        error = tune(trees[i], batch, plan, work)
        changed |= error != errors[i]
        errors[i] = error
    return changed


@compiled
def _keep_best(trees: Tree, errors: NDArray[np.float64], factor: float, outcome: Outcome) -> None:
    """Keep each tree whose error, times `factor`, is the least yet among trees of its size."""
    for i in range(len(errors)):
        size = trees[i, 0]["length"]
        if factor * errors[i] < outcome.reports[size, TRAINING]:
            outcome.reports[size, TRAINING] = factor * errors[i]
            clone(outcome.trees[size], trees[i])


@compiled
def _report(tree: Tree, table: Table, held: Table, plan: Plan, report: NDArray[np.float64]) -> None:
    """Write a tree's errors on all training samples and on the held-out ones, and its scaling."""
    report[TRAINING], slope, intercept = fit_tree(tree, table, plan)
    report[VALIDATION] = error_of(held, evaluate(tree, held, spare_row(plan)), slope, intercept)
    report[SLOPE], report[INTERCEPT] = slope, intercept


@inlined
def _best_kept(plan: Plan, outcome: Outcome) -> int:
    """Return the size of the kept tree with the best score, or 0 if none has a finite error."""
    best = 0
    least = math.inf
    for size in range(1, plan.max_size + 1):
        weighed = _score(outcome.reports[size, TRAINING], size, plan)
        if weighed < least:
            best = size
            least = weighed
    return best


@compiled
def _report_front(table: Table, held: Table, plan: Plan, outcome: Outcome) -> None:
    """Report on the tree that "agreement" saved, and on each tree that beats all smaller ones."""
    least = math.inf
    _report(outcome.trees[0], table, held, plan, outcome.reports[0])
    for size in range(1, plan.max_size + 1):
        if outcome.reports[size, TRAINING] < least:
            _report(outcome.trees[size], table, held, plan, outcome.reports[size])
            least = min(least, outcome.reports[size, TRAINING])
        else:
            outcome.reports[size, TRAINING] = math.inf


@kernel
def evolve(table: Table, batch: Table, held: Table, plan: Plan, work: Workspace, outcome: Outcome) -> None:
    """Run one search on the training table, watching the error on the held-out one.

    Trees are scored on `batch`. It is either `table` itself, or a narrower table that each generation refills.
    """
    batched = batch.shape[1] < table.shape[1]
    closest = math.inf
    report = outcome.reports[0]
    order = work.order
    for generation in range(len(outcome.history)):
        side = generation % 2
        trees = work.trees[side]
        errors = work.errors[side]
        if batched:
            _draw_batch(batch, table, generation, plan)
        if generation:
            breed(1 - side, batch, batched, plan, work, outcome.effort)
        else:
            for i in range(len(order)):
                grow(trees[i], plan.max_size, plan.initial_depth, plan, work.pending)
                errors[i] = scored(trees[i], batch, plan, outcome.effort)
        _rank(trees, errors, plan, order)
        if _tune_best(trees, errors, batch, plan, work):
            _rank(trees, errors, plan, order)
        best = trees[order[0]]
        _report(best, table, held, plan, report)
        outcome.history[generation, 0], outcome.history[generation, 1] = report[TRAINING], report[VALIDATION]
        # Some batches are easier than others. The best tree's error on all samples says by how much.
        factor = (report[TRAINING] + plan.error_floor) / (errors[order[0]] + plan.error_floor)
        _keep_best(trees, errors, factor if batched and factor < math.inf else 1.0, outcome)
        # For the choice "agreement": by what share does the error on all samples exceed that in training?
        excess = plan.validation_share * (report[VALIDATION] / (report[TRAINING] + plan.error_floor) - 1)
        if generation == 0 or excess <= max(plan.tolerance, closest):
            closest = min(closest, excess)
            clone(outcome.trees[0], best)
    # The constants of the kept trees fit only one batch, so the best tree is tuned once more on all samples.
    size = _best_kept(plan, outcome)
    if batched and plan.tuning and size:
        outcome.reports[size, TRAINING] = tune(outcome.trees[size], table, plan, work)
    _report_front(table, held, plan, outcome)
