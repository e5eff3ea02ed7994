"""The outlook as a stack of its sources' parts."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import to_months
from pipeline.report.colours import model_colours
from pipeline.report.figures.sheet import LEAD_TICKS, Sheet, band, region_title, season_ticks
from pipeline.report.gallery import Plate
from pipeline.report.why import NO_CAUSE, why_sentence
from pipeline.style import MUTED

# Each source's label and colour. The colours are Paul Tol's, with blues for the Pacific.
_SOURCES = {
    "equatorial_pacific": ("Equatorial Pacific", "#0077BB"),
    "north_pacific": ("North Pacific", "#66CCEE"),
    "south_pacific": ("South Pacific", "#44AA99"),
    "indian": ("Indian Ocean", "#DDCC77"),
    "atlantic": ("Atlantic", "#999933"),
    "heat": ("Ocean heat", "#CC3311"),
    "wind": ("Wind", "#EE99AA"),
    "slp": ("Pressure", "#AA4499"),
    "baseline": ("Baseline", "#BBBBBB"),
}


def _plate(contribution: xr.DataArray) -> Plate:
    region = str(contribution.region.values)
    init = int(to_months(contribution.init)[-1])
    leads = contribution.lead
    newest = contribution.isel(init=-1).transpose("source", "lead")
    parts = {
        str(source): values for source, values in zip(newest.source.values, newest.values, strict=True) if values.any()
    }
    line = {"color": model_colours([])[OUTLOOK], "linewidth": 2, "marker": "o", "markersize": 3.5}
    key = {"Outlook": line} | {_SOURCES[source][0]: band(_SOURCES[source][1], 1) for source in parts}
    sheet = Sheet(region_title(region, "what makes the outlook, °C"), 3.1, key)
    axes = sheet.panel(0.36, 2.3, right=0.2, grid="y")
    above, below = np.zeros((2, len(leads)))
    for source, values in parts.items():
        bottom = np.where(values > 0, above, below)
        axes.vlines(leads, bottom, bottom + values, color=_SOURCES[source][1], linewidth=13, capstyle="butt")
        above = above + values.clip(min=0)
        below = below + values.clip(max=0)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.plot(leads, above + below, **line)  # type: ignore[arg-type]
    season_ticks(axes, init, LEAD_TICKS)
    axes.set_xlim(0.4, len(leads) + 0.6)
    caption = (
        "Each bar shows how far the outlook moves when a source's anomalies are switched on, over all the history "
        "that the models read. The five oceans divide the SST; heat, wind and pressure get credit only for what they "
        "say beyond it. The baseline is the forecast from no anomaly at all, which holds the drift of the "
        f"climatology since the base period. The bars add up to the line. {NO_CAUSE}"
    )
    return Plate("sources", sheet.figure, caption, why_sentence(contribution), "attribution.nc", region)


def attribution_plates(attribution: xr.Dataset) -> Iterator[Plate]:
    """Yield a figure for each region that has an outlook."""
    for region in attribution.region.values:
        contribution = attribution.contribution.sel(region=region)
        if contribution.isel(init=-1).notnull().all():
            yield _plate(contribution)
