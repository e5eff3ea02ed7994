"""Some of the possible paths, with the range of the peak and the records."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.preprocess.indices import season_mean
from pipeline.report.colours import PHASE_COLOURS, model_colours
from pipeline.report.events import Events
from pipeline.report.figures.sheet import Sheet, mark_unskilful, region_title, season_ticks
from pipeline.report.gallery import Plate
from pipeline.report.story import Story
from pipeline.style import OBSERVED

_DRAWN = 60
_PAST = 6


def _paths(scenarios: xr.Dataset, monthly: np.ndarray, skilful_lead: int) -> Plate:
    region = str(scenarios.region.values)
    events = Events(scenarios)
    leads = scenarios.lead.values
    sheet = Sheet(region_title(region, f"{_DRAWN} possible paths, °C"), 3.5)
    axes = sheet.panel(0.36, 2.7, left=0.42, right=0.2, grid="y")
    seasons = season_mean(monthly)[-_PAST - 1 : -1]
    edge = float(scenarios["threshold"])
    paths = np.insert(scenarios.scenario.values[:_DRAWN], 0, seasons[-1], axis=1)
    axes.plot([-1, *leads], paths.T, color=model_colours([])[OUTLOOK], linewidth=0.6, alpha=0.3)
    axes.plot(range(-_PAST, 0), seasons, color=OBSERVED, linewidth=1.8)
    axes.axhspan(-edge, edge, color=PHASE_COLOURS[1], alpha=0.6, linewidth=0, zorder=0)
    for record, shade in zip(scenarios.record.values, PHASE_COLOURS[::2], strict=True):
        axes.axhline(record, color=shade, linewidth=0.8, linestyle="--")
        axes.text(0.2 - _PAST, record, f"earlier record, since {events.record_since}", color=shade, size=9, va="bottom")
    caption = (
        f"Each thin line is one of {scenarios.sizes['member']:,} equally likely futures. Together they have the "
        "outlook's range in each season, and they wander as its past errors did. Black is observed; grey is neutral."
    )
    caption += mark_unskilful(axes, skilful_lead, leads[-1])
    if phase := events.awaited_peak:
        when = events.range("peak_lead", phase)
        size = events.range("peak", phase)
        axes.errorbar(when.middle, size.middle, np.diff(size)[:, None], np.diff(when)[:, None], "o", c="#E69F00", lw=2)
        caption += " The orange cross spans the 80% ranges of the peak's size and season."
    ticks = range(3 - _PAST, leads[-1] + 1, 3)
    season_ticks(axes, events.init, ticks)
    axes.set(xlim=(-_PAST, leads[-1]), ymargin=0.07)
    alt = f"Possible paths. {Story(events, skilful_lead).course()}"
    return Plate("paths", sheet.figure, caption, alt, "scenarios.nc", region)


def scenario_plates(scenarios: xr.Dataset, index: xr.DataArray, skill: xr.Dataset) -> Iterator[Plate]:
    """Draw each region that has paths, from ``scenarios.nc``, ``index(region, time)`` and ``skill.nc``."""
    if "absent" in scenarios.attrs:
        return
    for name in scenarios.present.dropna("region").region.values:
        skilful_lead = int(skill.skilful_lead.sel(region=name))
        yield _paths(scenarios.sel(region=name), index.sel(region=name).values, skilful_lead)
