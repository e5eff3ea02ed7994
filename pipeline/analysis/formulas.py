"""The formulas behind the newest forecast, written so that a reader can copy one and get the same number."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.join import join_models
from pipeline.config.base import TROPICS
from pipeline.config.fingerprint import folder_name
from pipeline.config.predictors import IndexPredictor
from pipeline.config.settings import field_names
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.observed import Base
from pipeline.io.variables import Variable, variable
from pipeline.learners.formula import simplified, symbolic, symbols, written
from pipeline.learners.pretrained import PretrainedModel
from pipeline.learners.terms import CONSTANT, term_values
from pipeline.months import month_text
from pipeline.preprocess.folds import LEADS

_UNITS = {"degC": "°C"}


class Found(NamedTuple):
    """A formula, its value at the newest start, and the (input,) share of its parts that hold each input.

    `sums` holds the values of any further inputs that it reads; see `_summed`.
    """

    expression: sympy.Expr
    result: float
    usage: NDArray
    sums: tuple[float, ...] = ()


def _sum(constant: float, weights: Iterable[float], terms: Iterable[sympy.Expr]) -> sympy.Expr:
    """Return a weighted sum, which is neither simplified nor sorted."""
    products = (sympy.Mul(w, *sympy.Mul.make_args(t), evaluate=False) for w, t in zip(weights, terms, strict=True))
    return sympy.Add(constant, *products, evaluate=False)


def _summed(learner: Any) -> dict[str, list[int]]:
    """Return the columns of each field that a pretrained formula reads as one sum, in order to stay short."""
    extra = learner.extra if isinstance(learner, PretrainedModel) else {}
    columns = {field: [place for place in extra if extra[place] == field] for field in extra.values()}
    return {field: places for field, places in columns.items() if len(places) > 1 and field != "sst"}


def _pretrained(learner: PretrainedModel, row: NDArray, shift: float, ratio: float) -> Found:
    """Return a pretrained formula, with its coefficients for the start month, the largest first.

    `row` is the inputs at the start, and ends with the annual sine and cosine. `shift` is added, to turn a departure
    from the running normal into one from the base. `ratio` then rescales a relative index.
    """
    k, harmonics, summed = (learner.lead or 1) - 1, ratio * np.array([1, *row[-2:]]), _summed(learner).values()
    slopes = dict(zip(learner.extra, harmonics @ learner.slopes_[k], strict=True))
    sums = tuple(sum(slopes.pop(place) * row[place] for place in places) for places in summed)
    simulated, extra = np.delete(np.arange(len(row) - 2), list(learner.extra)), np.array(list(slopes), int)
    weights = dict(zip(learner.terms_[k], harmonics @ learner.coefficients_[k, 0], strict=True))
    weights |= {f"x{len(simulated) + place}": slope for place, slope in enumerate(slopes.values())}
    constant = round(weights.pop(CONSTANT) + ratio * shift, 4)
    trees = sorted(filter(None, weights), key=lambda tree: -abs(weights[tree]))
    rounded, columns = np.round([weights[tree] for tree in trees], 4), np.concatenate([simulated, extra])
    inputs = symbols(len(row) + len(sums))
    expression = _sum(constant, rounded, [symbolic(tree, inputs[columns]) for tree in trees])
    expression = sympy.Add(*expression.args, *inputs[len(row) :], evaluate=False)
    result, used = constant + rounded @ [term_values(tree, row[columns]) for tree in trees], expression.free_symbols
    return Found(expression, result + sum(sums), np.array([each in used for each in inputs]), sums)


def _innermost(learner: Any, columns: list[int]) -> tuple[Any, list[int]]:
    """Return the learner inside any wrappers, and the columns that reach it."""
    while hasattr(learner, "learner_"):
        columns = [columns[place] for place in getattr(learner, "kept_", range(len(columns)))]
        learner = learner.learner_
    return learner, columns


def _learned(learner: Any, row: NDArray, shift: float | None, ratio: float) -> Found:
    """Return the mean of the formulas that GP evolved on observations.

    The arguments are as in `_pretrained`. A `shift` of None means that the formulas only correct a linear model; the
    first formula alone is then given.
    """
    inner, columns = _innermost(learner, list(range(len(row))))
    inputs = symbols(len(row))[columns]
    terms = [simplified(tree, inputs) for tree in inner.trees_[: 1 if shift is None else None]]
    for name, limit in zip(("Max", "Min"), inner.limits_, strict=False):
        terms = [sympy.Function(name)(term, limit) for term in terms]
    usage, members = np.zeros(len(row)), inner.predict_members(row[None, columns])[:, 0]
    usage[columns] = inner.input_usage()
    if shift is None:
        return Found(terms[0], members[0], usage)
    return Found(_sum(ratio * shift, [ratio / len(terms)] * len(terms), terms), ratio * (shift + members.mean()), usage)


def _making(predictor: object) -> Iterator[str]:
    """Say how an index differs from the plain mean of its box."""
    if isinstance(predictor, IndexPredictor):
        if predictor.minus:
            yield "less the tropical mean" if predictor.minus == TROPICS else "one box less another"
        if predictor.through:
            yield "rebuilt from PCs"


def _meaning(forecaster: Forecaster, column: str, predictor: str) -> str:
    """Say in words what a column such as ``sst_eof_2_lag1to3`` is."""
    mode, first, last = re.fullmatch(r"(?:_(\d+))?(?:_lag(\d+)(?:to(\d+))?)?", column[len(predictor) :]).groups()  # type: ignore[union-attr]
    units = forecaster.inputs.predictor(predictor).units
    words = [forecaster.config.predictor_labels[predictor], mode and f"number {mode}"]
    words += [
        f"mean of {first} to {last} months before"
        if last
        else first not in (None, "0") and f"{first} month{'s' * (first != '1')} before"
    ]
    unit = "scaled" if units == "1" else f"in {_UNITS.get(units, units)}"
    notes = [unit, *_making(forecaster.config.predictors[predictor])]
    return f"{', '.join(filter(None, words))} ({', '.join(notes)})"


def _meanings(forecaster: Forecaster) -> dict[str, str]:
    """Name and explain each input of a model's formulas."""
    pairs = zip(forecaster.names, forecaster.owners, strict=True)
    return {column: _meaning(forecaster, column, owner) for column, owner in pairs} | {
        f"from_{field}": f"What {field_names(*field.split())} adds at this lead (in °C, a weighted sum of its inputs)"
        for field in _summed(forecaster.template)
    }


def _of_model(forecaster: Forecaster) -> xr.Dataset:
    inputs, names, residual = forecaster.inputs, list(_meanings(forecaster)), forecaster.model.residual
    labels, last = [folder_name(name) for name in names], inputs.calendar.last
    bases, ratios = Base(inputs.config, inputs.read("regions", "running")).of_seasons(np.array([last]))
    found, values = [], []
    for place, region in enumerate(forecaster.learners):
        values.append(row := forecaster.columns(region, len(inputs.calendar.months))[0][-1])
        # The learner forecasts the departure from a running normal, and the results are against the fold's base.
        shifts = forecaster.target(region).climatology[-1] - bases[place, 0]
        for learner, shift, ratio in zip(forecaster.by_lead(region), shifts, ratios[place, 0], strict=True):
            if isinstance(learner, PretrainedModel):
                found.append(_pretrained(learner, row, shift, ratio))
            else:
                found.append(_learned(learner, row, None if residual else shift, ratio))
    expressions, results, usage, sums = zip(*found, strict=True)
    texts, latex, definitions = zip(*(written(each, labels, 6, "none") for each in expressions), strict=True)
    sizes = [len(list(sympy.preorder_traversal(each))) for each in expressions]

    def gathered(cells: Any, dtype: Any, long_name: str, units: str | None = "1") -> Variable:
        array = np.array(cells, dtype)
        array = array.reshape(1, len(values), len(LEADS), *array.shape[1:])
        return variable(["model", "region", "lead", "input"][: array.ndim], array, long_name, units)

    return xr.Dataset(
        {
            "formula": gathered(texts, object, "forecast from the newest start, in SymPy's syntax", None),
            "latex": gathered(latex, object, "the same in LaTeX", None),
            "definitions": gathered(list(map("; ".join, definitions)), object, "the protected functions in it", None),
            "result": gathered(results, float, "the formula's value at the newest start", "degC"),
            "size": gathered(sizes, np.int32, "nodes of the formula"),
            "usage": gathered(usage, np.float32, "share of the formulas that hold the input"),
            "value": gathered(
                np.hstack([np.repeat(values, len(LEADS), 0), sums]),
                None,
                "the input at the newest start, in the units of its meaning",
            ),
            "share": variable(
                ["model"],
                [residual.share if residual else np.nan],
                "share of the formulas' mean that corrects a linear model",
            ),
        },
        {"model": [forecaster.plan.model], "region": list(forecaster.learners), "lead": LEADS, "input": names},
    )


def formulas(newest: Iterable[Forecaster]) -> xr.Dataset:
    """Return the contents of ``formulas.nc``, for those of the newest fits that are formulas."""
    models = [
        each
        for each in newest
        if each.model.learner == "gp"
        or hasattr(_innermost(each.learners["nino34"][0], list(range(len(each.names))))[0], "formulas")
    ]
    if not models:
        return xr.Dataset()
    joined = join_models([_of_model(each) for each in models])
    meanings = {name: text for each in models for name, text in _meanings(each).items()}
    names = list(map(str, joined["input"].values))
    return joined.assign(
        symbol=variable(
            ["input"], np.array([folder_name(name) for name in names], object), "the input's name in the formulas", None
        ),
        meaning=variable(["input"], np.array([meanings[name] for name in names], object), "what the input is", None),
    ).assign_attrs(init=month_text(models[0].inputs.calendar.last))
