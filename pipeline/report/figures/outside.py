"""Others' forecasts on the plume. All have markers or a pale tone, which none of our own models has."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pipeline.regions import RONI
from pipeline.report.official import CPC_LINE, draw_official
from pipeline.report.outside import Beside, Entry
from pipeline.report.words import counted, shortened
from pipeline.text import listed

_BROWN = "#6B4A1E"
_MEAN: dict[str, Any] = {"color": _BROWN, "lw": 1.1, "ms": 3.6, "mfc": "w", "zorder": 5.5}
_MARKERS = "^svPXph"
_MODEL: dict[str, Any] = {
    "label": "Outside models",
    "color": "#C4A97D",
    "lw": 0.6,
    "marker": ".",
    "ms": 2,
    "zorder": 1.8,
}
_CONSENSUS: dict[str, Any] = {
    "label": "Consensus",
    "color": "#332288",
    "ls": "",
    "marker": "x",
    "ms": 4.5,
    "zorder": 5.6,
}


def _mean_line(entry: Entry, marker: str) -> dict[str, Any]:
    label = shortened(entry.label, 14)
    if entry.age:
        label += f", {entry.age} mo. older"
    elif entry.models.sizes["model"] > 1:
        label += " mean"
    return _MEAN | {"label": label, "marker": marker}


class Others:
    """What one region's plume shows of others' forecasts.

    `results` holds ``forecast``, and ``comparison`` and ``outside`` if the run has them.
    """

    def __init__(self, results: Mapping[str, xr.Dataset], region: str) -> None:
        self.both = results.get("comparison", xr.Dataset())
        self.has_official = region == RONI and "plume" in self.both
        self.beside = Beside(results, region)
        self.means = list(map(_mean_line, self.beside.entries, cycle(_MARKERS)))
        self.ensembles = [entry.models.values for entry in self.beside.entries if entry.models.sizes["model"] > 1]
        self.has_consensus = bool(np.isfinite(self.beside.consensus).any())

    @property
    def key(self) -> dict[str, dict[str, Any]]:
        """The lines to name beneath the plume."""
        lines = [CPC_LINE] if self.has_official else []
        lines += self.means
        if self.ensembles:
            lines.append(_MODEL)
        if self.has_consensus:
            lines.append(_CONSENSUS)
        # No model's name holds a line break.
        return {f"outside\n{place}": line for place, line in enumerate(lines)}

    def _caption(self) -> str:
        if not self.means:
            return ""
        caption = " Brown lines are outside models, and no part of the outlook."
        older = [f"{entry.label} ({counted(entry.age, 'month')})" for entry in self.beside.entries if entry.age]
        if older:
            caption += f" From an older start than ours: {listed(older)}."
        if self.has_consensus:
            mean = "the mean of the rest" if older else "their mean"
            caption += f" The crosses lie halfway between the outlook and {mean}."
        return caption

    def draw(self, axes: Axes) -> str:
        """Draw them, and return sentences for the caption."""
        leads = self.beside.leads
        for models in self.ensembles:
            axes.plot(leads, models.T, **_MODEL)
        for entry, line in zip(self.beside.entries, self.means, strict=True):
            axes.plot(leads, entry.mean, **line)
        if self.has_consensus:
            axes.plot(leads, self.beside.consensus, **_CONSENSUS)
        official = draw_official(axes, self.both) if self.has_official else ""
        return official + self._caption()
