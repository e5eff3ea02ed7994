"""The codes of the search's functions and terminals."""

from typing import Any

from numpy.typing import NDArray

NAMES = ["add", "sub", "mul", "div", "sin", "cos", "exp", "rlog", "pexp", "plog", "psqrt"]

# A node's code in the compiled search. Codes up to DIV take two arguments, and input j has the code INPUT + j.
ADD, SUB, MUL, DIV, SIN, COS, EXP, RLOG, PEXP, PLOG, PSQRT, CONSTANT, INPUT = range(len(NAMES) + 2)


def to_text(nodes: NDArray[Any]) -> str:
    """Return the stored form of one of the search's trees."""
    used = nodes[: nodes["length"][0]]
    return " ".join(
        NAMES[code] if code < CONSTANT else repr(value) if code == CONSTANT else f"x{code - INPUT}"
        for code, value in zip(used["code"].tolist(), used["value"].tolist(), strict=True)
    )
