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
# The end of a column's name: a mode, and then a lag or a range of lags.
_SUFFIX = re.compile(r"(?:_(?P<mode>\d+))?(?:_lag(?P<first>\d+)(?:to(?P<last>\d+))?)?")
# The decimals of a pretrained formula's coefficients, and the significant digits of any number that is written.
_DECIMALS = 4
_DIGITS = 6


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
    from the running climatology into one from the base. `ratio` then rescales a relative index.
    """
    lead = (learner.lead or 1) - 1
    harmonics = ratio * np.array([1, *row[-2:]])
    weights = dict(zip(learner.terms_[lead], harmonics @ learner.coefficients_[lead, 0], strict=True))
    constant = round(weights.pop(CONSTANT) + ratio * shift, _DECIMALS)

    slopes = dict(zip(learner.extra, harmonics @ learner.slopes_[lead], strict=True))
    sums = tuple(sum(slopes.pop(place) * row[place] for place in places) for places in _summed(learner).values())
    # The trees number the basis's inputs. The extra inputs that no sum took are numbered on from there.
    columns = [place for place in range(len(row) - 2) if place not in learner.extra]
    for place, slope in slopes.items():
        weights[f"x{len(columns)}"] = slope
        columns.append(place)

    trees = sorted(filter(None, weights), key=lambda tree: -abs(weights[tree]))
    rounded = np.round([weights[tree] for tree in trees], _DECIMALS)
    inputs = symbols(len(row) + len(sums))
    expression = _sum(constant, rounded, [symbolic(tree, inputs[columns]) for tree in trees])
    expression = sympy.Add(*expression.args, *inputs[len(row) :], evaluate=False)
    result = constant + rounded @ [term_values(tree, row[columns]) for tree in trees] + sum(sums)
    used = expression.free_symbols
    return Found(expression, result, np.array([each in used for each in inputs]), sums)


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
    trees = inner.trees_[:1] if shift is None else inner.trees_
    terms = [simplified(tree, inputs) for tree in trees]
    for name, limit in zip(("Max", "Min"), inner.limits_, strict=False):
        terms = [sympy.Function(name)(term, limit) for term in terms]
    usage = np.zeros(len(row))
    usage[columns] = inner.input_usage()
    members = inner.predict_members(row[None, columns])[:, 0]
    if shift is None:
        return Found(terms[0], members[0], usage)
    mean = _sum(ratio * shift, np.full(len(terms), ratio / len(terms)), terms)
    return Found(mean, ratio * (shift + members.mean()), usage)


def _making(predictor: object) -> Iterator[str]:
    """Say how an index differs from the plain mean of its box."""
    if isinstance(predictor, IndexPredictor):
        if predictor.minus:
            yield "less the tropical mean" if predictor.minus == TROPICS else "one box less another"
        if predictor.through:
            yield "rebuilt from PCs"


def _meaning(forecaster: Forecaster, column: str, predictor: str) -> str:
    """Say in words what a column such as ``sst_eof_2_lag1to3`` is."""
    suffix = _SUFFIX.fullmatch(column[len(predictor) :])
    assert suffix
    words = [forecaster.config.predictor_labels[predictor]]
    if suffix["mode"]:
        words.append(f"number {suffix['mode']}")
    if suffix["last"]:
        words.append(f"mean of {suffix['first']} to {suffix['last']} months before")
    elif suffix["first"] not in (None, "0"):
        months = "month" if suffix["first"] == "1" else "months"
        words.append(f"{suffix['first']} {months} before")
    units = forecaster.inputs.predictor(predictor).units
    unit = "scaled" if units == "1" else f"in {_UNITS.get(units, units)}"
    notes = [unit, *_making(forecaster.config.predictors[predictor])]
    return f"{', '.join(words)} ({', '.join(notes)})"


def _meanings(forecaster: Forecaster) -> dict[str, str]:
    """Name and explain each input of a model's formulas."""
    pairs = zip(forecaster.names, forecaster.owners, strict=True)
    meanings = {column: _meaning(forecaster, column, owner) for column, owner in pairs}
    for field in _summed(forecaster.template):
        name = field_names(*field.split())
        meanings[f"from_{field}"] = f"What {name} adds at this lead (in °C, a weighted sum of its inputs)"
    return meanings


def _found(forecaster: Forecaster, rows: list[NDArray], base_shift: NDArray) -> Iterator[Found]:
    """Yield the formula of each region and lead, given each region's inputs at the newest start."""
    inputs = forecaster.inputs
    base = Base(inputs.config, inputs.read("regions", "running"))
    bases, ratios = base.of_seasons(np.array([inputs.calendar.last]))
    for place, region in enumerate(forecaster.learners):
        # The learner forecasts the departure from a running climatology, and the results are against the base period.
        shifts = forecaster.target(region).climatology[-1] - bases[place, 0] + base_shift[place] / ratios[place, 0]
        for learner, shift, ratio in zip(forecaster.by_lead(region), shifts, ratios[place, 0], strict=True):
            if isinstance(learner, PretrainedModel):
                yield _pretrained(learner, rows[place], shift, ratio)
            else:
                yield _learned(learner, rows[place], None if forecaster.model.residual else shift, ratio)


def _of_model(forecaster: Forecaster, base_shift: NDArray) -> xr.Dataset:
    months = len(forecaster.inputs.calendar.months)
    rows = [forecaster.columns(region, months)[0][-1] for region in forecaster.learners]
    expressions, results, usage, sums = zip(*_found(forecaster, rows, base_shift), strict=True)
    names = list(_meanings(forecaster))
    labels = [folder_name(name) for name in names]
    texts, latex, definitions = zip(*(written(each, labels, _DIGITS, "none") for each in expressions), strict=True)
    sizes = [len(list(sympy.preorder_traversal(each))) for each in expressions]
    values = np.hstack([np.repeat(rows, len(LEADS), axis=0), sums])
    residual = forecaster.model.residual
    share = residual.share if residual else np.nan

    def gathered(cells: Any, dtype: Any, long_name: str, units: str | None = "1") -> Variable:
        array = np.array(cells, dtype)
        array = array.reshape(1, len(rows), len(LEADS), *array.shape[1:])
        return variable(["model", "region", "lead", "input"][: array.ndim], array, long_name, units)

    return xr.Dataset(
        {
            "formula": gathered(texts, object, "forecast from the newest start, in SymPy's syntax", None),
            "latex": gathered(latex, object, "the same in LaTeX", None),
            "definitions": gathered(list(map("; ".join, definitions)), object, "the protected functions in it", None),
            "result": gathered(results, float, "the formula's value at the newest start", "degC"),
            "size": gathered(sizes, np.int32, "nodes of the formula"),
            "usage": gathered(usage, np.float32, "share of the formulas that hold the input"),
            "value": gathered(values, float, "the input at the newest start, in the units of its meaning"),
            "share": variable(["model"], [share], "share of the formulas' mean that corrects a linear model"),
        },
        {"model": [forecaster.plan.model], "region": list(forecaster.learners), "lead": LEADS, "input": names},
    )


def _is_formula(forecaster: Forecaster) -> bool:
    inner, _ = _innermost(forecaster.learners["nino34"][0], list(range(len(forecaster.names))))
    return forecaster.model.learner == "gp" or hasattr(inner, "formulas")


def formulas(newest: Iterable[Forecaster], base_shift: NDArray) -> xr.Dataset:
    """Return the contents of ``formulas.nc``, for those of the newest fits that are formulas.

    `base_shift` is the (region, lead) part of the newest forecasts that is due to the config's base period, in °C.
    """
    models = list(filter(_is_formula, newest))
    if not models:
        return xr.Dataset()
    joined = join_models([_of_model(each, base_shift) for each in models])
    meanings = {name: text for each in models for name, text in _meanings(each).items()}
    names = list(map(str, joined["input"].values))
    labels = [folder_name(name) for name in names]
    joined["symbol"] = variable(["input"], labels, "the input's name in the formulas", None)
    joined["meaning"] = variable(["input"], [meanings[name] for name in names], "what the input is", None)
    return joined.assign_attrs(init=month_text(models[0].inputs.calendar.last))
