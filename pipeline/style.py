"""The look that all figures share."""

from typing import NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
OBSERVED = "#000000"
DIVERGING = "RdBu_r"
# Text, axes, grid lines and land.
INK, MUTED, FAINT, LAND = "#1F2630", "#6B7480", "#E7E9EC", "#BFC0BB"

# Matplotlib reads a matplotlibrc in the working directory, whatever the environment says.
mpl.rcdefaults()
mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": "medium",
        "font.size": 10,
        "legend.frameon": False,
        "savefig.dpi": 110,
        # Names from a user's config or file are text, whatever dollar signs they hold.
        "text.parse_math": False,
    }
)


class Chart(NamedTuple):
    """A figure, the stem of its file's name, and a caption that says how to read it."""

    name: str
    caption: str
    figure: Figure


def new_figure(width: float = 7.5, height: float = 4.0) -> Figure:
    """Return an empty figure of a size in inches, with no tie to a window system."""
    return Figure(figsize=(width, height), layout="constrained")
