"""The quick labels and ticks put the same ink on the page as Matplotlib's own."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.ndimage import center_of_mass, label

from pipeline.report.figures.labels import Label
from pipeline.report.figures.panel import Panel
from pipeline.report.gallery import render
from pipeline.style import FAINT, INK, MUTED

BOX = (0.2, 0.3, 0.7, 0.6)


def ink(figure):
    return 255 - np.asarray(render(figure).convert("L"), dtype=int)


@pytest.mark.parametrize("style", [{}, {"ha": "right", "va": "top", "weight": "bold"}, {"rotation": 90, "size": 7}])
@pytest.mark.parametrize("text", ["Niño 3.4, −0.5 °C", "DJF\n2015", "$5 and $6"])
def test_a_label_looks_like_matplotlibs_text(text, style):
    ours = Figure(figsize=(5, 2.5))
    ours.add_artist(Label(0.5, 0.5, text, **style))
    theirs = Figure(figsize=(5, 2.5))
    theirs.text(0.5, 0.5, text, color=INK, **style)
    assert ink(theirs).max() > 200
    np.testing.assert_allclose(ink(ours), ink(theirs), atol=3)


# Matplotlib clips a grid line at the very edge to half its width, so the ticks there are compared without one.
@pytest.mark.parametrize(("limits", "grid"), [((-1.3, 2.2), True), ((11.5, -0.5), True), ((0, 100), False)])
@pytest.mark.parametrize("fixed", [False, True])
def test_a_panels_ticks_stand_where_matplotlibs_do(limits, grid, fixed):
    ours = Figure(figsize=(5, 2.5))
    panel = ours.add_axes(Panel(ours, BOX))
    theirs = Figure(figsize=(5, 2.5))
    axes = theirs.add_axes(BOX, axisbelow=True)
    axes.tick_params(labelsize=9, length=2.5, pad=2, color=MUTED, labelcolor=INK)
    axes.spines[:].set(color=MUTED, linewidth=0.6)
    if grid:
        axes.grid(axis="y", color=FAINT, linewidth=0.6)
        panel.yruler.grid = True
    for each in (panel, axes):
        if fixed:
            each.set_xticks([-50, 0, 2], ["hidden", "o", "x"])
        each.set(xlim=limits, ylim=limits)

    # Each patch of ink is a letter, or else the frame with its marks and grid lines.
    patches, count = label(ink(ours) + ink(theirs) > 0)
    assert count > 5
    centres = [center_of_mass(ink(figure), patches, range(1, count + 1)) for figure in (ours, theirs)]
    np.testing.assert_allclose(*centres, atol=1.5)
