"""Figures with fixed margins, which draw in half the time that a layout engine takes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import season_name
from pipeline.report.colours import BASELINES, model_colours
from pipeline.report.words import region_name, shortened
from pipeline.style import FAINT, INK, MUTED

# In inches. On a phone's 360 pixels, 10-point text is then 10 pixels high.
WIDTH = 5.0
_KEY_ROW = 0.19
LEAD_TICKS = [1, 3, 6, 9, 12, 15, 18]
LEAD_LABEL = "lead (months)"


class Sheet:
    """A titled figure whose panels are placed in inches from its top left corner.

    Parameters
    ----------
    height
        In inches, without the key.
    key
        The style of each line that is named beneath the panels. Its name is its ``label``, or else its key.
    """

    def __init__(self, title: str, height: float, key: Mapping[str, dict[str, Any]] | None = None) -> None:
        labels = [shortened(style.get("label", name), 32) for name, style in (key or {}).items()]
        columns = min(max(int(WIDTH / (0.45 + 0.066 * max(map(len, labels), default=0))), 2), 4)
        self.height = height + _KEY_ROW * -(-len(labels) // columns) + 0.06 * bool(labels)
        self.figure = Figure(figsize=(WIDTH, self.height))
        self.text(0.04, 0.2, title, size=min(10.5, 520 / len(title)), weight="bold")
        if key:
            handles = [Line2D([], [], **style) for style in key.values()]
            spacing = {"columnspacing": 1.1, "handlelength": 1.6, "handletextpad": 0.5, "labelspacing": 0.4}
            self.figure.legend(handles, labels, loc="lower center", ncols=columns, fontsize=9, borderpad=0, **spacing)

    def text(self, left: float, top: float, text: str, size: float = 9.5, **style: Any) -> None:
        """Write a line, whose baseline is at `top`."""
        style.setdefault("color", INK)
        self.figure.text(left / WIDTH, 1 - top / self.height, text, size=size, **style)

    def boxes(self, left: ArrayLike, top: ArrayLike, width: ArrayLike, height: float, colours: Sequence[str]) -> None:
        """Fill rectangles, whose places and widths are broadcast together. The `colours` repeat in turn."""
        x, y, across = (each.ravel() for each in np.broadcast_arrays(left, top, width))
        corners = np.array([[x, y], [x + across, y], [x + across, y + height], [x, y + height]]).transpose(2, 0, 1)
        places = [0, 1] + corners / [WIDTH, -self.height]
        self.figure.add_artist(PolyCollection(list(places), facecolors=colours, linewidths=0, zorder=0))

    def panel(
        self, top: float, height: float, left: float = 0.5, right: float = 0.14, *, title: str = "", grid: str = ""
    ) -> Axes:
        """Add a panel, with a `title` above it and `grid` lines along ``x``, ``y`` or ``both``."""
        box = (left / WIDTH, 1 - (top + height) / self.height, 1 - (left + right) / WIDTH, height / self.height)
        axes = self.figure.add_axes(box, axisbelow=True)
        axes.tick_params(labelsize=9, length=2.5, pad=2, color=MUTED, labelcolor=INK)
        axes.spines[:].set(color=MUTED, linewidth=0.6)
        # A fixed place spares matplotlib from measuring every tick label to find one.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -0.24 / height)
        axes.yaxis.set_label_coords(-0.38 / (WIDTH - left - right), 0.5)
        if title:
            self.text(left, top - 0.07, title)
        if grid:
            axes.grid(axis=grid, color=FAINT, linewidth=0.6)  # type: ignore[arg-type]
        return axes

    def scale(self, colours: ScalarMappable, axes: Axes, ticks: Iterable[float], label: str = "") -> None:
        """Draw a colour scale in a narrow panel."""
        box, ticks = axes.get_position(), list(ticks)
        flat = box.width * WIDTH > box.height * self.height
        bar = self.figure.colorbar(colours, axes, orientation="horizontal" if flat else "vertical")
        bar.set_ticks(ticks, labels=[f"{tick:g}".replace("-", "−") for tick in ticks])
        bar.minorticks_off()
        bar.outline.set_visible(False)
        axes.set_xlabel(label, size=9.5)


def season_ticks(axes: Axes, init: int, leads: Sequence[int]) -> None:
    """Label an axis of leads with the seasons that lie those `leads` after the month `init`."""
    axes.set_xticks(leads, [season_name(init + lead).replace(" ", "\n") for lead in leads])


def region_title(region: str, text: str) -> str:
    """Return the title of a figure about one region."""
    return f"{shortened(region_name(region))}: {text}"


def model_lines(models: Iterable[str], config: Config) -> dict[str, dict[str, Any]]:
    """Return each model's line: the outlook first and bold, the baselines last and dashed."""
    colours, labels = model_colours(config.models), config.model_labels
    styles: dict[str, dict[str, Any]] = {}
    for name in sorted(map(str, models), key=lambda name: (name != OUTLOOK, name in BASELINES)):
        styles[name] = {
            "label": labels.get(name, name.capitalize()),
            "color": colours[name],
            "linewidth": 1.1,
            "zorder": 3,
        }
        if name == OUTLOOK:
            styles[name] |= {"linewidth": 2.8, "zorder": 4}
        elif name in BASELINES:
            styles[name] |= {"linestyle": "--" if name == BASELINES[0] else ":", "linewidth": 1.3, "zorder": 2}
    return styles


def band(colour: str, alpha: float) -> dict[str, Any]:
    """Return the line that stands for a shaded range in a key."""
    return {"color": colour, "alpha": alpha, "linewidth": 8, "solid_capstyle": "butt"}
