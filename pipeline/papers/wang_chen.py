"""Wang and Chen (2015): polynomial forecasts with and without a driving force found by slow feature analysis."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.config.papers.wang_chen import Settings
from pipeline.features import SlowFeatures
from pipeline.features.algebra import Array
from pipeline.features.lags import embed
from pipeline.io.variables import variable
from pipeline.learners.polynomial import Polynomial
from pipeline.months import to_months
from pipeline.papers.reproduction import Reproduction, Row, not_run
from pipeline.pearson import correlation
from pipeline.series.reading.reader import read_series
from pipeline.series.reading.source import Source

_MODELS = ["stationary", "forcing"]
_LOGISTIC_EMBEDDINGS = [2, 3]
_LOGISTIC_TEST = 200
_OZONE_EMBEDDINGS = [3, 4, 5]
_OZONE_TEST = 180
_FORCE_EMBEDDINGS = [3, 5, 7, 9, 11]
# For each model, by step: the paper's text and its Table 1.
_OZONE_CORRELATION = {"stationary": {1: 0.61, 8: 0.39, 12: 0.22}, "forcing": {1: 0.91, 8: 0.45, 12: 0.33}}
_OZONE_RMSE = {
    "stationary": dict(enumerate([0.80, 0.88, 0.90, 0.94, 0.96, 0.99, 1.03, 1.02, 1.04, 1.05], 1)),
    "forcing": dict(enumerate([0.62, 0.55, 0.62, 0.74, 0.87, 0.93, 0.97, 0.98, 1.01, 1.01], 1)),
}


def driven_logistic(start: float, length: int = 5000) -> tuple[Array, Array]:
    """Return the logistic map of the paper's equation 8, and its driving force of equation 9."""
    time = np.arange(length)
    force = 3.5 - 0.45 * np.cos(3 * np.pi * time / 1600) * np.exp(-time / 2500)
    values = np.full(length, start)
    for step in time[:-1]:
        values[step + 1] = force[step] * values[step] * (1 - values[step])
    return values, force


def _force(values: Array, *, held_out: int = 0, embedding: int = 3) -> Array:
    slow = SlowFeatures(embedding=embedding).fit(values[: len(values) - held_out, None])
    return slow.transform(values[:, None])[:, 0]


def _forecasts(values: Array, inputs: Array, held_out: int, step: int, *, iterated_lags: int = 0) -> Array:
    """Forecast the held-out values from `step` steps before each, with a polynomial fitted before them all.

    It jumps there directly or, given the number of inputs that are the series' own lags, by repeating one step.
    """
    cut = len(values) - held_out
    jump = 1 if iterated_lags else step
    rows = np.flatnonzero(~np.isnan(inputs[: cut - jump]).any(axis=1))
    polynomial = Polynomial().fit(inputs[rows], values[rows + jump])
    state = inputs[cut - 1 : -step].copy()
    for _ in range(step - jump):
        following = polynomial.predict(state).clip(values[:cut].min(), values[:cut].max())
        state[:, :iterated_lags] = np.column_stack([following, state[:, : iterated_lags - 1]])
    return polynomial.predict(state)


def _inputs(values: Array, force: Array, own: int, forced: int) -> Array:
    return np.hstack([embed(values, range(own)), *([embed(force, range(forced))] if forced else [])])


def _correlation(first: Array, second: Array) -> float:
    known = ~np.isnan(first + second)
    return float(correlation(first[known], second[known]))


def _logistic(steps: int, seed: int) -> Reproduction:
    values, true = driven_logistic(np.random.default_rng(seed).uniform(0.1, 0.9))
    found = _force(values)
    correlation = _correlation(found, true)
    # A slow feature has no sign, scale or level of its own: the paper's r and c.
    found = true.mean() + np.sign(correlation) * true.std() * found

    force = _force(values, held_out=_LOGISTIC_TEST)
    skill = np.empty((2, len(_LOGISTIC_EMBEDDINGS), 2, steps))
    for iterated, place, forced, step in np.ndindex(skill.shape):
        own = _LOGISTIC_EMBEDDINGS[place]
        inputs = _inputs(values, force, own, forced)
        forecasts = _forecasts(values, inputs, _LOGISTIC_TEST, step + 1, iterated_lags=own * iterated)
        skill[iterated, place, forced, step] = _correlation(forecasts, values[-len(forecasts) :])
    data = xr.Dataset(
        {
            "true_force": variable(("iteration",), true, "driving force of the logistic map"),
            "found_force": variable(("iteration",), found, "slowest feature, scaled to the driving force"),
            "correlation": variable(("scheme", "embedding", "model", "step"), skill, "correlation of forecasts"),
        },
        {"scheme": ["direct", "iterated"], "embedding": _LOGISTIC_EMBEDDINGS, "model": _MODELS},
    ).assign_coords(step=np.arange(1, steps + 1))

    rows = [Row("logistic map: correlation of the slowest feature with the force", 0.998, abs(correlation))]
    for scheme, own, model in product(data.scheme.values, _LOGISTIC_EMBEDDINGS, _MODELS):
        by_step = data.correlation.sel(scheme=scheme, embedding=own, model=model)
        name = f"logistic map, {model} model, {scheme}, embedding {own}"
        if steps >= 4:
            side, bound = ("a lower", 0.6) if model == "forcing" else ("an upper", 0.2)
            quantity = f"{name}: correlation at step 4 (the paper gives {side} bound)"
            rows.append(Row(quantity, bound, float(by_step.sel(step=4))))
        rows.append(Row(f"{name}: mean correlation over steps 1-{steps}", None, float(by_step.mean())))
    notes = [
        "The paper does not say whether later steps are forecast directly or by repeating one step, so both are run. "
        "In repeating, the force keeps its value. The force that the forecasts read is fitted on training steps alone.",
        "The paper's stationary model falls below a correlation of 0.2 at step 4. Over the test steps its equation 9 "
        "keeps the force near 3.55, where the map is almost periodic and easy to forecast with or without the force.",
        "At embedding 3 the force is a quadratic of the polynomial's other inputs, which is the likely reason why "
        "holding it fixed makes the iterated forecasts unstable.",
    ]
    return Reproduction(rows, notes, data)


def _winter_ozone(source: Source) -> Array:
    """Return the observed days of January to March, end to end, standardised on the training days."""
    series = read_series(source)
    times = series.timeline.at(np.arange(len(series.values)))
    kept = ~np.isnan(series.values)
    if times.dtype.kind == "M":
        kept &= to_months(times) % 12 < 3
    values = series.values[kept]
    if len(values) < 4 * _OZONE_TEST or np.ptp(values[:-_OZONE_TEST]) == 0:
        raise source.fault(
            f"the ozone experiment needs {4 * _OZONE_TEST} varying daily values from January to March, and there are "
            f"{len(values)} values. Give a longer record, or another ozone_column."
        )
    return (values - values[:-_OZONE_TEST].mean()) / values[:-_OZONE_TEST].std()


def _ozone(source: Source, steps: int) -> Reproduction:
    values = _winter_ozone(source)
    force = _force(values, held_out=_OZONE_TEST)
    correlation, rmse = np.empty((2, len(_OZONE_EMBEDDINGS), 2, steps))
    for place, forced, step in np.ndindex(rmse.shape):
        own = _OZONE_EMBEDDINGS[place]
        forecasts = _forecasts(values, _inputs(values, force, own, own * forced), _OZONE_TEST, step + 1)
        observed = values[-len(forecasts) :]
        correlation[place, forced, step] = _correlation(forecasts, observed)
        rmse[place, forced, step] = np.sqrt(np.mean((forecasts - observed) ** 2))
    forces = np.array([_force(values, embedding=embedding) for embedding in _FORCE_EMBEDDINGS])
    dims = ("ozone_embedding", "model", "step")
    data = xr.Dataset(
        {
            "ozone_force": variable(("force_embedding", "day"), forces, "slowest feature of winter ozone"),
            "ozone_correlation": variable(dims, correlation, "correlation of ozone forecasts"),
            "ozone_rmse": variable(dims, rmse, "RMSE of ozone forecasts, in standard deviations"),
        },
        {"ozone_embedding": _OZONE_EMBEDDINGS, "force_embedding": _FORCE_EMBEDDINGS},
    )
    rows = [
        Row(f"ozone, {model} model: {name} at step {step}", published, float(ours[:, forced, step - 1].mean()))
        for name, table, ours in (("correlation", _OZONE_CORRELATION, correlation), ("RMSE", _OZONE_RMSE, rmse))
        for forced, model in enumerate(_MODELS)
        for step, published in table[model].items()
        if step <= steps
    ]
    note = (
        f"Ozone: {len(values)} observed winter days of {source.path.name} (the paper has 7305), forecast directly; "
        "scores are means over embeddings 3 to 5. Our RMSE is in standard deviations, as the paper's appears to be."
    )
    return Reproduction(rows, [note, *source.notes], data)


def run(fields: Mapping[str, xr.Dataset], settings: Settings, seed: int, threads: int) -> Reproduction:
    """Run the logistic map's experiment, and the ozone's if there is a file. Neither reads a field."""
    logistic = _logistic(settings.steps, seed)
    if settings.ozone is None:
        logistic.rows.append(not_run("ozone", "papers.wang_chen.ozone names no file"))
        return logistic
    ozone = _ozone(Source(Path(settings.ozone).expanduser(), settings.ozone_column), settings.steps)
    return Reproduction(logistic.rows + ozone.rows, logistic.notes + ozone.notes, logistic.data.merge(ozone.data))
