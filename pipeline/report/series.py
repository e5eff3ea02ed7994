"""What ``ninocast series`` shows: the table of errors, the formulas and the figure."""

from collections import Counter
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pipeline.features.algebra import monomial_factors
from pipeline.forecast.series import BASELINES, COMBINED, SeriesForecast
from pipeline.forecast.series_adjustment import Adjustment
from pipeline.forecast.series_models import FORCE_MEMORY, Iterated
from pipeline.io.series.record import Series
from pipeline.learners.polynomial import Polynomial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = (COMBINED, *BASELINES, "gp", "slow_poly")


def error_table(series: Series, result: SeriesForecast) -> str:
    """Lay out the held-out errors at some steps and over all of them, and the models' weights."""
    first, last = series.timeline.labels(np.array([result.origins[0] + 1, len(series.values) - 1]))
    scored = np.flatnonzero(result.counts)
    rows = {
        str(step + 1): (result.counts[step], [result.rmse[name][step] for name in _SHOWN])
        for step in scored[np.unique(np.geomspace(1, len(scored), 7).round().astype(int)) - 1]
    }
    pooled = [np.average(result.rmse[name][scored] ** 2, weights=result.counts[scored]) ** 0.5 for name in _SHOWN]
    rows["all"] = result.counts.sum(), pooled
    shares = sorted(((weights.mean(), name) for name, weights in result.weights.items()), reverse=True)
    lines = [
        f"Held-out error (RMSE), {first} to {last}, of models fitted and weighted before then:",
        f"{'step':>5} {'cases':>6}" + "".join(f"{name:>16}" for name in _SHOWN),
        *(f"{step:>5} {count:>6}" + "".join(f"{e:>16.4g}" for e in errors) for step, (count, errors) in rows.items()),
        "Weights in the forecast: " + ", ".join(f"{name} {share:.0%}" for share, name in shares if share >= 0.005),
    ]
    if len(result.counts) < len(result.values):
        lines.append(f"The record is too short to test steps beyond {len(result.counts)}.")
    return "\n".join(lines)


def error_csv(result: SeriesForecast) -> str:
    """Return the held-out error of every model at every step."""
    lines = ["step,cases,model,rmse"]
    for step, (name, errors) in product(np.flatnonzero(result.counts), result.rmse.items()):
        lines.append(f"{step + 1},{result.counts[step]},{name},{errors[step]:.7g}")
    return "\n".join(lines) + "\n"


def _sum(terms: dict[str, float]) -> str:
    text = " + ".join(f"{factor:.10g}*{term}" if term else f"{factor:.10g}" for term, factor in terms.items() if factor)
    return text.replace("+ -", "- ") or "0"


def _state_text(adjustment: Adjustment) -> list[str]:
    waves = [f"{wave}(2*pi*t/{period:.10g})" for wave, period in adjustment.terms()]
    baseline = dict(zip(["", "t", *waves], adjustment.coefficients, strict=True))
    baseline["t"] *= adjustment.trend
    return [
        f"baseline = {_sum(baseline)}",
        f"level = ({'log(y)' if adjustment.log else 'y'} - baseline)/{adjustment.scale:g}",
        "z = level - level_1" if adjustment.differenced else "z = level",
    ]


def _polynomial_text(polynomial: Polynomial, names: list[str]) -> str:
    """Multiply out a polynomial of standardised inputs into one of the inputs themselves."""
    terms: dict[tuple[int, ...], float] = {(): float(polynomial.intercept_)}
    for factors, coefficient in zip(monomial_factors(len(names), polynomial.degree), polynomial.coef_, strict=True):
        for kept in product((True, False), repeat=len(factors)):
            columns = tuple(column for column, keep in zip(factors, kept, strict=True) if keep)
            part = np.prod(np.where(kept, 1, -polynomial.mean_[[*factors]]) / polynomial.scale_[[*factors]])
            terms[columns] = terms.get(columns, 0.0) + coefficient * part
    sizes = {
        columns: abs(factor) * np.prod((abs(polynomial.mean_) + polynomial.scale_)[[*columns]])
        for columns, factor in terms.items()
    }
    return _sum(
        {
            "*".join(names[j] + (f"**{power}" if power > 1 else "") for j, power in Counter(columns).items()): factor
            for columns, factor in terms.items()
            if sizes[columns] > 1e-8 * max(sizes.values())
        }
    )


def _input_names(model: Iterated) -> list[str]:
    return [f"z_{lag}" for lag in model.lags] + ["force"] * (model.slow is not None)


def formula_text(series: Series, result: SeriesForecast) -> str:
    """Write out the one-step maps that genetic programming and the polynomial learned."""
    gp, polynomial = result.fitted["gp"], result.fitted["slow_poly"]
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


def _axis(series: Series, steps: NDArray[np.int64]) -> tuple[NDArray[Any], str]:
    """Return the times of some steps, or their numbers where Matplotlib could not draw them as dates."""
    times = series.timeline.at(steps)
    if times.dtype.kind == "M" and np.datetime64("0100") < times[0] and times[-1] < np.datetime64("9000"):
        return times.astype("datetime64[s]"), "time"
    return (times, "time") if times.dtype.kind in "if" else (steps + 1, "step of the record")


def figure(series: Series, result: SeriesForecast) -> "Figure":
    """Draw the end of the record with the forecast, and the held-out errors by step."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    from pipeline.report.style import OBSERVED, PALETTE, new_figure

    length, horizon = len(series.values), len(result.values)
    start = max(length - max(6 * horizon, 120), 0)
    times, label = _axis(series, np.arange(start, length + horizon))
    units = f" ({series.units})" if series.units else ""
    drawing = new_figure(8, 6.2)
    above, below = drawing.subplots(2, height_ratios=(3, 2))

    above.plot(times[:-horizon], series.values[start:], ".-", color=OBSERVED, lw=1, ms=2, label="observed")
    shown = result.origins + 1 >= start
    tried = times[result.origins[shown] + 1 - start], result.held_out[shown, 0]
    above.plot(*tried, ".", color=PALETTE[1], ms=4, label="held out, one step ahead")
    path = np.append(series.values[-1], result.values)
    above.plot(times[-horizon - 1 :], path, ".-", color=PALETTE[0], markevery=slice(1, None), label="forecast")
    error = np.pad(result.rmse[COMBINED], (1, 0))
    band = times[-horizon - 1 :][: len(error)], path[: len(error)] - error, path[: len(error)] + error
    above.fill_between(*band, color=PALETTE[0], alpha=0.2, lw=0, label="± held-out RMSE")
    above.set(xlabel=label, ylabel=series.name[:40] + units)
    above.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    if times.dtype.kind == "M":
        above.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))

    steps = np.arange(1, len(result.counts) + 1)
    for name, colour in zip(_SHOWN, (PALETTE[0], "0.55", *PALETTE[2:]), strict=False):
        width = 2.5 if name == COMBINED else 1.2
        below.plot(steps, result.rmse[name], ".--" if name in BASELINES else ".-", color=colour, lw=width, label=name)
    below.axhline(0, lw=0)  # Scales the margin at the top to the whole axis.
    below.set(xlabel="steps ahead", ylabel=f"held-out RMSE{units}", ylim=(0, None))
    below.set_title("Error on steps that no model had seen: lower is better")
    below.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    below.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return drawing
