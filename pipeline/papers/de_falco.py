"""De Falco et al. (2006): Niño 3.4 twelve months ahead by genetic programming, beside simple baselines."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sklearn.linear_model import RidgeCV

from pipeline.analysis.members import Array
from pipeline.config.base import NINO_BOXES
from pipeline.config.papers.de_falco import Settings
from pipeline.errors import InputError
from pipeline.features.lags import embed, shift
from pipeline.io.variables import variable
from pipeline.learners.gp import GeneticProgramming
from pipeline.months import month_text, to_months
from pipeline.papers.evaluation import number
from pipeline.papers.reproduction import Reproduction, Row, not_run
from pipeline.preprocess.anomalies import anomalies
from pipeline.preprocess.boxes import box_mean

LAGS = 100
HORIZON = 12
# The paper's section 4.1. It gives no range of constants, share of point mutations or limit on size.
METHOD: dict[str, Any] = {
    "functions": ["add", "sub", "mul", "div", "sin", "cos", "exp", "rlog"],
    "constants": [-1.0, 1.0],
    "constant_share": None,
    "initial_depth": [2, 6],
    "mutation_depth": [0, 10],
    "max_depth": 30,
    "max_size": 1000,
    "tournament": 200,
    "distinct": False,
    "crossover": 0.40,
    "mutation": 0.59,
    "insertion": 0.0,
    "point_mutation": 0.5,
    "inner_crossover": 0.9,
    "inner_mutation": 0.5,
    "scaling": False,
    "tuning": 0,
    "parsimony": 0.0,
    "choice": "agreement",
    "tolerance": 0.1,
    "guard": None,
    "keep": 1,
}
PUBLISHED = {"training": 0.026442, "validation": 0.016818, "prediction": 0.008829}

_PERIOD = (1950 * 12, 1999 * 12 + 11)
_MONTHS = 600
_VALIDATED = 188
_PREDICTED = 12
_FEWEST_MONTHS = 240
_LONGEST_NOTED = 300
_EXPERIMENT = "Niño 3.4 forecast"


def run(fields: Mapping[str, xr.Dataset], settings: Settings, seed: int, threads: int) -> Reproduction:
    """Repeat the experiment 12 months ahead, and 1 month ahead, where errors of the published size are in reach."""
    try:
        series = _scaled_index(fields["sst"]["sst"])
    except InputError as error:
        return Reproduction([not_run(_EXPERIMENT, str(error))])
    values = series.values
    parts = _parts(series.size)
    training = parts["training"]
    forecasts = {"climatology": np.full(series.size, values[training].mean())}
    models = {}
    fitted = np.concatenate([training, parts["validation"]])
    for horizon, ahead in ((HORIZON, "12 months ahead"), (1, "1 month ahead")):
        inputs = embed(values, range(horizon, horizon + LAGS))
        models[horizon] = GeneticProgramming(
            **METHOD, **dict(settings), validation=len(parts["validation"]), threads=threads, random_state=seed
        ).fit(inputs[fitted], values[fitted])
        ridge = RidgeCV(alphas=np.logspace(-3, 3, 13)).fit(inputs[training], values[training])
        for name, model in (("GP", models[horizon]), ("ridge regression", ridge)):
            forecasts[f"{name}, {ahead}"] = np.r_[np.full(training[0], np.nan), model.predict(inputs[training[0] :])]
        forecasts[f"persistence, {ahead}"] = shift(values, horizon)
    errors = np.array([[np.mean((one - values)[part] ** 2) for part in parts.values()] for one in forecasts.values()])
    data = _data(series, parts, forecasts, errors, models[HORIZON])
    return Reproduction(_rows(data, models[HORIZON]), _notes(series, settings, data), data)


def _scaled_index(sst: xr.DataArray) -> xr.DataArray:
    """Return the anomalies of 1950-1999, or else of the record's last 600 months at most, scaled to [-1, 1]."""
    months = to_months(sst.time)
    covered = months[0] <= _PERIOD[0] and months[-1] >= _PERIOD[1]
    last = _PERIOD[1] if covered else months[-1]
    index = box_mean(sst.isel(time=(months > last - _MONTHS) & (months <= last)), NINO_BOXES["nino34"]).compute()
    if index.size < _FEWEST_MONTHS or index.isnull().any():
        raise InputError(f"it needs {_FEWEST_MONTHS} months of Niño 3.4 without a gap")
    first_year = int(to_months(index.time)[0]) // 12
    index = anomalies(index.astype(float), (first_year, first_year + 29))
    if index.max() == index.min():
        raise InputError("Niño 3.4 has no anomalies")
    return 2 * (index - index.min()) / (index.max() - index.min()) - 1


def _parts(count: int) -> dict[str, NDArray[np.int64]]:
    """Return the target months of each set. A shorter record is divided in the paper's proportions."""
    first = LAGS + HORIZON - 1
    end = count - _PREDICTED
    middle = end - round(_VALIDATED * (end - first) / (_MONTHS - _PREDICTED - first))
    return dict(zip(PUBLISHED, np.split(np.arange(first, count), [middle - first, end - first]), strict=True))


def _data(
    series: xr.DataArray,
    parts: dict[str, NDArray[np.int64]],
    forecasts: dict[str, Array],
    errors: Array,
    model: GeneticProgramming,
) -> xr.Dataset:
    lags = np.arange(1, LAGS + 1)
    # The winning formula can be long and sensitive to its constants, so they are written with all their digits.
    formula = model.formulas([f"x{lag}" for lag in lags], digits=17)[0]
    return xr.Dataset(
        {
            "observed": variable(["time"], series.values, "Niño 3.4 anomaly, scaled to [-1, 1]"),
            "forecast": variable(("model", "time"), np.array(list(forecasts.values())), "scaled forecast"),
            "first_month": variable(["set"], np.array([part[0] for part in parts.values()]), "a set's place in time"),
            "error": variable(("model", "set"), errors, "mean squared error"),
            "published_error": variable(["set"], np.array(list(PUBLISHED.values())), "published mean squared error"),
            "history": variable(("generation", "fit_set"), model.history_, "mean squared error of the best tree"),
            "lag_used": variable(["lag"], model.input_usage(), "1 if the winner holds the lag"),
        },
        {
            "time": series.time.values,
            "model": list(forecasts),
            "set": list(parts),
            "fit_set": list(parts)[:2],
            "generation": np.arange(len(model.history_)),
            "lag": lags,
        },
        {"formula": formula.text, "formula_latex": formula.latex},
    )


def _rows(data: xr.Dataset, model: GeneticProgramming) -> list[Row]:
    ours = "GP, 12 months ahead"
    rows = [
        Row(f"{part} MSE: {ours}", published, number(data.error.sel(model=ours, set=part).item()))
        for part, published in PUBLISHED.items()
    ]
    rows += [
        Row(f"validation MSE: {name}", None, number(data.error.sel(model=name, set="validation").item()))
        for name in data.model.values
        if name != ours
    ]
    rows.append(Row("training MSE: the winning run's last generation", None, number(model.history_[-1, 0])))
    return [*rows, Row("nodes in the winner", None, float(model.sizes_[0]))]


def _notes(series: xr.DataArray, settings: Settings, data: xr.Dataset) -> list[str]:
    first, last = to_months(series.time)[[0, -1]]
    error = data.error.sel(set="validation").to_series()
    notes = [
        f"The best of {settings.runs} runs of {settings.generations} generations of {settings.population} trees "
        "(the paper: 10, 350 and 3000). As in the paper, the series is scaled to [-1, 1] by its whole range, and the "
        "validation months choose the winner, so its validation error flatters it.",
        f"The published validation error of {PUBLISHED['validation']:.4f} compares with our "
        f"{error['GP, 12 months ahead']:.4f} for GP and {error['climatology']:.4f} for climatology 12 months ahead, "
        f"and with {error['persistence, 1 month ahead']:.4f} for persistence 1 month ahead. The paper's inputs may "
        "have been more recent than it states.",
    ]
    if len(data.formula) <= _LONGEST_NOTED:
        notes.append(f"The winner is {data.formula}, where x1 is the last month known and x100 the earliest.")
    if (first, last) != _PERIOD:
        notes.append(
            f"The record does not cover 1950-1999, so {month_text(first)} to {month_text(last)} stands in, divided "
            "in the paper's proportions."
        )
    return notes
