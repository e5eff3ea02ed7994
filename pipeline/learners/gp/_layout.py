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

# A table has a column for each sample. Its first rows are these; an input lies in the row of its code. Then come
# the values of a parent's nodes, those of any other tree's nodes, and the derivatives for tuning.
TARGET, WEIGHT, RESULT, RESIDUAL = range(4)
Table = NDArray[np.float32]
MAX_TUNED = 12

# The columns of a run's report on each tree that it keeps.
TRAINING, VALIDATION, SLOPE, INTERCEPT = range(4)


class Plan(NamedTuple):
    """The estimator's settings as the kernel reads them."""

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
    scaling: bool
    tuning: int
    parsimony: float
    error_floor: float
    guarded: bool
    validation_share: float
    tolerance: float


class Primitives(NamedTuple):
    """What new nodes are drawn from: function codes, each input's bounds, and the generator's state."""

    functions: NDArray[np.int64]
    bounds: NDArray[np.float32]
    state: NDArray[np.uint64]


class Outcome(NamedTuple):
    """What a run leaves.

    Attributes
    ----------
    trees
        (size, node): the tree of each size with the least training error. Row 0 is the one that De Falco's rule saved.
    reports
        (size, 4): their errors and scaling. The errors are infinite for a tree that a smaller one equals or beats.
    history
        (generation, 2): the training and validation errors of each generation's best tree.
    effort
        The trees whose error was computed, their nodes, and the nodes that had to be evaluated for it.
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


def new_table(inputs: NDArray[np.float64], target: NDArray[np.float64], max_size: int) -> Table:
    """Lay out samples, (sample, input), for vector arithmetic. The weights sum to one."""
    count, last = len(target), INPUT + inputs.shape[1]
    height, width = last + 2 * max_size + MAX_TUNED, -(-count // LANES) * LANES
    memory = np.empty(height * width + LANES, np.float32)
    # A vector that straddles two cache lines costs twice as much to load.
    start = -(memory.ctypes.data // 4) % LANES
    table = memory[start : start + height * width].reshape(height, width)
    table[:INPUT] = 0
    table[TARGET, :count], table[WEIGHT, :count], table[INPUT:last, :count] = target, 1 / count, inputs.T
    # The padding has no weight, and repeats a sample so that it is never the only place where a formula fails.
    table[INPUT:last, count:] = table[INPUT:last, :1]
    return table
