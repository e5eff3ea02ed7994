"""The plume: each region's observed anomaly, and its forecasts."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import season_name, to_months
from pipeline.regions import region_name
from pipeline.report.colours import PHASE_COLOURS, model_colours
from pipeline.report.figures.chances import chances_plate
from pipeline.report.figures.outside import Others
from pipeline.report.figures.sheet import Sheet, mark_unskilful, model_lines, season_ticks
from pipeline.report.gallery import Plate
from pipeline.report.previous import Previous, previous_outlook
from pipeline.report.words import MONTHS, month_name, phases_of, shortened, signed
from pipeline.style import MUTED, OBSERVED
from pipeline.text import listed

_PAST = 12
# The previous outlook. Yellow stands out from the bands, and no default model has it.
_EARLIER: dict[str, Any] = {"color": "#F2D45C", "linewidth": 5.5, "solid_capstyle": "butt", "zorder": 1.5}
_FOLLOWED: dict[str, Any] = {
    "label": "What then happened",
    "color": OBSERVED,
    "lw": 1.8,
    "ls": (0, (2, 1)),
    "zorder": 5,
}


class _Region(NamedTuple):
    """What one region's plume shows."""

    forecast: xr.Dataset
    monthly: xr.DataArray
    """Its observed (time,) anomalies."""
    previous: Previous | None
    skilful_lead: int
    followed: xr.DataArray | None
    """The (lead,) seasons that were then observed, in a run that ignores them."""


def _draw_phases(axes: Axes, names: tuple[str, str, str], threshold: float) -> None:
    cold, _, warm = names
    for level, colour, name, height, side in (
        (-threshold, PHASE_COLOURS[0], cold, 0.015, "bottom"),
        (threshold, PHASE_COLOURS[2], warm, 0.99, "top"),
    ):
        axes.axhline(level, color=colour, linewidth=0.6, alpha=0.7, zorder=1)
        axes.text(0.01, height, name, color=colour, size=9, va=side, transform=axes.transAxes)


def _draw_observed(axes: Axes, index: xr.DataArray) -> None:
    monthly = index.values[-_PAST - 1 :]
    seasons = np.convolve(monthly, np.ones(3) / 3, "valid")
    axes.plot(np.arange(-len(seasons), 0), seasons, color=OBSERVED, linewidth=1.8, zorder=5)
    axes.plot(0, monthly[-1], "o", color=OBSERVED, markersize=4, zorder=5)
    axes.axvline(0, color=MUTED, linewidth=0.6, zorder=1)
    for text, x, side in (("observed", -0.4, "right"), ("forecast", 0.4, "left")):
        axes.text(x, 0.99, text, color=MUTED, size=9, ha=side, va="top", transform=axes.get_xaxis_transform())


def _fit_limits(axes: Axes, threshold: float) -> None:
    """Let the axis span all that is drawn and both thresholds, with room for the words at the top and bottom."""
    low = min(axes.dataLim.y0, -threshold)
    high = max(axes.dataLim.y1, threshold)
    room = 0.1 * (high - low)
    axes.set_ylim(low - room, high + room)
    axes.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 5, 10]))


def _plume(shown: _Region, others: Others, config: Config) -> Plate:
    forecast = shown.forecast
    previous = shown.previous
    region = str(forecast.region.values)
    init = int(to_months(forecast.init))
    leads = forecast.lead.values
    present = forecast.forecast.dropna("model", how="all")
    lines = model_lines(present.model.values, config)
    threshold = float(forecast["threshold"])
    key = dict(lines)
    if previous:
        key["previous"] = {"label": f"Outlook from {MONTHS[previous.init % 12][:3]} {previous.init // 12}"} | _EARLIER
    key |= others.key
    if shown.followed is not None:
        key[_FOLLOWED["label"]] = _FOLLOWED
    sheet = Sheet(f"{shortened(region_name(region))} anomaly, °C", 3.2, key)
    axes = sheet.panel(0.36, 2.4, left=0.42, right=0.2, grid="y")
    _draw_phases(axes, phases_of(forecast), threshold)
    _draw_observed(axes, shown.monthly)
    for pair, alpha in (([0.1, 0.9], 0.11), ([0.25, 0.75], 0.14)):
        low, high = forecast["quantiles"].sel(quantile=pair).values.T
        axes.fill_between(leads, low, high, color=model_colours([])[OUTLOOK], alpha=alpha, linewidth=0)
    for name, style in lines.items():
        axes.plot(leads, present.sel(model=name).values, **style)
    caption = (
        f"Three-month means; the black dot is {month_name(init)} alone. The outlook combines the thin lines. Its dark "
        f"band should hold half of the outcomes, and the pale one 80%. Red and blue mark ±{threshold:g} °C."
    )
    caption += mark_unskilful(axes, shown.skilful_lead, leads[-1])
    caption += others.draw(axes)
    if previous:
        axes.plot(previous.leads, previous.values, **_EARLIER)
        caption += f" Yellow is the outlook as it was issued from {month_name(previous.init)}."
    if shown.followed is not None:
        axes.plot(leads, shown.followed.values, **_FOLLOWED)
        caption += " The forecast did not see what then happened."
    if absent := [config.model_labels[name] for name in forecast.model.values if name not in lines]:
        caption += f" There is no forecast from {listed(absent)} this month."
    season_ticks(axes, init, range(3 - _PAST, leads[-1] + 1, 3))
    axes.set_xlim(1 - _PAST, leads[-1])
    _fit_limits(axes, threshold)
    outlook = forecast.forecast.sel(model=OUTLOOK)
    path = [f"{signed(float(outlook.sel(lead=lead)), 1)} °C in {season_name(init + lead)}" for lead in (3, 6, 12)]
    alt = f"Observed and forecast anomalies of {region_name(region)}. The outlook is {listed(path)}."
    return Plate("plume", sheet.figure, caption, alt, "forecast.nc", region)


def outlook_plates(results: Mapping[str, xr.Dataset], followed: xr.DataArray | None, config: Config) -> Iterator[Plate]:
    """Draw each region's newest forecast.

    `results` holds ``forecast``, ``issued``, ``observed``, ``skill`` and ``comparison``, which may be empty.
    `followed` is the (region, lead) seasons that came after the start, if the run knows of any.
    """
    forecast = results["forecast"].isel(init=0)
    regions = [
        _Region(
            forecast.sel(region=name),
            results["observed"]["index"].sel(region=name),
            previous_outlook(results["issued"], name, int(to_months(forecast.init))),
            int(results["skill"].skilful_lead.sel(region=name)),
            None if followed is None else followed.sel(region=name),
        )
        for name in map(str, forecast.region.values)
    ]
    for region in regions:
        yield _plume(region, Others(results, str(region.forecast.region.values)), config)
    for region in regions:
        if region.forecast.probability.notnull().all():
            yield chances_plate(region.forecast, region.skilful_lead)
