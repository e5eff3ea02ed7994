"""Text that is typeset once, however many figures show it.

Matplotlib measures and renders each letter anew whenever it draws one, which would be a third of the figures' time.
The figures of the regions share nearly all their words, so each piece of text becomes a picture, which is then copied.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import NDArray

from pipeline.style import INK

# The pixels around a text's box, for the strokes that reach beyond it.
_MARGIN = 4
# The width and the height, in inches, beyond which a text is cut off. No figure has room for a larger one.
_PAPER = (6, 4)
_BLANK = (255, 255, 255, 0)


class _Picture(NamedTuple):
    """Text as (row, column, RGBA) pixels from the bottom up, and their lower left corner as seen from its anchor."""

    pixels: NDArray[np.uint8]
    left: int
    bottom: int


@cache
def _paper(dpi: float) -> tuple[Figure, RendererAgg]:
    """Return an empty figure and its renderer. They serve every text, since a renderer remembers what it measured."""
    width, height = (round(inches * dpi) for inches in _PAPER)
    return Figure(dpi=dpi), RendererAgg(width, height, dpi)


def _text(x: float, y: float, text: str, dpi: float, style: dict[str, Any]) -> Text:
    artist = Text(x, y, text, **{"color": INK, **style})
    artist.set_figure(_paper(dpi)[0])
    return artist


@cache
def _picture(text: str, dpi: float, **style: Any) -> _Picture:
    """Typeset a text whose anchor is at the origin."""
    _, renderer = _paper(dpi)
    artist = _text(0, 0, text, dpi, style)
    box = artist.get_window_extent(renderer).padded(_MARGIN)
    left = round(box.x0)
    bottom = round(box.y0)
    artist.set_position((-left, -bottom))
    artist.draw(renderer)
    corner = np.asarray(renderer.buffer_rgba())[::-1][: round(box.height), : round(box.width)]
    pixels = corner.copy()
    corner[...] = _BLANK
    return _Picture(pixels, left, bottom)


def pixels_a_point(renderer: RendererBase) -> float:
    """Return the size of a typographer's point in the units that a renderer draws in."""
    return np.asarray(renderer.points_to_pixels(1)).item()


def write(renderer: RendererBase, x: float, y: float, text: str, **style: Any) -> None:
    """Draw text at a point, in pixels. `style` holds properties of Matplotlib's `Text`."""
    if not text:
        return
    dpi = 72 * pixels_a_point(renderer)
    if isinstance(renderer, RendererAgg):
        picture = _picture(text, dpi, **style)
        renderer.draw_image(renderer.new_gc(), round(x) + picture.left, round(y) + picture.bottom, picture.pixels)
    else:
        # A vector file gets real text.
        _text(x, y, text, dpi, style).draw(renderer)


def text_width(text: str, dpi: float, **style: Any) -> float:
    """Return the width in inches that `write` gives to a text."""
    return (_picture(text, dpi, **style).pixels.shape[1] - 2 * _MARGIN) / dpi


class Label(Artist):
    """Text at a point of its transform's coordinates. `style` holds properties of Matplotlib's `Text`."""

    zorder = Text.zorder

    def __init__(self, x: float, y: float, text: str, **style: Any) -> None:
        super().__init__()
        self.point = (x, y)
        self.text = text
        self.style = style

    def draw(self, renderer: RendererBase) -> None:
        """Draw the text."""
        x, y = self.get_transform().transform(self.point)
        write(renderer, x, y, self.text, **self.style)
