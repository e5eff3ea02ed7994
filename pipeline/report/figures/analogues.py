"""The earlier years that were most like this one, and what followed them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import to_months
from pipeline.preprocess.indices import season_mean
from pipeline.report.colours import PHASE_COLOURS, model_colours
from pipeline.report.figures.sheet import Sheet, region_title, season_ticks
from pipeline.report.gallery import Plate
from pipeline.report.state import analogue_sentence
from pipeline.style import MUTED, OBSERVED, PALETTE

# The leads of the seasons that lie within the twelve months that are compared.
_BEFORE = np.arange(-10, 0)


def analogue_plates(state: xr.Dataset, forecast: xr.Dataset, index: xr.DataArray) -> Iterator[Plate]:
    """Draw the headline region of ``state.nc``, beside ``forecast.nc`` and the observed ``index(region, time)``."""
    if not state.sizes.get("rank"):
        return
    region = state.attrs["headline"]
    init = int(to_months(state.init))
    leads = state.lead.values
    seasons = season_mean(index.sel(region=region).values)
    years = state.analogue_year.values
    key: dict[str, dict[str, Any]] = {
        "This year": {"color": OBSERVED, "linewidth": 2.2, "zorder": 5},
        "Outlook": {"color": model_colours([])[OUTLOOK], "linewidth": 2.8, "zorder": 4},
    }
    key |= {str(year): {"color": colour, "linewidth": 1.2} for year, colour in zip(years, PALETTE, strict=False)}
    sheet = Sheet(region_title(region, "similar years, and what followed, °C"), 3.3, key)
    axes = sheet.panel(0.36, 2.5, left=0.42, right=0.2, grid="y")
    edge = float(forecast["threshold"].sel(region=region))
    axes.axhspan(-edge, edge, color=PHASE_COLOURS[1], alpha=0.6, linewidth=0, zorder=0)
    axes.axvline(0, color=MUTED, linewidth=0.6, zorder=1)
    newest = len(seasons) - 1
    for year, followed in zip(years, state.analogue.sel(region=region).values, strict=True):
        row = newest - 12 * (init // 12 - year)
        axes.plot([*_BEFORE, 0, *leads], [*seasons[row + _BEFORE], seasons[row], *followed], **key[str(year)])
    axes.plot(_BEFORE, seasons[newest + _BEFORE], **key["This year"])
    axes.plot(leads, forecast.forecast.sel(model=OUTLOOK, region=region).values[0], **key["Outlook"])
    season_ticks(axes, init, range(-9, leads[-1] + 1, 3))
    axes.set(xlim=(_BEFORE[0], leads[-1]), ymargin=0.07)
    sentence = analogue_sentence(state)
    caption = (
        f"{sentence} They are laid over this year, the most similar first in the key; grey is neutral. They only "
        "describe: no forecast reads them, and similar years often part ways."
    )
    yield Plate("analogues", sheet.figure, caption, sentence, "state.nc")
