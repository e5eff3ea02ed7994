"""The chances of a low, a normal and a high season: maps for a field, and bars for a series."""

from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba_array
from numpy.typing import NDArray

from pipeline.briefing.impacts.hindcast import FIRST_AHEAD, Status
from pipeline.preprocess.folds import FEWEST_SCORED
from pipeline.report import words
from pipeline.report.figures import maps
from pipeline.report.figures.panel import Panel
from pipeline.report.figures.sheet import WIDTH, Sheet, band
from pipeline.report.gallery import Plate
from pipeline.report.impacts import LEAST_LIKELIEST, Target, likeliest, why_grey
from pipeline.style import INK, MUTED

# Three seasons that do not overlap.
_MAP_LEADS = (2, 5, 8)
# The chances, in percent, at which a map's colour deepens.
_STEPS = (round(100 * LEAST_LIKELIEST), 40, 50, 60, 70, 100)
# As forecast centres colour them: brown for dry and green for wet, blue for cold and red for warm.
_BROWNS = ("#F5E3B5", "#E8C27A", "#D09540", "#A3621A", "#66380A")
_GREENS = ("#D3EEC9", "#9FD69B", "#57B56A", "#1F8A4C", "#075A3A")
_BLUES = ("#D3E3F5", "#A3C6E8", "#64A1D6", "#2F6FAE", "#0B3268")
_REDS = ("#FCDCC4", "#F7B085", "#E9764F", "#C0392F", "#6F0A20")
_SHADES = {"rain": (_BROWNS, _GREENS), "other": (_BROWNS, _GREENS), "temperature": (_BLUES, _REDS)}
_NORMAL = "#FFFBE0"
_NO_SKILL = "#C9CBCE"
_LEFT_OUT = "#F3DDE6"
_NO_DATA = "#FFFFFF"
_SKILL_STEPS = (0, 0.05, 0.1, 0.15, 0.2, 0.3)


def _title(target: Target, text: str) -> str:
    label = words.shortened(target.label, 28)
    return f"{label[0].upper()}{label[1:]}: {text}"


def _on_map(target: Target) -> xr.Dataset:
    """Return the field's forecasts and scores on the rows that have data, with longitudes that rise without a break."""
    dataset = target.dataset[["probability", "skilful", "status", "rpss"]]
    has_data = (dataset.status != Status.NO_DATA).any(["lead", "lon"])
    rows = np.flatnonzero(has_data.values)
    dataset = dataset.isel(lat=slice(rows[0], rows[-1] + 1))
    # A whole globe is cut through the Pacific, which leaves every continent in one piece.
    columns = xr.DataArray([np.arange(dataset.sizes["lon"])], {"lat": [0], "lon": dataset.lon.values})
    columns = maps.eastward(columns, cut=190)
    return dataset.isel(lon=columns.values[0]).assign_coords(lon=columns.lon.values)


def _map_sheet(target: Target, field: xr.DataArray, title: str, key: dict) -> tuple[Sheet, list[Panel], float]:
    """Return a sheet, its empty maps, and the top of its colour scales. Upright maps stand side by side."""
    aspect = np.ptp(maps.edges(field.lat.values)) / np.ptp(maps.edges(field.lon.values))
    side_by_side = aspect > 0.7
    width = 1.42 if side_by_side else min(4.45, 2.0 / aspect)
    height = maps.map_height(field, width, 0.6, 3.0)
    bottom = 0.3 + (1 if side_by_side else len(_MAP_LEADS)) * (height + 0.26)
    sheet = Sheet(_title(target, title), bottom + 0.8, key)
    panels = []
    for place, lead in enumerate(_MAP_LEADS):
        left = 0.45 + place * (width + 0.1) if side_by_side else 0.45
        top = 0.56 if side_by_side else 0.56 + place * (height + 0.26)
        panel = sheet.panel(top, height, left, WIDTH - left - width, title=f"{target.season(lead)}, lead {lead}")
        n_lon = 3 if side_by_side else 6 if lead == _MAP_LEADS[-1] else 0
        maps.frame(panel, field, n_lon=n_lon, n_lat=0 if side_by_side and place else 4)
        panels.append(panel)
    return sheet, panels, bottom + 0.3


def _stepped(shades: tuple[str, ...] | NDArray, steps: tuple[float, ...]) -> ScalarMappable:
    return ScalarMappable(BoundaryNorm(steps, len(shades), clip=True), ListedColormap(shades))


def _background(forecast: xr.Dataset) -> NDArray:
    """Return the (lat, lon, RGBA) colours of cells with no skill shown, with no forecast, or with no data."""
    by_status = {Status.FORECAST: _NO_SKILL, Status.NO_DATA: _NO_DATA}
    return to_rgba_array([by_status.get(status, _LEFT_OUT) for status in Status])[forecast.status.values]


def _grey_key() -> dict[str, dict]:
    return {"no skill, or untested": band(_NO_SKILL, 1), "left out": band(_LEFT_OUT, 1)}


def _chance_maps(target: Target, dataset: xr.Dataset) -> Plate:
    key = {"normal, or even": band(_NORMAL, 1)} | _grey_key()
    sheet, panels, top = _map_sheet(target, dataset.status, "the likeliest third", key)
    scales = dict(zip((0, 2), (_stepped(shades, _STEPS) for shades in _SHADES[target.quantity]), strict=True))
    for lead, panel in zip(_MAP_LEADS, panels, strict=True):
        forecast = dataset.sel(lead=lead)
        colours = _background(forecast)
        colours[forecast.skilful.values] = to_rgba_array(_NORMAL)
        thirds = likeliest(forecast).values
        for third, scale in scales.items():
            colours[thirds == third] = scale.to_rgba(100 * forecast.probability.values[third][thirds == third])
        maps.paint(panel, dataset.lon.values, dataset.lat.values, colours)
    for (third, scale), left in zip(scales.items(), (0.45, 2.85), strict=True):
        # The steps are drawn equally wide.
        even = _stepped(scale.cmap(range(len(_STEPS) - 1)), tuple(range(len(_STEPS))))
        panel = sheet.panel(top, 0.09, left, WIDTH - left - 1.9)
        sheet.scale(even, panel, [], f"chance of a {target.thirds[third]} season, %")
        panel.set_xticks(range(len(_STEPS)), map(str, _STEPS))
    reasons = target.why_left_out(dataset.status.sel(lead=list(_MAP_LEADS)))
    pink = f" Pink ones are left out: {reasons}." if reasons else ""
    caption = (
        f"The likeliest third of {target.base}, and its chance, which would be 33% if nothing were known. Grey cells "
        "have shown no skill in that season and at that lead, or have too few past forecasts to be tested."
        f"{pink} White has no data."
    )
    alt = f"Maps of whether {target.label} is likeliest to be below, near or above normal, in three coming seasons."
    return Plate("chances", sheet.figure, caption, alt, target.file, target.name, target.base)


def _skill_maps(target: Target, dataset: xr.Dataset) -> Plate:
    sheet, panels, top = _map_sheet(target, dataset.status, "where past chances had skill", _grey_key())
    scale = _stepped(mpl.colormaps["Purples"](np.linspace(0.4, 1, len(_SKILL_STEPS) - 1)), _SKILL_STEPS)
    for lead, panel in zip(_MAP_LEADS, panels, strict=True):
        forecast = dataset.sel(lead=lead).isel(season=(target.start + lead) % 12)
        colours = _background(forecast)
        colours[forecast.skilful.values] = scale.to_rgba(forecast.rpss.values[forecast.skilful.values])
        maps.paint(panel, dataset.lon.values, dataset.lat.values, colours)
    sheet.scale(scale, sheet.panel(top, 0.09, 1.1, 0.75), _SKILL_STEPS, "ranked probability skill score")
    caption = (
        "The score of past chances for the same season and lead: 1 is perfect, and 0 is no better than the trend "
        f"alone. The darkest colour is {_SKILL_STEPS[-2]} or more. A cell has skill if its score is above 0 and its "
        f"response is significant. It is untested until {FEWEST_SCORED} of its past forecasts can be checked."
    )
    alt = f"Maps of the skill of past forecasts of {target.label}, in the same three seasons."
    return Plate("skill", sheet.figure, caption, alt, target.file, target.name, target.base)


def _third_colours(target: Target) -> list[str]:
    low, high = _SHADES[target.quantity]
    return [low[2], "#E6DFA8", high[2]]


def _amount(value: float) -> str:
    """Write a value of the target to four figures, and without an exponent if it is large."""
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}").replace("-", "−")


def _bars(target: Target, lead: int) -> Plate:
    forecast = target.at(lead)
    dashed: dict[str, Any] = {"color": INK, "linewidth": 1.2, "linestyle": "--"}
    sheet = Sheet(_title(target, target.season(lead)), 3.05, {"the trend alone": dashed})
    panel = sheet.panel(0.5, 2.05, 0.55, title="" if forecast.skilful else f"Grey: {why_grey(target, lead)}", grid="y")
    chances = 100 * forecast.probability.values
    reference = 100 * forecast.reference.values
    panel.bar(range(3), chances, 0.62, color=_third_colours(target) if forecast.skilful else _NO_SKILL, zorder=2)
    panel.hlines(reference, np.arange(3) - 0.38, np.arange(3) + 0.38, zorder=3, **dashed)
    if forecast.skilful:
        for third, chance in enumerate(chances):
            panel.text(third, 2, words.chance(chance / 100), ha="center", weight="bold", color=INK)
    lower, upper = (_amount(float(forecast[edge])) for edge in ("lower", "upper"))
    ranges = (f"under {lower}", f"{lower} to {upper}", f"over {upper}")
    panel.set_xticks(
        range(3), [f"{name.capitalize()}\n{text}" for name, text in zip(target.thirds, ranges, strict=True)]
    )
    panel.set(xlim=(-0.55, 2.55), ylim=(0, max(*chances, *reference, 55) + 5), ylabel="chance, %")
    units = target.dataset.attrs["target_units"]
    caption = (
        f"The chance of each third of {target.base}. Its limits are means of the season's three months, in "
        f"{words.unit_name(units) or 'the units of the record'}. The step from a dashed line to its bar is the "
        "outlook's share."
    )
    alt = f"Three bars: the chances that {target.label} is below, near and above normal in {target.season(lead)}."
    return Plate("chances", sheet.figure, caption, alt, target.file, target.name, target.base)


def _past_seasons(target: Target, lead: int) -> Plate:
    forecast = target.at(lead).isel(region=0)
    past = forecast[["index", "observed"]].dropna("year")
    index = past["index"].values
    values = past.observed.values
    season = target.season(lead)[:3]
    key = {"the outlook's median": {"color": INK, "linewidth": 1.4}, "its 4–96% range": band(INK, 0.1)}
    sheet = Sheet(_title(target, f"each past {season}"), 3.05, key)
    panel = sheet.panel(0.5, 2.05, 0.75)
    low, median, high = forecast.outlook.values
    panel.axvspan(low, high, color=INK, alpha=0.1, linewidth=0)
    panel.axvline(median, **key["the outlook's median"])
    for edge in (forecast.lower, forecast.upper):
        panel.axhline(float(edge), color=MUTED, linewidth=0.7, linestyle=":")
    thirds = (values >= float(forecast.lower)).astype(int) + (values > float(forecast.upper))
    panel.scatter(index, values, 20, np.take(_third_colours(target), thirds), edgecolors=INK, linewidths=0.4, zorder=3)
    for row in {index.argmin(), index.argmax()}:
        place = (index[row], values[row])
        panel.annotate(str(past.year.values[row]), place, (0, 5), textcoords="offset points", ha="center", size=8)
    panel.margins(0.08)
    units = words.shortened(words.unit_name(target.dataset.attrs["target_units"]))
    panel.set(xlabel=f"{words.shortened(target.regions[0])} in {season}, °C", ylabel=units)
    caption = (
        f"Each dot is one year's {season}, against the index that was observed then. The dotted lines divide the "
        f"thirds. The shading is where the outlook puts the index in {target.season(lead)}."
    )
    alt = f"Past seasons of {target.label} plotted against {target.regions[0]}."
    return Plate("past", sheet.figure, caption, alt, target.file, target.name, target.base)


def impact_plates(target: Target) -> Iterator[Plate]:
    """Draw an entry of ``impacts``, if it has any forecast."""
    has_forecast = target.dataset.status == Status.FORECAST
    if not has_forecast.any():
        return
    if target.is_field:
        dataset = _on_map(target)
        yield _chance_maps(target, dataset)
        yield _skill_maps(target, dataset)
        return
    leads = has_forecast.lead.values[has_forecast.values].tolist()
    lead = target.told_lead() or min(leads, key=lambda each: (each < FIRST_AHEAD, each))
    yield _bars(target, lead)
    yield _past_seasons(target, lead)
