"""The figure of a series forecast."""

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pipeline.series.combination import BASELINES, COMBINED, SeriesForecast
from pipeline.series.reading.timeline import EvenSeries
from pipeline.series.scores import SHOWN
from pipeline.style import OBSERVED, PALETTE, new_figure


def _axis(series: EvenSeries, steps: NDArray[np.int64]) -> tuple[NDArray[Any], str]:
    """Return the times of some steps, or their numbers where Matplotlib could not draw them as dates."""
    times = series.timeline.at(steps)
    if times.dtype.kind == "M" and np.datetime64("0100") < times[0] and times[-1] < np.datetime64("9000"):
        return times.astype("datetime64[s]"), "time"
    return (times, "time") if times.dtype.kind in "if" else (steps + 1, "step of the record")


def figure(series: EvenSeries, result: SeriesForecast) -> Figure:
    """Draw the end of the record with the forecast, and the held-out errors by step."""
    length = len(series.values)
    horizon = len(result.values)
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
    for name, colour in zip(SHOWN, (PALETTE[0], "0.55", *PALETTE[2:]), strict=False):
        width = 2.5 if name == COMBINED else 1.2
        below.plot(steps, result.rmse[name], ".--" if name in BASELINES else ".-", color=colour, lw=width, label=name)
    below.axhline(0, lw=0)  # Scales the margin at the top to the whole axis.
    below.set(xlabel="steps ahead", ylabel=f"held-out RMSE{units}", ylim=(0, None))
    below.set_title("Error on steps that no model had seen: lower is better")
    below.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    below.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return drawing
