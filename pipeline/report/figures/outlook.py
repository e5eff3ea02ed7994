"""The plume, and the chances of each phase and strength."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import season_name, to_months
from pipeline.regions import RONI, region_name
from pipeline.report.colours import PHASE_COLOURS, STRENGTH_COLOURS, model_colours
from pipeline.report.figures.sheet import WIDTH, Sheet, model_lines, region_title, season_ticks
from pipeline.report.gallery import Plate
from pipeline.report.official import CPC_LINE, draw_official
from pipeline.report.previous import Previous, previous_outlook
from pipeline.report.words import MONTHS, chance, month_name, phase_names, shortened, signed
from pipeline.style import INK, MUTED, OBSERVED
from pipeline.text import listed

_PAST = 12
_SEASONS = 12
# The previous outlook. Yellow stands out from the bands, and no default model has it.
_EARLIER: dict[str, Any] = {"color": "#F2D45C", "linewidth": 5.5, "solid_capstyle": "butt", "zorder": 1.5}
# The colour of text on each of the strengths' colours.
_INKS = ("white", "white", INK, INK, INK, INK, INK, "white", "white")


def _plume(
    forecast: xr.Dataset, previous: Previous | None, index: xr.DataArray, both: xr.Dataset, config: Config
) -> Plate:
    region = str(forecast.region.values)
    init = int(to_months(forecast.init))
    leads = forecast.lead.values
    present = forecast.forecast.dropna("model", how="all")
    lines = model_lines(present.model.values, config)
    threshold = forecast.probability.attrs["threshold"]
    observed = {"color": OBSERVED, "linewidth": 1.8, "zorder": 5}
    shade = model_colours(config.models)[OUTLOOK]
    key = dict(lines)
    if previous:
        label = f"Outlook from {MONTHS[previous.init % 12][:3]} {previous.init // 12}"
        key[label] = {"label": label} | _EARLIER
    official = region == RONI and "plume" in both
    if official:
        key[CPC_LINE["label"]] = CPC_LINE
    sheet = Sheet(f"{shortened(region_name(region))} anomaly, °C", 3.5, key)
    axes = sheet.panel(0.36, 2.7, left=0.42, right=0.2, grid="y")
    if previous:
        axes.plot(previous.leads, previous.values, **_EARLIER)
    cold, _, warm = phase_names(region)
    for level, colour, name, height, side in (
        (-threshold, PHASE_COLOURS[0], cold, 0.015, "bottom"),
        (threshold, PHASE_COLOURS[2], warm, 0.99, "top"),
    ):
        axes.axhline(level, color=colour, linewidth=0.6, alpha=0.7, zorder=1)
        axes.text(0.01, height, name, color=colour, size=9, va=side, transform=axes.transAxes)
    for pair, alpha in (([0.1, 0.9], 0.11), ([0.25, 0.75], 0.14)):
        low, high = forecast["quantiles"].sel(quantile=pair).values.T
        axes.fill_between(leads, low, high, color=shade, alpha=alpha, linewidth=0)
    for name, style in lines.items():
        axes.plot(leads, present.sel(model=name).values, **style)
    of_cpc = draw_official(axes, both) if official else ""
    monthly = index.values[-_PAST - 1 :]
    seasons = np.convolve(monthly, np.ones(3) / 3, "valid")
    axes.plot(np.arange(-len(seasons), 0), seasons, **observed)  # type: ignore[arg-type]
    axes.plot(0, monthly[-1], "o", color=OBSERVED, markersize=4, zorder=5)
    axes.axvline(0, color=MUTED, linewidth=0.6, zorder=1)
    for text, x, side in (("observed", -0.4, "right"), ("forecast", 0.4, "left")):
        axes.text(x, 0.99, text, color=MUTED, size=9, ha=side, va="top", transform=axes.get_xaxis_transform())
    ticks = range(3 - _PAST, leads[-1] + 1, 3)
    season_ticks(axes, init, ticks)
    reach = 1.18 * max(2 * threshold, *np.abs(axes.dataLim.intervaly))
    axes.set(xlim=(1 - _PAST, leads[-1]), ylim=(-reach, reach))
    axes.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 5, 10]))
    caption = (
        f"Three-month means. Black is observed, and its dot is {month_name(init)} alone. The thick line is the "
        "outlook, which combines the thin ones; the dark band should hold half of the outcomes and the pale one 80%. "
        f"The red and blue lines mark ±{threshold:g} °C.{of_cpc}"
    )
    if previous:
        caption += f" The broad yellow line behind is the outlook as it was issued from {month_name(previous.init)}."
    absent = [config.model_labels[name] for name in forecast.model.values if name not in lines]
    if absent:
        caption += f" There is no forecast from {listed(absent)} this month."
    outlook = forecast.forecast.sel(model=OUTLOOK)
    path = [f"{signed(float(outlook.sel(lead=lead)), 1)} °C in {season_name(init + lead)}" for lead in (3, 6, 12)]
    alt = f"Observed and forecast anomalies of {region_name(region)}. The outlook is {listed(path)}."
    return Plate("plume", sheet.figure, caption, alt, "forecast.nc", region)


def _strength_key(sheet: Sheet, top: float, edges: np.ndarray, names: tuple[str, str, str]) -> None:
    """Draw the nine classes as a row of colours, with the anomalies that part them."""
    widths = np.array([0.52, 0.52, 0.64, 0.46, 0.52, 0.46, 0.64, 0.52, 0.52])
    bounds = 0.1 + np.cumsum([0, *widths])
    sheet.boxes(bounds[:-1], top + 0.14, widths, 0.3, STRENGTH_COLOURS)
    grades = ["weak", "moderate", "strong", "very\nstrong"]
    for x, text, ink in zip(bounds[:-1] + widths / 2, [*grades[::-1], "neutral", *grades], _INKS, strict=True):
        sheet.text(x, top + 0.29, text, size=8, color=ink, ha="center", va="center", linespacing=0.95)
    for x, edge in zip(bounds[1:], [*-edges[::-1], *edges], strict=False):
        sheet.text(x, top + 0.58, f"{edge:+g}".replace("-", "−"), size=8, ha="center")
    sheet.text(bounds[-1], top + 0.58, "°C", size=8, ha="right")
    for x, name in ((bounds[2], names[0]), (bounds[-3], names[2])):
        sheet.text(x, top + 0.09, name, size=9, ha="center")


def _chances(forecast: xr.Dataset) -> Plate:
    region = str(forecast.region.values)
    init = int(to_months(forecast.init))
    names = phase_names(region)
    edges = np.asarray(forecast.strength_probability.attrs["edges"])
    shares = forecast.strength_probability.values[:_SEASONS]
    phases = forecast.probability.values[:_SEASONS]
    # In inches. The bars lie between the totals of the cold phase and of the warm one.
    left = 1.2
    width = 3.3
    top = 0.54
    step = 0.265
    sheet = Sheet(region_title(region, "chance of each strength, %"), top + step * len(shares) + 0.75)
    starts = left + width * (shares.cumsum(axis=1) - shares)
    tops = top + step * np.arange(len(shares))
    sheet.boxes(starts, tops[:, None], width * shares, 0.86 * step, STRENGTH_COLOURS)
    middles = list(tops + 0.6 * step)
    seasons = [season_name(init + 1 + row) for row in range(len(shares))]
    for (row, grade), share in np.ndenumerate(shares):
        if share >= 0.055:
            x = starts[row, grade] + width * share / 2
            sheet.text(x, middles[row], chance(share).rstrip("%"), size=8.5, color=_INKS[grade], ha="center")
    for y, season in zip(middles, seasons, strict=True):
        sheet.text(0.04, y, season, size=9)
    for phase, x in ((0, left - 0.06), (2, WIDTH - 0.12)):
        style: dict[str, Any] = {"size": 9, "color": PHASE_COLOURS[phase], "weight": "bold", "ha": "right"}
        sheet.text(x + 0.04, top - 0.07, names[phase], **style)
        for y, total in zip(middles, phases[:, phase], strict=True):
            sheet.text(x, y, chance(total).rstrip("%"), **style)
    _strength_key(sheet, top + step * len(shares) + 0.08, edges, names)
    caption = (
        "Each bar divides a season's chances among the classes beneath. The bold numbers add up each side: "
        f"−{edges[0]:g} °C or less ({names[0]}), and +{edges[0]:g} °C or more ({names[2]}). A season is named by its "
        "months' initials and its middle month's year."
    )
    alt = f"Stacked bars of the chance of each strength from {seasons[0]} to {seasons[-1]}; tables below have numbers."
    return Plate("chances", sheet.figure, caption, alt, "forecast.nc", region)


def outlook_plates(
    forecast: xr.Dataset, issued: xr.Dataset, index: xr.DataArray, both: xr.Dataset, config: Config
) -> Iterator[Plate]:
    """Draw each region of ``forecast.nc``, with the observed ``index(region, time)`` and the outlook before it.

    `both` is the comparison with NOAA CPC's outlook, which may be empty.
    """
    init = int(to_months(forecast.init)[0])
    regions = {name: forecast.sel(region=name).isel(init=0) for name in map(str, forecast.region.values)}
    for name, newest in regions.items():
        yield _plume(newest, previous_outlook(issued, name, init), index.sel(region=name), both, config)
    yield from (_chances(newest) for newest in regions.values() if newest.strength_probability.notnull().all())
