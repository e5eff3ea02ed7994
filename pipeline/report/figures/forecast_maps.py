"""The forecast of the tropical SST field, and where such forecasts have had skill."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Rectangle

from pipeline.config.base import Box
from pipeline.months import season_name, to_months
from pipeline.report.figures import maps
from pipeline.report.figures.panel import Panel
from pipeline.report.figures.sheet import Sheet
from pipeline.report.gallery import Plate
from pipeline.report.words import SHOWN_LEADS
from pipeline.style import MUTED

# The share of its colour that a cell without skill keeps.
_FADED = 0.4


def _stack(title: str, field: xr.DataArray, titles: list[str]) -> tuple[Sheet, list[Panel], Panel]:
    """Return a sheet, its empty maps, one above the other, and the panel for their colour scale."""
    height = maps.map_height(field, 4.45, 0.85, 1.5)
    bottom = 0.3 + len(titles) * (height + 0.26)
    sheet = Sheet(title, bottom + 0.85)
    panels = []
    for row, text in enumerate(titles):
        panel = sheet.panel(0.56 + row * (height + 0.26), height, 0.45, 0.1, title=text)
        maps.frame(panel, field, n_lon=6 if row == len(titles) - 1 else 0, n_lat=3)
        panels.append(panel)
    return sheet, panels, sheet.panel(bottom + 0.33, 0.09, 1.3, 0.95)


def _fade(axes: Axes, field: xr.DataArray, unskilful: np.ndarray, scale: ScalarMappable) -> None:
    """Draw a map whose `unskilful` cells are pale. They are hatched too, or they would pass for weak anomalies."""
    colours = scale.to_rgba(np.ma.masked_invalid(field.values))
    pale = 1 - _FADED * (1 - colours)
    solid = colours.copy()
    solid[unskilful, 3] = 0
    maps.paint(axes, field.lon.values, field.lat.values, pale)
    hatching = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fill=False, hatch="////", linewidth=0, zorder=1)
    hatching.set_edgecolor((MUTED, 0.3))
    axes.add_artist(hatching)
    maps.paint(axes, field.lon.values, field.lat.values, solid)


def _forecast(fields: dict[str, xr.DataArray], box: Box, init: int | None) -> Plate:
    forecast, error, reference = (fields[name] for name in ("forecast", "rmse", "rmse_climatology"))
    scored = np.isfinite(error.values + reference.values).any(axis=(1, 2))
    unskilful = ~(error.values < reference.values) & np.isfinite(forecast.values)
    titles = [
        (f"{lead} months ahead" if init is None else f"{season_name(init + lead)}, {lead} months ahead")
        + ("" if tested else " (untested)")
        for lead, tested in zip(SHOWN_LEADS, scored, strict=True)
    ]
    sheet, panels, key = _stack("The forecast of sea surface temperature", forecast, titles)
    scale, ticks = maps.diverging(forecast.values)
    for row, axes in enumerate(panels):
        _fade(axes, forecast[row], unskilful[row] & scored[row], scale)
        maps.outline(axes, box)
    sheet.scale(scale, key, ticks, "anomaly, °C")
    caption = (
        "Three-month mean anomalies, with the tropical mean left in. Red is above normal and blue below; grey is "
        "land, and the frame is Niño 3.4."
    )
    if scored.any():
        caption += (
            " Faded, hatched cells have no skill: past forecasts there did no better than forecasting no anomaly."
        )
    if not scored.all():
        caption += " The hindcast is too short to score a map that is marked untested, so none of it is faded."
    alt = "Maps of the forecast anomaly of tropical sea surface temperature, 3, 6, 9 and 12 months ahead."
    return Plate("forecast", sheet.figure, caption, alt, "maps.nc")


def _correlation(correlation: xr.DataArray, box: Box) -> Plate:
    titles = [f"{lead} months ahead" for lead in SHOWN_LEADS]
    sheet, panels, key = _stack("Where past maps were right", correlation, titles)
    scale = maps.correlation_scale()
    for axes, values in zip(panels, correlation.values, strict=True):
        maps.shade(axes, correlation.lon.values, correlation.lat.values, values, scale)
        maps.outline(axes, box)
    sheet.scale(scale, key, (-1, -0.5, 0, 0.5, 1), "correlation")
    caption = (
        "The correlation of each cell's past forecasts with what happened there. The deeper the purple, the more "
        "closely they followed it. Grey is land, or has too few forecasts to score."
    )
    alt = "Maps of the correlation of past forecasts with observations, 3, 6, 9 and 12 months ahead."
    return Plate("correlation", sheet.figure, caption, alt, "maps.nc")


def map_plates(dataset: xr.Dataset, box: Box) -> Iterator[Plate]:
    """Draw ``maps.nc`` with Niño 3.4's `box`. The seasons are named if the file has the coordinate ``init``."""
    if "forecast" not in dataset or dataset.forecast.isnull().all():
        return
    shown = dataset.sel(lead=list(SHOWN_LEADS))
    names = ("forecast", "correlation", "rmse", "rmse_climatology")
    fields = {name: maps.eastward(shown[name].transpose("lead", "lat", "lon")) for name in names}
    yield _forecast(fields, box, to_months(dataset.init).item() if "init" in dataset.variables else None)
    if fields["correlation"].notnull().any():
        yield _correlation(fields["correlation"], box)
