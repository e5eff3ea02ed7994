"""Figures with fixed margins, which draw in half the time that a layout engine takes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import season_name
from pipeline.regions import region_name
from pipeline.report.colours import BASELINES, model_colours
from pipeline.report.figures.labels import Label, text_width
from pipeline.report.figures.panel import Panel
from pipeline.report.gallery import FOOT, PIXELS
from pipeline.report.words import shortened
from pipeline.style import FAINT, MUTED

# In inches. On a phone's 360 pixels, 10-point text is then 10 pixels high.
WIDTH = 5.0
LEAD_TICKS = [1, 3, 6, 9, 12, 15, 18]
LEAD_LABEL = "lead (months)"
# The key, in inches: the height of a row, the length of a line, and the spaces after a line and between columns.
_KEY_ROW = 0.19
_KEY_LINE = 0.2
_KEY_SPACE = 0.065
_KEY_GAP = 0.14


def _key_columns(key: Mapping[str, dict[str, Any]]) -> list[list[tuple[str, dict[str, Any]]]]:
    """Divide the key's labels and styles among two to four columns, as many as the longest label allows."""
    entries = [(shortened(style.get("label", name), 32), style) for name, style in key.items()]
    longest = max((len(label) for label, _ in entries), default=0)
    count = np.clip(int(WIDTH / (0.45 + 0.066 * longest)), 2, 4)
    columns = np.array_split(np.arange(len(entries)), count)
    return [[entries[index] for index in column] for column in columns if len(column)]


class Sheet:
    """A titled figure whose panels are placed in inches from its top left corner.

    Parameters
    ----------
    height
        In inches, without the key and the stamp.
    key
        The style of each line that is named beneath the panels. Its name is its ``label``, or else its key.
    """

    def __init__(self, title: str, height: float, key: Mapping[str, dict[str, Any]] | None = None) -> None:
        columns = _key_columns(key or {})
        key_height = _KEY_ROW * len(columns[0]) + 0.06 if columns else 0
        self.height = height + key_height + FOOT
        self.figure = Figure(figsize=(WIDTH, self.height), dpi=PIXELS / WIDTH)
        self.text(0.04, 0.2, title, size=min(10.5, 520 / len(title)), weight="bold")
        self._key(columns, height)

    def _place(self, left: float, top: float) -> tuple[float, float]:
        """Return a point in shares of the figure, from its lower left corner."""
        return left / WIDTH, 1 - top / self.height

    def _key(self, columns: list[list[tuple[str, dict[str, Any]]]], top: float) -> None:
        """Draw the key, centred, with each column as wide as its longest label."""
        style: dict[str, Any] = {"size": 9}
        widths = [max(text_width(label, self.figure.dpi, **style) for label, _ in column) for column in columns]
        steps = np.array(widths) + _KEY_LINE + _KEY_SPACE + _KEY_GAP
        left = (WIDTH - steps.sum() + _KEY_GAP) / 2
        for column, step in zip(columns, steps, strict=True):
            for row, (label, line) in enumerate(column):
                baseline = top + _KEY_ROW * (row + 0.8)
                # The line has a point in its middle, for the marker.
                points = [self._place(left + share * _KEY_LINE, baseline - 0.044) for share in (0, 0.5, 1)]
                self.figure.add_artist(Line2D(*np.transpose(points), markevery=[1], **line))
                self.text(left + _KEY_LINE + _KEY_SPACE, baseline, label, **style)
            left += step

    def text(self, left: float, top: float, text: str, size: float = 9.5, **style: Any) -> None:
        """Write a line, whose baseline is at `top`."""
        self.figure.add_artist(Label(*self._place(left, top), text, size=size, **style))

    def boxes(self, left: ArrayLike, top: ArrayLike, width: ArrayLike, height: float, colours: Sequence[str]) -> None:
        """Fill rectangles, whose places and widths are broadcast together. The `colours` repeat in turn."""
        x, y, across = (each.ravel() for each in np.broadcast_arrays(left, top, width))
        corners = np.array([[x, y], [x + across, y], [x + across, y + height], [x, y + height]]).transpose(2, 0, 1)
        places = [0, 1] + corners / [WIDTH, -self.height]
        self.figure.add_artist(PolyCollection(list(places), facecolors=colours, linewidths=0, zorder=0))

    def panel(
        self, top: float, height: float, left: float = 0.5, right: float = 0.14, *, title: str = "", grid: str = ""
    ) -> Panel:
        """Add a panel, with a `title` above it and `grid` lines along ``x``, ``y`` or ``both``."""
        box = (*self._place(left, top + height), 1 - (left + right) / WIDTH, height / self.height)
        panel = Panel(self.figure, box)
        self.figure.add_axes(panel)
        panel.xruler.grid = grid in ("x", "both")
        panel.yruler.grid = grid in ("y", "both")
        if title:
            self.text(left, top - 0.07, title)
        return panel

    def scale(self, colours: ScalarMappable, panel: Panel, ticks: Sequence[float], label: str = "") -> None:
        """Draw a colour scale in a narrow panel, which may lie flat or stand upright."""
        norm = colours.norm
        edges = norm.boundaries if isinstance(norm, BoundaryNorm) else np.linspace(ticks[0], ticks[-1], 65)
        steps = colours.to_rgba((edges[:-1] + edges[1:]) / 2)
        labels = [f"{tick:g}".replace("-", "−") for tick in ticks]
        if panel.bbox.width > panel.bbox.height:
            panel.pcolormesh(edges, [0, 1], steps[np.newaxis])
            panel.set_xticks(ticks, labels)
            panel.set_yticks([])
        else:
            panel.pcolormesh([0, 1], edges, steps[:, np.newaxis])
            panel.set_xticks([])
            panel.set_yticks(ticks, labels)
            panel.yruler.side = "right"
        panel.set(xlabel=label, frame_on=False)


def season_ticks(axes: Axes, init: int, leads: Sequence[int]) -> None:
    """Label an axis of leads with the seasons that lie those `leads` after the month `init`."""
    axes.set_xticks(leads, [season_name(init + lead).replace(" ", "\n") for lead in leads])


def mark_unskilful(axes: Axes, skilful_lead: int, last: int) -> str:
    """Shade the leads after `skilful_lead`, up to the `last`, and return a sentence for the caption."""
    if skilful_lead >= last:
        return ""
    axes.axvspan(skilful_lead + 0.5, last + 1, color=FAINT, alpha=0.7, linewidth=0, zorder=0.1)
    words = "no skill shown " if last - skilful_lead > 6 else "no skill\nshown "
    axes.text(last, 0.015, words, color=MUTED, size=9, ha="right", va="bottom", transform=axes.get_xaxis_transform())
    return " In the grey leads, the outlook has not kept ahead of climatology."


def region_title(region: str, text: str) -> str:
    """Return the title of a figure about one region."""
    return f"{shortened(region_name(region))}: {text}"


def model_lines(models: Iterable[str], config: Config) -> dict[str, dict[str, Any]]:
    """Return each model's line: the outlook first and bold, the baselines last and dashed."""
    colours = model_colours(config.models)
    labels = config.model_labels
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
