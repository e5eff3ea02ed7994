"""The arrays that the compiled search works on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._language import INPUT
from pipeline.learners.gp._vectors import LANES

# A tree is an array of nodes in prefix order, so a subtree is a slice. Each node knows its subtree's length and
# height and, under the guard, the bounds of its value.
NODE = np.dtype(
    [("code", "i4"), ("length", "i2"), ("height", "i2"), ("value", "f4"), ("low", "f4"), ("high", "f4")], align=True
)
Tree = NDArray[Any]

# A table has a column for each sample. Its rows are, in this order:
# - the target, the samples' weights, and two rows of working space;
# - the inputs, each in the row whose number is its code;
# - `max_size` rows each for the values of a parent's nodes, the values of any other tree's nodes, and the
#   derivatives of that tree by its nodes;
# - the columns of the least-squares problem that tunes that tree's constants.
TARGET, WEIGHT, RESULT, DERIVATIVE = range(4)
Table = NDArray[np.float32]
MAX_TUNED = 48
# Besides one for each constant, tuning has a column for the scaling's slope and one for the residual.
MAX_COLUMNS = MAX_TUNED + 2

# The columns of a run's report on each tree that it keeps.
TRAINING, VALIDATION, SLOPE, INTERCEPT = range(4)


class Plan(NamedTuple):
    """The settings as the kernel reads them, the inputs' (2, input) bounds, and the random generator's state."""

    functions: NDArray[np.int64]
    bounds: NDArray[np.float64]
    state: NDArray[np.uint64]
    inputs: int
    max_size: int
    max_depth: int
    initial_depth: tuple[int, int]
    mutation_depth: tuple[int, int]
    constants: tuple[float, float]
    whole_constants: bool
    constant_share: float
    tournament: int
    distinct: bool
    crossover: float
    mutation: float
    insertion: float
    point_mutation: float
    inner_crossover: float
    inner_mutation: float
    refinement: float
    scaling: bool
    tuning: int
    parsimony: float
    error_floor: float
    guarded: bool
    validation_share: float
    tolerance: float


class Workspace(NamedTuple):
    """A run's memory, which is allocated before the kernel starts.

    Attributes
    ----------
    trees, errors
        (2, tree, node) and (2, tree): this generation and the next, which swap places.
    order, births
        (tree,): the trees from best to worst, and the number of children of the tree of each rank.
    graft, terms
        (node,) and (2, node): a subtree on its way into a child; the term that refinement tries, and its best so far.
    pending
        (node,): a list of nodes, for growing or tuning a tree.
    system
        (2, column, column): the normal equations of tuning, and a copy to solve.
    """

    trees: Tree
    errors: NDArray[np.float64]
    order: NDArray[np.int64]
    births: NDArray[np.int64]
    graft: Tree
    terms: Tree
    pending: NDArray[np.int64]
    system: NDArray[np.float64]


def new_workspace(population: int, max_size: int) -> Workspace:
    """Allocate all that a run needs."""
    return Workspace(
        np.zeros((2, population, max_size), NODE),
        np.empty((2, population)),
        np.empty(population, np.int64),
        np.empty(population, np.int64),
        np.zeros(max_size, NODE),
        np.zeros((2, max_size), NODE),
        np.empty(max_size + 1, np.int64),
        np.empty((2, MAX_COLUMNS, MAX_COLUMNS)),
    )


class Outcome(NamedTuple):
    """What a run leaves.

    Attributes
    ----------
    trees
        (size, node): the tree of each size with the least training error. No tree has size 0, so row 0 holds the
        tree that the choice "agreement" saved.
    reports
        (size, 4): their errors and scaling. The errors are infinite for a tree that a smaller one equals or beats.
    history
        (generation, 2): the training and validation errors of each generation's best tree.
    effort
        The trees whose error was computed, their nodes, and the nodes of those that the guard admitted.
    """

    trees: Tree
    reports: NDArray[np.float64]
    history: NDArray[np.float64]
    effort: NDArray[np.int64]


def new_outcome(max_size: int, generations: int) -> Outcome:
    """Return an outcome for a run to fill."""
    return Outcome(
        np.zeros((max_size + 1, max_size), NODE),
        np.full((max_size + 1, 4), np.inf),
        np.empty((generations + 1, 2)),
        np.zeros(3, np.int64),
    )


def new_table(inputs: NDArray, target: NDArray, weight: NDArray, max_size: int) -> Table:
    """Lay out (sample, input) inputs, their targets and their weights, in a table whose width is whole vectors.

    An input beyond single precision becomes infinite, and the formulas that read it drop out.
    """
    count, columns = inputs.shape
    height = INPUT + columns + 3 * max_size + MAX_COLUMNS
    width = -(-count // LANES) * LANES
    memory = np.empty(height * width + LANES, np.float32)
    # A vector that straddles two cache lines costs twice as much to load.
    start = -(memory.ctypes.data // 4) % LANES
    table = memory[start : start + height * width].reshape(height, width)
    table[TARGET, :count], table[WEIGHT, :count] = target, weight / weight.sum()
    # The padding has no weight, and repeats a sample so that it is never the only place where a formula fails.
    table[[TARGET, WEIGHT], count:] = 0
    with np.errstate(over="ignore"):
        table[INPUT : INPUT + columns, :count], table[INPUT : INPUT + columns, count:] = inputs.T, inputs[:1].T
    return table
