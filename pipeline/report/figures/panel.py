"""Axes whose ticks are quick to draw.

Matplotlib makes five artists for every tick, which would be a third of the figures' time. A panel asks the usual
locators and formatters where its ticks are and what they say, and draws all the marks of an axis as one path.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import FixedFormatter, FixedLocator
from matplotlib.transforms import IdentityTransform
from numpy.typing import ArrayLike, NDArray

from pipeline.report.figures.labels import pixels_a_point, write
from pipeline.style import FAINT, MUTED

# In points: the length of a tick mark, and the distances from the panel's edge to a tick's label and to an axis's.
_MARK = 2.5
_TICK_LABEL = 4.5
_AXIS_LABEL = {"x": 17.3, "y": 27.4}
# The direction that leads away from the panel, and how a tick's label is aligned, on each side that can have ticks.
_OUTWARD = {"bottom": (0, -1), "left": (-1, 0), "right": (1, 0)}
_ALIGNED = {
    "bottom": {"ha": "center", "va": "top"},
    "left": {"ha": "right", "va": "center_baseline"},
    "right": {"ha": "left", "va": "center_baseline"},
}


def _strokes(renderer: RendererBase, starts: NDArray, step: NDArray, colour: str, width: float) -> None:
    """Draw a straight line from each of the (line, xy) `starts`. Places are in pixels, and the `width` in points."""
    pen = renderer.new_gc()
    pen.set_foreground(colour)
    pen.set_linewidth(width)
    ends = np.stack([starts, starts + step], axis=1).reshape(-1, 2)
    renderer.draw_path(pen, Path(ends, [Path.MOVETO, Path.LINETO] * len(starts)), IdentityTransform())


class Ruler(Artist):
    """The tick marks, labels and grid lines of one axis of a panel.

    Attributes
    ----------
    side
        ``bottom``, ``left`` or ``right``.
    grid
        Whether a line crosses the panel at each tick.
    style
        The properties of the ticks' labels.
    """

    # Beneath the data, as Matplotlib's own axes are.
    zorder = 0.5

    def __init__(self, axis: Axis, side: str) -> None:
        super().__init__()
        self.axis = axis
        self.side = side
        self.grid = False
        self.style: dict[str, Any] = {"size": 9}

    def fix(self, ticks: ArrayLike, labels: Iterable[str] | None, style: dict[str, Any]) -> None:
        """Put the ticks at given values, and give them any `labels`."""
        self.axis.set_major_locator(FixedLocator(list(np.asarray(ticks))))
        if labels is not None:
            self.axis.set_major_formatter(FixedFormatter(list(labels)))
        self.style |= style

    def _ticks(self) -> tuple[NDArray, list[str]]:
        """Return the ticks that are in view: their share of the way along the axis, and their labels."""
        values = np.asarray(self.axis.get_majorticklocs(), dtype=float)
        labels = self.axis.get_major_formatter().format_ticks(list(values))
        first, last = self.axis.get_view_interval()
        shares = (values - first) / (last - first)
        in_view = np.abs(shares - 0.5) <= 0.5 + 1e-9
        return shares[in_view], [labels[index] for index in np.flatnonzero(in_view)]

    def draw(self, renderer: RendererBase) -> None:
        """Draw the ticks and the axis's label."""
        box = self.axis.axes.bbox
        corner = np.array([box.x1 if self.side == "right" else box.x0, box.y0])
        across, up = np.diag(box.size)
        along = across if self.side == "bottom" else up
        one_point_out = pixels_a_point(renderer) * np.array(_OUTWARD[self.side])

        shares, labels = self._ticks()
        places = corner + np.outer(shares, along)
        if labels:
            if self.grid:
                _strokes(renderer, places, box.size - along, FAINT, 0.6)
            _strokes(renderer, places, _MARK * one_point_out, MUTED, 0.8)
        for (x, y), label in zip(places + _TICK_LABEL * one_point_out, labels, strict=True):
            write(renderer, x, y, label, **_ALIGNED[self.side], **self.style)

        name = self.axis.get_label_text()
        middle = corner + along / 2
        if self.side == "bottom":
            x, y = middle + _AXIS_LABEL["x"] * one_point_out
            write(renderer, x, y, name, size=9.5, ha="center", va="top")
        else:
            x, y = middle + _AXIS_LABEL["y"] * one_point_out
            write(renderer, x, y, name, size=9.5, ha="center", va="bottom", rotation=90, rotation_mode="anchor")


class _Tickless:
    """Keeps an axis from making the artists of its first ticks, which is half the cost of new axes."""

    majorTicks: Any = ()
    minorTicks: Any = ()

    def get_major_ticks(self, numticks: int | None = None) -> list[Any]:
        return []

    get_minor_ticks = get_major_ticks


class _XAxis(_Tickless, XAxis):
    pass


class _YAxis(_Tickless, YAxis):
    pass


class Panel(Axes):
    """Linear axes in the report's look, at a `box` of (left, bottom, width, height) in shares of the figure.

    Limits, locators, formatters and the axes' labels are set as on any axes. The look of the ticks is the `Ruler`'s,
    so `tick_params` and `grid` have no effect.
    """

    def __init__(self, figure: Figure, box: tuple[float, float, float, float]) -> None:
        super().__init__(figure, box)
        # Matplotlib would place the edges only as it makes the first tick.
        self.spines[:].set(color=MUTED, linewidth=0.6, position=("outward", 0))
        # A fixed place spares Matplotlib from measuring the ticks to find one.
        self.set_title("", y=1)
        self.xaxis.set_visible(False)
        self.yaxis.set_visible(False)
        self.xruler = Ruler(self.xaxis, "bottom")
        self.yruler = Ruler(self.yaxis, "left")
        self.add_artist(self.xruler)
        self.add_artist(self.yruler)

    def _init_axis(self) -> None:
        # Matplotlib's hook for axes of another kind.
        self.xaxis = _XAxis(self, clear=False)
        self.yaxis = _YAxis(self, clear=False)

    def set_xticks(self, ticks: ArrayLike, labels: Iterable[str] | None = None, **style: Any) -> None:  # type: ignore[override]
        """Fix the ticks of the x axis. Its limits stay as they are."""
        self.xruler.fix(ticks, labels, style)

    def set_yticks(self, ticks: ArrayLike, labels: Iterable[str] | None = None, **style: Any) -> None:  # type: ignore[override]
        """Fix the ticks of the y axis. Its limits stay as they are."""
        self.yruler.fix(ticks, labels, style)
