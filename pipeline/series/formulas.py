"""The formulas that genetic programming and the polynomial learned from a series, as text."""

from math import prod

import numpy as np
import sympy

from pipeline.features.algebra import monomial_factors
from pipeline.learners.formula import symbols, written
from pipeline.learners.polynomial import Polynomial
from pipeline.series.adjustment import Adjustment
from pipeline.series.combination import SeriesForecast
from pipeline.series.models import FORCE_MEMORY, Iterated
from pipeline.series.reading.timeline import EvenSeries


def _state_text(adjustment: Adjustment) -> list[str]:
    (t,) = symbols(1)
    # Left unevaluated, a wave shows its period.
    with sympy.evaluate(False):
        waves = [
            getattr(sympy, wave)(sympy.Mul(2, sympy.pi, t, sympy.Pow(period, -1)))
            for wave, period in adjustment.terms()
        ]
    baseline = sympy.sympify(np.dot(adjustment.coefficients, [1, t * int(adjustment.trend), *waves]))
    return [
        f"baseline = {written(baseline, ['t'], 10).text}",
        f"level = ({'log(y)' if adjustment.log else 'y'} - baseline)/{adjustment.scale:g}",
        "z = level - level_1" if adjustment.differenced else "z = level",
    ]


def _polynomial_text(polynomial: Polynomial, names: list[str]) -> str:
    """Multiply out a polynomial of standardised inputs, and drop the terms that are only rounding errors."""
    inputs = symbols(len(names))
    standard = (inputs - polynomial.mean_) / polynomial.scale_
    monomials = [prod(standard[[*factors]]) for factors in monomial_factors(len(names), polynomial.degree)]
    terms = sympy.Add.make_args(sympy.expand(polynomial.intercept_ + np.dot(polynomial.coef_, monomials)))
    typical = dict(zip(inputs, abs(polynomial.mean_) + polynomial.scale_, strict=True))
    sizes = {term: abs(term.xreplace(typical)) for term in terms}
    return written(sympy.Add(*(term for term in terms if sizes[term] > 1e-8 * max(sizes.values()))), names, 10).text


def _input_names(model: Iterated) -> list[str]:
    names = [f"z_{lag}" for lag in model.lags]
    return names if model.slow is None else [*names, "force"]


def formula_text(series: EvenSeries, result: SeriesForecast) -> str:
    """Write out the one-step maps that genetic programming and the polynomial learned."""
    gp = result.fitted["gp"]
    polynomial = result.fitted["slow_poly"]
    assert isinstance(gp, Iterated) and isinstance(polynomial, Iterated)
    formulas = gp.learner.formulas(_input_names(gp))
    lines = [
        f"# y is {series.name!r}, t counts steps from 0 at {series.timeline.labels(np.array([result.first]))[0]}, "
        "and name_k is a name's value k steps earlier.",
        *_state_text(gp.adjustment),
    ]
    if gp.slow is not None:
        force = gp.force(gp.adjustment.state(series.values[result.first :]))[-1, 0]
        lines += [f"# The slowest feature of z, averaged over some {FORCE_MEMORY} steps, at the end of the record"]
        lines += [f"force = {force:.10g}"]
    lines += [
        "",
        f"# Genetic programming, {result.weights['gp'][0]:.0%} of the first step: z is the mean of these, best first",
        *(f"gp{number} = {formula.text}" for number, formula in enumerate(formulas, 1)),
        *dict.fromkeys(f"# {definition}" for formula in formulas for definition in formula.definitions),
        "",
        f"# The polynomial, {result.weights['slow_poly'][0]:.0%} of the first step: z is",
        f"slow_poly = {_polynomial_text(polynomial.learner, _input_names(polynomial))}",
    ]
    return "\n".join(lines) + "\n"
