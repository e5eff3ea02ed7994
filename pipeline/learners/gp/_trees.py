"""Making and changing trees."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.gp._compiling import compiled, copy, inlined
from pipeline.learners.gp._language import ADD, CONSTANT, COS, DIV, EXP, INPUT, MUL, PEXP, PSQRT, RLOG, SIN, SUB
from pipeline.learners.gp._layout import Plan, Tree
from pipeline.learners.terms import EXP_CAP

_STEP, _FIRST_MIX, _SECOND_MIX = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)


@inlined
def uniform(state: NDArray[np.uint64]) -> float:
    """Draw from [0, 1) with SplitMix64 (Steele et al. 2014). Each run has its own state."""
    state[0] += _STEP
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(state: NDArray[np.uint64], count: int) -> int:
    """Draw a whole number from 0 to count - 1."""
    return int(uniform(state) * count)


@inlined
def second(tree: Tree, at: int) -> int:
    """Return where a function's second argument starts, or its only one."""
    return at + 1 + (tree[at + 1]["length"] if tree[at]["code"] <= DIV else 0)


@compiled
def _interval(code: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Bound a function of arguments in [a, b] and [c, d]. The bounds are NaN if it may have a pole there."""
    if not math.isfinite(a + b + c + d) or (code == DIV and c <= 0 <= d):
        return math.nan, math.nan
    if code == ADD:
        return a + c, b + d
    if code == SUB:
        return a - d, b - c
    if code <= DIV:
        if code != MUL:
            c, d = 1 / d, 1 / c
        return min(min(a * c, a * d), min(b * c, b * d)), max(max(a * c, a * d), max(b * c, b * d))
    if SIN <= code <= COS:
        return -1.0, 1.0
    if code == EXP:
        return math.exp(a), math.exp(b)
    if code == PEXP:
        return math.exp(min(a, EXP_CAP)), math.exp(min(b, EXP_CAP))
    least = max(max(a, -b), 0.0)
    most = max(-a, b)
    if code == PSQRT:
        return math.sqrt(least), math.sqrt(most)
    if code != RLOG and b <= 0:
        return 1.0, 1.0
    return (math.log(least), math.log(most)) if least > 0 else (math.nan, math.nan)


@compiled
def measure(tree: Tree, length: int, guarded: bool) -> None:
    """Set each function's length, height and bounds from its arguments', from the leaves up."""
    for at in range(length - 1, -1, -1):
        if tree[at]["code"] < CONSTANT:
            other = second(tree, at)
            node = tree[at]
            left = tree[at + 1]
            right = tree[other]
            node["length"] = other + right["length"] - at
            node["height"] = 1 + max(left["height"], right["height"])
            if guarded:
                a = np.float64(left["low"])
                b = np.float64(left["high"])
                c = np.float64(right["low"])
                d = np.float64(right["high"])
                node["low"], node["high"] = _interval(node["code"], a, b, c, d)


@inlined
def set_constant(tree: Tree, at: int, value: float) -> None:
    """Make a node a constant."""
    node = tree[at]
    node["code"], node["length"], node["height"] = CONSTANT, 1, 0
    node["value"] = node["low"] = node["high"] = value


@inlined
def set_input(tree: Tree, at: int, column: int, plan: Plan) -> None:
    """Make a node an input."""
    node = tree[at]
    node["code"], node["length"], node["height"] = INPUT + column, 1, 0
    node["low"], node["high"] = plan.bounds[0, column], plan.bounds[1, column]


@inlined
def _draw_terminal(tree: Tree, at: int, plan: Plan) -> None:
    if uniform(plan.state) < plan.constant_share:
        low, high = plan.constants
        value = low + uniform(plan.state) * (high - low + plan.whole_constants)
        set_constant(tree, at, float(math.floor(value)) if plan.whole_constants else value)
    else:
        set_input(tree, at, below(plan.state, plan.inputs), plan)


@compiled
def grow(tree: Tree, room: int, depths: tuple[int, int], plan: Plan, pending: NDArray[np.int64]) -> None:
    """Draw a tree of at most `room` nodes by ramped half-and-half (Koza 1992)."""
    functions = plan.functions
    state = plan.state
    pending[0] = depths[0] + below(state, depths[1] - depths[0] + 1)
    function_share = 1.0 if uniform(state) < 0.5 else len(functions) / (len(functions) + plan.inputs + 1)
    length = 0
    waiting = 1
    while waiting:
        waiting -= 1
        depth = pending[waiting]
        if depth > 0 and length + waiting + 3 <= room and (length == 0 or uniform(state) < function_share):
            code = functions[below(state, len(functions))]
            tree[length]["code"] = code
            pending[waiting] = pending[waiting + 1] = depth - 1
            waiting += 2 if code <= DIV else 1
        else:
            _draw_terminal(tree, length, plan)
        length += 1
    measure(tree, length, plan.guarded)


@inlined
def wrap(graft: Tree, parent: Tree, at: int, plan: Plan, pending: NDArray[np.int64]) -> None:
    """Make a graft of a new function above a parent's subtree. Its first argument is new too, if it has two."""
    graft[0]["code"] = plan.functions[below(plan.state, len(plan.functions))]
    if graft[0]["code"] <= DIV:
        grow(graft[1:], plan.max_size - parent[0]["length"] - 1, plan.mutation_depth, plan, pending)
    start = second(graft, np.int64(0))
    copy(graft, start, parent, at, parent[at]["length"])
    graft[0]["length"] = start + parent[at]["length"]


@inlined
def pick(tree: Tree, inner_share: float, state: NDArray[np.uint64]) -> int:
    """Draw one of a tree's functions with a given probability, or else one of its terminals."""
    length = tree[0]["length"]
    inner = length > 1 and uniform(state) < inner_share
    while True:
        at = below(state, length)
        if (tree[at]["code"] < CONSTANT) == inner:
            return at


@compiled
def splice(child: Tree, parent: Tree, at: int, donor: Tree, start: int, plan: Plan) -> bool:
    """Copy a parent, with the donor's subtree at `start` in place of its own at `at`. Say if it keeps the limits."""
    length = donor[start]["length"]
    end = at + parent[at]["length"]
    size = at + length + parent[0]["length"] - end
    if size > plan.max_size:
        return False
    copy(child, 0, parent, 0, at)
    copy(child, at, donor, start, length)
    copy(child, at + length, parent, end, parent[0]["length"] - end)
    measure(child, size, plan.guarded)
    return child[0]["height"] <= plan.max_depth


@inlined
def clone(child: Tree, parent: Tree) -> None:
    """Copy a tree."""
    copy(child, 0, parent, 0, parent[0]["length"])


@inlined
def other_function(code: int, plan: Plan) -> int:
    """Draw another function with as many arguments, or return this one if there is none."""
    chosen = code
    seen = 0
    for candidate in plan.functions:
        seen += candidate != code and (candidate <= DIV) == (code <= DIV)
    skip = below(plan.state, seen)
    for candidate in plan.functions:
        if candidate != code and (candidate <= DIV) == (code <= DIV):
            chosen = candidate if skip == 0 else chosen
            skip -= 1
    return chosen
