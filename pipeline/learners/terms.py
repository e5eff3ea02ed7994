"""Formulas as they are stored: trees in prefix notation, as text. ``add mul x0 x0 0.5`` is x0 * x0 + 0.5.

`GeneticProgramming` evolves whole trees. A pretrained formula is a weighted sum of small ones, its terms, which are
products of inputs, of their absolute values and of their hyperbolic tangents. The term ``1`` is the constant.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

CONSTANT = "1"
EXP_CAP = 10.0
BINARY = ("add", "sub", "mul", "div")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": lambda a, b: np.where(b == 0, 1.0, np.divide(a, b)),
    "abs": np.abs,
    "tanh": np.tanh,
    "sin": np.sin,
    "cos": np.cos,
    "exp": np.exp,
    "rlog": lambda a: np.where(a == 0, 0.0, np.log(np.abs(a))),
    "pexp": lambda a: np.exp(np.minimum(a, EXP_CAP)),
    "plog": lambda a: np.where(a <= 0, 1.0, np.log(a)),
    "psqrt": lambda a: np.sqrt(np.abs(a)),
}


def interpret(tree: str, inputs: Any, functions: Mapping[str, Callable[..., Any]], number: Callable[[str], Any]) -> Any:
    """Return the value of a tree, given the meaning of its inputs, functions and numbers."""
    stack: list[Any] = []
    for word in reversed(tree.split()):
        if word in functions:
            stack.append(functions[word](*[stack.pop() for _ in range(2 if word in BINARY else 1)]))
        else:
            stack.append(inputs[int(word[1:])] if word.startswith("x") else number(word))
    return stack.pop()


def term_values(tree: str, columns: NDArray) -> NDArray:
    """Return a tree's (...) values, in the precision of the inputs, whose shape is (input, ...)."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(interpret(tree, columns, FUNCTIONS, columns.dtype.type), columns.shape[1:])


def term_inputs(tree: str) -> set[int]:
    """Return the positions of the inputs that a tree reads."""
    return {int(word[1:]) for word in tree.split() if word.startswith("x")}


def term_size(term: str) -> int:
    """Count the nodes of a term with its coefficient, as SymPy does: a product is one node, however many factors."""
    if term == CONSTANT:
        return 1
    words = term.split()
    inner_products = sum(
        word == "mul" and before in ("abs", "tanh") for before, word in zip(["", *words], words, strict=False)
    )
    return 2 + sum(word != "mul" for word in words) + inner_products
