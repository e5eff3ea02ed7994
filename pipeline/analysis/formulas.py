"""The formulas behind the newest forecast, written so that a reader can copy one and get the same number."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.join import join_models
from pipeline.config.base import TROPICS
from pipeline.config.fingerprint import folder_name
from pipeline.config.predictors import IndexPredictor
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.observed import Base
from pipeline.io.variables import variable
from pipeline.learners.pretrained import PretrainedModel
from pipeline.learners.terms import CONSTANT, term_inputs, term_size, term_text
from pipeline.months import month_text
from pipeline.preprocess.folds import LEADS

_UNITS = {"degC": "°C"}


class Written(NamedTuple):
    """One formula."""

    formula: str
    latex: str
    definitions: str
    size: int
    usage: NDArray


def _sum(constant: float, terms: list[tuple[float, str]], times: str) -> str:
    return f"{constant:.4f}" + "".join(
        f" {'-+'[bool(value >= 0)]} {abs(value):.4f}{times}{text}" for value, text in terms
    )


def _pretrained(learner: PretrainedModel, row: NDArray, symbols: list[str], shift: float, ratio: float) -> Written:
    """Write out a pretrained formula, with its coefficients for the start month.

    `row` is the inputs at the start, and ends with the annual sine and cosine. `shift` is added, to turn a departure
    from the running normal into one from the base. `ratio` then rescales a relative index.
    """
    extra, k = np.array(learner.extra, int), (learner.lead or 1) - 1
    simulated = np.delete(np.arange(len(row) - 2), extra)
    coefficients = np.array([1, *row[-2:]]) @ learner.coefficients_[k, 0]
    terms = dict(zip(learner.terms_[k], ratio * coefficients, strict=True))
    constant = terms.pop(CONSTANT) + ratio * shift
    terms.pop("", None)
    terms |= {f"x{len(simulated) + place}": ratio * slope for place, slope in enumerate(learner.slopes_[k, 0])}
    ordered = sorted(terms, key=lambda term: -abs(terms[term]))
    columns = np.concatenate([simulated, extra])
    names = [symbols[column] for column in columns]
    typeset = [rf"\text{{{name}}}".replace("_", r"\_") for name in names]
    usage = np.zeros(len(symbols))
    usage[columns[sorted(set().union(*map(term_inputs, terms)))]] = 1
    text = _sum(constant, [(terms[term], term_text(term, names)) for term in ordered], "*")
    latex = _sum(constant, [(terms[term], term_text(term, typeset, latex=True)) for term in ordered], r"\,")
    return Written(text, latex, "", 2 + sum(map(term_size, terms)), usage)


def _innermost(learner: Any, columns: list[int]) -> tuple[Any, list[int]]:
    """Return the learner inside any wrappers, and the columns that reach it."""
    while hasattr(learner, "learner_"):
        columns = [columns[place] for place in getattr(learner, "kept_", range(len(columns)))]
        learner = learner.learner_
    return learner, columns


def _learned(learner: Any, symbols: list[str], shift: float | None, ratio: float) -> Written:
    """Write out the mean of the formulas that GP evolved on observations.

    `shift` and `ratio` are as in `_pretrained`. A `shift` of None means that the formulas only correct a linear model;
    the first formula alone is then written.
    """
    inner, columns = _innermost(learner, list(range(len(symbols))))
    found = inner.formulas([symbols[column] for column in columns], digits=6, count=None if shift is not None else 1)
    usage = np.zeros(len(symbols))
    usage[columns] = inner.input_usage()
    definitions = "; ".join(
        dict.fromkeys(line for each in found for line in each.definitions if not line.startswith("clip"))
    )
    texts = [re.sub(r"^clip\((.*), (\S+), (\S+)\)$", r"Min(Max(\1, \2), \3)", each.text) for each in found]
    size = int(sum(inner.sizes_[: len(found)]))
    if shift is None:
        return Written(texts[0], found[0].latex, definitions, size, usage)
    text = _sum(ratio * shift, [(ratio / len(found), f"({each})") for each in texts], "*")
    latex = _sum(ratio * shift, [(ratio / len(found), rf"\left({each.latex}\right)") for each in found], r"\,")
    return Written(text, latex, definitions, size + 2 + 2 * len(found), usage)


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


def _of_model(forecaster: Forecaster) -> xr.Dataset:
    inputs, names, residual = forecaster.inputs, forecaster.names, forecaster.model.residual
    symbols, last = [folder_name(name) for name in names], inputs.calendar.last
    bases, ratios = Base(inputs.config, inputs.read("regions", "running")).of_seasons(np.array([last]))
    written, values = [], []
    for place, region in enumerate(forecaster.learners):
        values.append(row := forecaster.columns(region, len(inputs.calendar.months))[0][-1])
        # The learner forecasts the departure from a running normal, and the results are against the fold's base.
        shifts = forecaster.target(region).normal[-1] - bases[place, 0]
        for learner, shift, ratio in zip(forecaster.by_lead(region), shifts, ratios[place, 0], strict=True):
            if isinstance(learner, PretrainedModel):
                written.append(_pretrained(learner, row, symbols, shift, ratio))
            else:
                written.append(_learned(learner, symbols, None if residual else shift, ratio))
    dims, shape = ["model", "region", "lead"], (1, len(values), len(LEADS))

    def gathered(field: str, dtype: Any = object) -> NDArray:
        found = np.array([getattr(each, field) for each in written], dtype)
        return found.reshape(shape + found.shape[1:])

    value = np.broadcast_to(np.array(values)[:, None], (*shape, len(names)))
    return xr.Dataset(
        {
            "formula": variable(dims, gathered("formula"), "forecast from the newest start, in SymPy's syntax", None),
            "latex": variable(dims, gathered("latex"), "the same in LaTeX", None),
            "definitions": variable(dims, gathered("definitions"), "the protected functions in it", None),
            "size": variable(dims, gathered("size", np.int32), "nodes of the formula"),
            "usage": variable(
                [*dims, "input"], gathered("usage", np.float32), "share of the formulas that hold the input"
            ),
            "value": variable([*dims, "input"], value, "the input at the newest start, in the units of its meaning"),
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
    meanings = {
        column: _meaning(each, column, owner)
        for each in models
        for column, owner in zip(each.names, each.owners, strict=True)
    }
    names = list(map(str, joined["input"].values))
    return joined.assign(
        symbol=variable(
            ["input"], np.array([folder_name(name) for name in names], object), "the input's name in the formulas", None
        ),
        meaning=variable(["input"], np.array([meanings[name] for name in names], object), "what the input is", None),
    ).assign_attrs(init=month_text(models[0].inputs.calendar.last))
