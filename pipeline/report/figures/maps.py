"""Anomalies on a longitude axis: maps and sections, with land taken from the field's own mask."""

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pipeline.config.base import Box
from pipeline.report.words import degrees
from pipeline.style import DIVERGING, INK, LAND

# A whole globe is cut through Africa, which leaves every ocean in one piece.
_CUT = 20


def eastward(array: xr.DataArray, cut: float = _CUT) -> xr.DataArray:
    """Name the last two dimensions ``lat`` and ``lon``, and let ``lon`` rise without a break, past 360 if need be."""
    array = array.rename(dict(zip(array.dims[-2:], ("lat", "lon"), strict=True)))
    lon = np.sort(array.lon.values % 360)
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    west = lon[gaps.argmax()] if len(lon) < 3 or gaps.max() > 1.5 * np.median(gaps) else cut
    return array.assign_coords(lon=(array.lon.values - west + 1e-6) % 360 + west - 1e-6).sortby("lon")


def edges(centres: NDArray) -> NDArray:
    """Return the edges of cells. A lone cell is given two degrees."""
    if len(centres) == 1:
        return centres[0] + np.array([-1.0, 1.0])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def diverging(values: NDArray) -> tuple[ScalarMappable, tuple[float, float, float]]:
    """Return a stepped scale centred on zero that holds nearly all the values, and its ticks."""
    sizes = np.abs(values[np.isfinite(values)])
    largest = float(np.quantile(sizes, 0.99)) if sizes.any() else 0
    reach = float(f"{MaxNLocator(1, steps=[1, 1.5, 2, 3, 4, 5, 6, 8, 10]).tick_values(0, largest or 1)[-1]:.3g}")
    shades = mpl.colormaps[DIVERGING].with_extremes(bad=LAND)
    # An odd number of steps, so that the one around zero is white.
    return ScalarMappable(BoundaryNorm(np.linspace(-reach, reach, 16), shades.N), shades), (-reach, 0, reach)


def correlation_scale() -> ScalarMappable:
    """Return a stepped scale from -1 to 1, in other colours than the anomalies'."""
    shades = mpl.colormaps["PuOr"].with_extremes(bad=LAND)
    return ScalarMappable(BoundaryNorm(np.linspace(-1, 1, 21), shades.N), shades)


def turns(lon: NDArray, west: float, east: float) -> list[int]:
    """List the shifts, out of -360°, 0° and 360°, that bring some of the longitudes between `west` and `east`."""
    return [turn for turn in (-360, 0, 360) if lon[0] + turn < east and lon[-1] + turn > west]


def paint(axes: Axes, lon: NDArray, rows: NDArray, colours: NDArray) -> None:
    """Fill the cells that lie within the panel's longitudes with (row, lon, RGBA) colours."""
    axes.set_facecolor(LAND)
    axes.spines[:].set_visible(False)
    for turn in turns(edges(lon), *axes.get_xlim()):
        axes.pcolormesh(edges(lon) + turn, edges(rows), colours)


def shade(axes: Axes, lon: NDArray, rows: NDArray, values: NDArray, scale: ScalarMappable) -> None:
    """Fill the cells of (row, lon) values that lie within the panel's longitudes."""
    paint(axes, lon, rows, scale.to_rgba(np.ma.masked_invalid(values)))


def fill_table(axes: Axes, values: NDArray, scale: ScalarMappable) -> None:
    """Fill a panel with (row, column) values as coloured cells, centred on 0, 1, 2 and so on from the top left."""
    rows, columns = (np.arange(size + 1) - 0.5 for size in values.shape)
    axes.pcolormesh(columns, rows, scale.to_rgba(np.ma.masked_invalid(values)))
    axes.set(xlim=columns[[0, -1]], ylim=rows[[-1, 0]], frame_on=False)


def outline(axes: Axes, box: Box) -> None:
    """Frame a box on a map."""
    for turn in turns(np.array([box.west, box.west + box.width]), *axes.get_xlim()):
        corner = (box.west + turn, box.south)
        height = box.north - box.south
        axes.add_patch(Rectangle(corner, box.width, height, fill=False, color=INK, linewidth=0.9, zorder=2))


def _ticks(low: float, high: float, most: int, sides: str) -> tuple[list[float], list[str]]:
    steps = [step for step in (1, 2, 5, 10, 20, 30, 60, 90, 120, 180, 360) if (high - low) / step <= most]
    ticks = list(np.arange(np.ceil(low / steps[0]), np.floor(high / steps[0]) + 1) * steps[0]) if steps else []
    return ticks, [degrees(tick, sides) for tick in ticks]


def frame(axes: Axes, field: xr.DataArray, n_lon: int, n_lat: int = 0) -> None:
    """Make the axes span a field's cells, with about `n_lon` and `n_lat` ticks. A section has no latitudes."""
    west, east = edges(field.lon.values)[[0, -1]]
    axes.set_xticks(*_ticks(west + 0.04 * (east - west), east - 0.04 * (east - west), n_lon, "EW"))
    axes.set_xlim(west, east)
    if "lat" in field.dims:
        south, north = axes.set_ylim(*edges(field.lat.values)[[0, -1]])
        axes.set_yticks(*_ticks(south, north, n_lat, "NS"))


def map_height(array: xr.DataArray, width: float, least: float, most: float) -> float:
    """Return the height of a map of some width: true to scale, but within bounds."""
    return float(np.clip(width * np.ptp(edges(array.lat.values)) / np.ptp(edges(array.lon.values)), least, most))
