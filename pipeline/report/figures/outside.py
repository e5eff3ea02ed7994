"""Others' forecasts on the plume."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from pipeline.regions import RONI
from pipeline.report.official import CPC_LINE, draw_official


class Others:
    """What one region's plume shows of others' forecasts, from the `results` ``comparison``, which may be empty."""

    def __init__(self, results: Mapping[str, xr.Dataset], region: str) -> None:
        self.both = results["comparison"]
        self.has_official = region == RONI and "plume" in self.both

    @property
    def key(self) -> dict[str, dict[str, Any]]:
        """The lines to name beneath the plume."""
        return {CPC_LINE["label"]: CPC_LINE} if self.has_official else {}

    def draw(self, axes: Axes) -> str:
        """Draw them, and return sentences for the caption."""
        return draw_official(axes, self.both) if self.has_official else ""
