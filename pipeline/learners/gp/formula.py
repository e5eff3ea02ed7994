"""A stored tree as a simplified formula, in text and in LaTeX."""

import json
import keyword
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from pipeline.learners.gp._language import FUNCTIONS, interpret

_DEFINITIONS = {
    "clip": "clip(a, low, high) = min(max(a, low), high)",
    "div": "div(a, b) = a / b, or 1 if b = 0",
    "rlog": "rlog(a) = ln |a|, or 0 if a = 0",
    "pexp": "pexp(a) = exp(min(a, 10))",
    "plog": "plog(a) = ln a, or 1 if a ≤ 0",
    "psqrt": "psqrt(a) = √|a|",
}
_LATEX_ESCAPES = {ord(sign): "\\" + sign for sign in "#$%&_{}"} | {
    ord("\\"): r"\textbackslash{}",
    ord("^"): r"\textasciicircum{}",
    ord("~"): r"\textasciitilde{}",
}
# Multiplying out can take a time exponential in the size.
_LARGEST_EXPANDED = 40


class Formula(NamedTuple):
    """A formula in Python's notation and in LaTeX, and the definitions of the protected functions in it."""

    text: str
    latex: str
    definitions: list[str]


def _folding(name: str, symbolic: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that computes its value, as a prediction would, if its arguments are numbers."""

    def function(*arguments: Any) -> Any:
        if all(argument.is_Number for argument in arguments):
            with np.errstate(all="ignore"):
                return sympy.Float(float(FUNCTIONS[name](*map(np.float64, arguments))))
        return symbolic(*arguments)

    return function


def _divide(a: Any, b: Any) -> Any:
    if a == b or (b.is_Number and b.is_zero):
        return sympy.S.One
    return a / b if b.is_Number else sympy.Function("div")(a, b)


# SymPy is told nothing of the other functions, so it cannot apply a rule that a protection breaks.
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": _divide}
_SYMBOLIC = {name: _folding(name, _ARITHMETIC.get(name) or sympy.Function(name)) for name in FUNCTIONS}


class _Text(StrPrinter):
    def __init__(self, names: dict[Any, str], digits: int) -> None:
        super().__init__()
        self.names, self.digits = names, digits

    def _print_Symbol(self, symbol: Any) -> str:
        name = self.names[symbol]
        plain = name.isidentifier() and not keyword.iskeyword(name) and name not in (*FUNCTIONS, "clip")
        return name if plain else json.dumps(name, ensure_ascii=False)

    def _print_Float(self, number: Any) -> str:
        return f"{float(number):.{self.digits}g}"


class _Latex(LatexPrinter):
    def __init__(self, names: dict[Any, str], digits: int) -> None:
        super().__init__({"mul_symbol": r"\,"})
        self.names, self.digits = names, digits

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return r"\text{" + " ".join(self.names[symbol].split()).translate(_LATEX_ESCAPES) + "}"

    def _print_Float(self, number: Any) -> str:
        mantissa, _, exponent = f"{float(number):.{self.digits}g}".partition("e")
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


def to_formula(tree: str, names: Sequence[str], limits: Sequence[float], digits: int) -> Formula:
    """Simplify a stored tree, whose value is held between two `limits` if there are any."""
    # The names never reach SymPy, which could read them as code.
    symbols = [sympy.Symbol(f"x{column:05d}") for column in range(len(names))]
    expression = interpret(tree, symbols, _SYMBOLIC, lambda word: sympy.Float(float(word)))
    if len(tree.split()) <= _LARGEST_EXPANDED:
        expression = min(sympy.expand(expression), expression, key=sympy.count_ops)
    if limits and not (expression.is_Number and limits[0] <= float(expression) <= limits[1]):
        expression = sympy.Function("clip")(expression, *map(sympy.Float, limits))
    used = {call.func.__name__ for call in expression.atoms(sympy.Function)}
    named = dict(zip(symbols, names, strict=True))
    return Formula(
        _Text(named, digits).doprint(expression),
        _Latex(named, digits).doprint(expression),
        [definition for name, definition in _DEFINITIONS.items() if name in used],
    )
