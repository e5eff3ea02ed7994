"""Formulas for a reader. Every one is a SymPy expression in its inputs' `symbols`, until it is `written`."""

import json
import keyword
import operator
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from pipeline.learners.terms import FUNCTIONS, interpret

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
_KNOWN: dict[str, Any] = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": _divide}
_KNOWN["abs"] = partial(sympy.Abs, evaluate=False)
_SYMBOLIC = {name: _folding(name, _KNOWN.get(name) or sympy.Function(name)) for name in FUNCTIONS}


def _is_weighted(term: Any) -> bool:
    """Tell whether a term is a number, an input, or a number times factors that need neither brackets nor division."""
    weight, *factors = sympy.Mul.make_args(term)
    bases = [each.base if each.is_Pow and each.exp.is_Integer and each.exp.p > 0 else each for each in factors]
    return term.is_Symbol or (weight.is_Float and all(each.is_Symbol or each.is_Function for each in bases))


class _WeightedSums(Printer):
    """Prints an unsorted weighted sum term by term. SymPy's own printers rebuild each term, which is far slower."""

    times: str

    def _print_Add(self, expression: Any, order: str | None = None) -> str:
        if self.order != "none" or not all(map(_is_weighted, expression.args)):
            return super()._print_Add(expression, order)
        terms = [self.times.join(map(self._print, sympy.Mul.make_args(term))) for term in expression.args]
        return terms[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])


class _Text(_WeightedSums, StrPrinter):
    times = "*"
    _default_settings = StrPrinter._default_settings | {"names": {}, "digits": 9}

    def _print_Symbol(self, symbol: Any) -> str:
        name = self._settings["names"][symbol]
        plain = name.isidentifier() and not keyword.iskeyword(name) and name not in (*FUNCTIONS, "clip")
        return name if plain else json.dumps(name, ensure_ascii=False)

    def _print_Float(self, number: Any) -> str:
        return f"{float(number):.{self._settings['digits']}g}"


class _Latex(_WeightedSums, LatexPrinter):
    times = r"\,"
    _default_settings = LatexPrinter._default_settings | {"names": {}, "digits": 9, "mul_symbol": times}

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return r"\text{" + " ".join(self._settings["names"][symbol].split()).translate(_LATEX_ESCAPES) + "}"

    def _print_Float(self, number: Any) -> str:
        mantissa, _, exponent = f"{float(number):.{self._settings['digits']}g}".partition("e")
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


@cache
def symbols(count: int) -> NDArray:
    """Return the symbols of so many inputs. Their names never reach SymPy, which could read them as code."""
    return np.array([sympy.Symbol(f"x{column:05d}") for column in range(count)])


def symbolic(tree: str, inputs: NDArray) -> sympy.Expr:
    """Return a stored tree as an expression."""
    return interpret(tree, inputs, _SYMBOLIC, lambda word: sympy.Float(float(word)))


def simplified(tree: str, inputs: NDArray, limits: Sequence[float] = ()) -> sympy.Expr:
    """Return a stored tree in its shortest form, and held between two `limits` if there are any."""
    expression = symbolic(tree, inputs)
    if len(tree.split()) <= _LARGEST_EXPANDED:
        expression = min(sympy.expand(expression), expression, key=sympy.count_ops)
    if len(limits) and not (expression.is_Number and limits[0] <= float(expression) <= limits[1]):
        return sympy.Function("clip")(expression, *map(sympy.Float, limits))
    return expression


def written(expression: sympy.Expr, names: Sequence[str], digits: int, order: str | None = None) -> Formula:
    """Write out an expression in the `symbols` of these `names`. With the `order` "none", its terms are not sorted."""
    used = {call.func.__name__ for call in expression.atoms(sympy.Function)}
    settings = {"names": dict(zip(symbols(len(names)), names, strict=True)), "digits": digits, "order": order}
    definitions = [definition for name, definition in _DEFINITIONS.items() if name in used]
    return Formula(_Text(settings).doprint(expression), _Latex(settings).doprint(expression), definitions)
