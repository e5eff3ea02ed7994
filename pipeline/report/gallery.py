"""Figures as files in ``results/figures``, each group with a list of their captions."""

import io
import json
import logging
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from PIL import Image

from pipeline.config.fingerprint import fingerprint, folder_name
from pipeline.files import atomic, write_text
from pipeline.io.netcdf import FORMAT_VERSION, check_format
from pipeline.report.stamp import Stamp

if TYPE_CHECKING:
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.figure import Figure

_log = logging.getLogger(__name__)
_LONGEST_NAME = 80
# Twice the width of a column of the page, for dense screens and for print.
PIXELS = 1080
# The height of the strip at a figure's foot that is kept for its stamp, in inches.
FOOT = 0.32
_SETTINGS: Any = {
    # Hinting fits letters to coarse pixels. At this resolution it only takes time.
    "text.hinting": "none",
    # An SVG keeps its text as text, and equal runs give equal files.
    "svg.fonttype": "none",
    "svg.hashsalt": "ninocast",
}


class Plate(NamedTuple):
    """A figure of the report, and the words that go with it."""

    name: str
    figure: "Figure"
    caption: str
    """How to read it."""
    alt: str
    """What it shows, for a reader who cannot see it."""
    source: str
    """The file under ``results`` that holds its numbers."""
    subject: str | None = None
    """The region or the paper that it belongs to."""
    base: str | None = None
    """Its base period, if that is not the run's."""


@lru_cache(4)
def _renderer(width: int, height: int, dpi: float) -> "RendererAgg":
    """Return a renderer for the figures of one size, which would otherwise each keep megabytes of their own."""
    # Imported here, since the page reads the groups and has no need of Matplotlib.
    from matplotlib.backends.backend_agg import RendererAgg

    return RendererAgg(width, height, dpi)


def render(figure: "Figure") -> Image.Image:
    """Draw a figure at the page's resolution."""
    figure.set_dpi(PIXELS / min(figure.get_figwidth(), 8))
    width, height = map(round, figure.bbox.size)
    renderer = _renderer(width, height, figure.dpi)
    renderer.clear()
    figure.draw(renderer)
    return Image.frombytes("RGB", (width, height), renderer.buffer_rgba(), "raw", "RGBX")


def palette_png(image: Image.Image, colours: int = 96) -> bytes:
    """Encode an RGB image with a palette, in a third of the bytes."""
    # The commonest colours stay exact. Pillow's own choice merges the steps of a scale, and tints the white.
    sample = image.resize((image.width // 3, image.height // 3), Image.Resampling.NEAREST)
    packed, counts = np.unique(np.asarray(sample.convert("RGBX")).view(np.uint32), return_counts=True)
    packed = packed[np.argsort(-counts, kind="stable")]
    distinct = np.sort(np.unique(packed & 0xF8F8F8F8, return_index=True)[1])[:colours]
    levels = packed[distinct].view(np.uint8).reshape(-1, 4)[:, :3]
    # Make near-white colours pure white. Pillow matches colours on six bits only, so it could otherwise paint the
    # background in one of them.
    levels[np.linalg.norm(levels - 252.0, axis=1) < 6] = 255
    palette = Image.new("P", (1, 1))
    palette.putpalette(levels.tobytes())
    small = image.quantize(palette=palette, dither=Image.Dither.NONE)
    file = io.BytesIO()
    small.save(file, "PNG")
    return file.getvalue()


def _stem(plate: Plate) -> str:
    """Name a file after a figure and its region. A paper's figures are named after it already."""
    words = [plate.name] if plate.source.startswith("papers/") else [plate.name, plate.subject]
    stem = "_".join(folder_name(word) for word in words if word)
    return stem if len(stem) <= _LONGEST_NAME else f"{stem[:_LONGEST_NAME]}_{fingerprint(stem)}"


def _sign(figure: "Figure", lines: tuple[str, str]) -> None:
    """Write two lines into the strip at a figure's foot."""
    from pipeline.report.figures.labels import Label
    from pipeline.style import MUTED

    width, height = figure.get_size_inches()
    for line, inches in zip(lines, (0.6 * FOOT, 0.2 * FOOT), strict=True):
        figure.add_artist(Label(0.04 / width, inches / height, line, size=7.5, color=MUTED))


def _save(figure: "Figure", path: Path) -> None:
    with atomic(path) as scratch:
        if path.suffix == ".svg":
            figure.savefig(scratch, format="svg", metadata={"Date": None})
        else:
            scratch.write_bytes(palette_png(render(figure)))


def save_group(
    captions: Path, plates: Iterable[Plate], stamp: Stamp | None = None, as_svg: bool = False, **notes: Any
) -> None:
    """Write a group's figures, and their list `captions` with any `notes`. Remove those that it no longer has.

    Each figure gets the `stamp`, if there is one. It is a PNG file, with an SVG file beside it if `as_svg`.
    """
    from matplotlib import rc_context

    group = captions.stem
    entries = {}
    written = set()
    with rc_context(_SETTINGS):
        for plate in plates:
            if stamp:
                _sign(plate.figure, stamp.lines(plate.base))
            png = captions.with_name(f"{group}_{_stem(plate)}.png")
            for path in (png, png.with_suffix(".svg")) if as_svg else (png,):
                _save(plate.figure, path)
                written.add(path)
            words = {key: value for key, value in plate._asdict().items() if key != "figure"}
            entries[png.name] = words | {"has_svg": as_svg}
    for pattern in (f"{group}_*.png", f"{group}_*.svg"):
        for path in set(captions.parent.glob(pattern)) - written:
            path.unlink()
    listing = {"format": FORMAT_VERSION, "figures": entries, **notes}
    write_text(captions, json.dumps(listing, indent=1, ensure_ascii=False))


def read_group(captions: Path) -> dict[str, Any]:
    """Return a group's notes, and its ``figures`` as a list, each with its ``file`` and its ``png`` bytes."""
    listing = json.loads(captions.read_bytes())
    check_format(listing["format"], captions)
    figures = []
    for name, entry in listing["figures"].items():
        try:
            figures.append(entry | {"file": name, "png": (captions.parent / name).read_bytes()})
        except FileNotFoundError:
            _log.warning(f"The report lacks {name}. Delete {captions} to draw it again.")
    return listing | {"figures": figures}


def sort_figures(groups: Mapping[str, dict[str, Any]], folder: Path) -> None:
    """Copy each group's figures into a folder of its own, the form in which Snakemake's report finds them."""
    folder.mkdir(parents=True, exist_ok=True)
    for group, listing in groups.items():
        (folder / group).mkdir(exist_ok=True)
        for figure in listing["figures"]:
            (folder / group / figure["file"]).write_bytes(figure["png"])
