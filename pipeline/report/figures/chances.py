"""The chances of each phase and strength, as stacked bars."""

from typing import Any

import numpy as np
import xarray as xr

from pipeline.forecast.classes import class_edges
from pipeline.months import season_name, to_months
from pipeline.report.colours import PHASE_COLOURS, STRENGTH_COLOURS
from pipeline.report.figures.sheet import WIDTH, Sheet, region_title
from pipeline.report.gallery import Plate
from pipeline.report.words import chance, marked, phases_of
from pipeline.style import INK, MUTED

_SEASONS = 12
# The colour of text on each of the strengths' colours.
_INKS = ("white", "white", INK, INK, INK, INK, INK, "white", "white")
# The strengths whose colours stand for the three phases of an own index.
_AS_PHASES = (1, 4, 7)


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


def chances_plate(forecast: xr.Dataset, skilful_lead: int) -> Plate:
    """Draw one region's chances from one start. An own index has phases alone."""
    region = str(forecast.region.values)
    init = int(to_months(forecast.init))
    names = phases_of(forecast)
    edges = class_edges(forecast)
    phases = forecast.probability.values[:_SEASONS]
    is_graded = not forecast["own_index"]
    shares = forecast.strength_probability.values[:_SEASONS] if is_graded else phases
    classes = range(len(STRENGTH_COLOURS)) if is_graded else _AS_PHASES
    subject = "strength" if is_graded else "phase"
    # In inches. The bars lie between the totals of the cold phase and of the warm one.
    left = 1.25
    width = 3.25
    top = 0.54
    step = 0.24
    bottom = top + step * len(shares)
    sheet = Sheet(region_title(region, f"chance of each {subject}, %"), bottom + (0.75 if is_graded else 0.1))
    starts = left + width * (shares.cumsum(axis=1) - shares)
    tops = top + step * np.arange(len(shares))
    sheet.boxes(starts, tops[:, None], width * shares, 0.86 * step, [STRENGTH_COLOURS[each] for each in classes])
    middles = list(tops + 0.6 * step)
    seasons = [season_name(init + 1 + row) for row in range(len(shares))]
    for (row, grade), share in np.ndenumerate(shares):
        if share >= 0.055:
            x = starts[row, grade] + width * share / 2
            sheet.text(x, middles[row], chance(share).rstrip("%"), size=8.5, color=_INKS[classes[grade]], ha="center")
    for lead, (y, season) in enumerate(zip(middles, seasons, strict=True), start=1):
        sheet.text(0.04, y, marked(season, lead, skilful_lead), size=9)
    for phase, x in ((0, left - 0.06), (2, WIDTH - 0.12)):
        style: dict[str, Any] = {"size": 9, "color": PHASE_COLOURS[phase], "weight": "bold", "ha": "right"}
        sheet.text(x + 0.04, top - 0.07, names[phase], **style)
        for y, total in zip(middles, phases[:, phase], strict=True):
            sheet.text(x, y, chance(total).rstrip("%"), **style)
    if is_graded:
        _strength_key(sheet, bottom + 0.08, edges, names)
    if skilful_lead < len(shares):
        sheet.text(left + width / 2, top - 0.07, "* no skill shown", size=9, color=MUTED, ha="center")
    caption = (
        f"The bold numbers give each side: −{edges[0]:g} °C or less, and +{edges[0]:g} °C or more. A season is named "
        "by its months' initials and its middle month's year."
    )
    alt = f"Stacked bars of the chance of each {subject} from {seasons[0]} to {seasons[-1]}; tables have numbers."
    return Plate("chances", sheet.figure, caption, alt, "forecast.nc", region)
