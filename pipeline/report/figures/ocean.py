"""The ocean now: anomaly maps, and the last two years along the equator."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from pipeline.config.base import Box
from pipeline.months import to_months
from pipeline.report.figures import maps
from pipeline.report.figures.sheet import WIDTH, Sheet
from pipeline.report.gallery import Plate
from pipeline.report.words import MONTHS, degrees, month_name, unit_name
from pipeline.style import INK, MUTED
from pipeline.text import listed

_NAMES = {"sst": "SST", "heat": "Ocean heat", "u": "Zonal wind", "slp": "Pressure"}
_MEANINGS = {
    "heat": "Ocean heat is measured by sea level or the depth of warm water, and often changes before SST does.",
    "u": "Red wind on the equator is eastward: weaker trade winds, which favour El Niño.",
}
_PACIFIC = (120, 285)
_MERIDIANS = (140, 180, 220, 260)
_MONTHS_SHOWN = 24
_ARROWS = 28


def _label(array: xr.DataArray) -> str:
    return f"{_NAMES[str(array.name)]}, {unit_name(array.attrs['units'])}"


def _month_ticks(months: np.ndarray, step: int) -> tuple[np.ndarray, list[str]]:
    ticks = months[(months[-1] - months) % step == 0]
    return ticks, [f"{MONTHS[month % 12][:3]} {month // 12}" for month in ticks]


def _arrows(axes: Axes, u: xr.DataArray, v: xr.DataArray) -> None:
    west, east = axes.get_xlim()
    spacing = (east - west) / _ARROWS
    every = {dim: slice(None, None, max(round(spacing / np.ptp(maps.edges(u[dim].values)[:2])), 1)) for dim in u.dims}
    u = u.isel(every)
    v = v.isel(every)
    # Nine arrows in ten are shorter than the space between two.
    scale = _ARROWS * (np.quantile(np.nan_to_num(np.hypot(u.values, v.values)), 0.9) or 1)
    for turn in maps.turns(u.lon.values, west, east):
        axes.quiver(u.lon.values + turn, u.lat.values, u.values, v.values, color=INK, scale=scale, width=0.0025)


def _maps(fields: dict[str, xr.DataArray], box: Box, base: str) -> Plate:
    sst = fields["sst"]
    shown = [
        array.dropna("time", how="all").isel(time=-1)
        for name, array in fields.items()
        if name == "sst" or (name in _NAMES and array[0].size > 1)
    ]
    if len(shown) < 3 and sst.sizes["time"] > 3:
        shown.insert(1, sst.isel(time=-4))
    height = maps.map_height(sst, 3.9, 1.2, 2)
    sheet = Sheet("The latest anomalies", 0.5 + len(shown) * (height + 0.32))
    for row, array in enumerate(shown):
        top = 0.55 + row * (height + 0.32)
        title = f"{_label(array)}: {month_name(int(to_months(array.time)))}"
        axes = sheet.panel(top, height, 0.45, 0.65, title=title)
        maps.frame(axes, sst, n_lon=6 if row == len(shown) - 1 else 0, n_lat=4)
        scale, ticks = maps.diverging((sst[-4:] if array.name == "sst" else array).values)
        maps.shade(axes, array.lon.values, array.lat.values, array.values, scale)
        sheet.scale(scale, sheet.panel(top, height, 4.41, 0.5), ticks)
        land = sst.isnull().all("time").values
        if array.name == "sst":
            maps.outline(axes, box)
        elif array.name != "heat" and min(land.shape) > 1 and land.any():
            axes.contour(sst.lon.values, sst.lat.values, land, [0.5], colors=MUTED, linewidths=0.5)
        if array.name == "u" and "v" in fields:
            _arrows(axes, array, fields["v"].sel(time=array.time))
    names = list(dict.fromkeys(str(array.name) for array in shown))
    caption = (
        f"Each field's newest month, against {base} or the nearest years that it has. Red is above "
        "normal and blue below; grey is land, or has no data. The frame is Niño 3.4."
    )
    caption += "".join(f" {_MEANINGS[name]}" for name in names if name in _MEANINGS)
    if "u" in names and "v" in fields:
        caption += " Arrows show the direction of the wind's anomaly."
    alt = f"Maps of the newest anomalies: {listed([_NAMES[name] for name in names])}."
    return Plate("maps", sheet.figure, caption, alt, "anomalies.nc")


def _along_equator(array: xr.DataArray) -> xr.DataArray:
    """Return the (time, lon) mean of 5°S-5°N in the Pacific."""
    lon = array.lon.values % 360
    inside = array.isel(lat=np.abs(array.lat.values) <= 5, lon=(lon >= _PACIFIC[0]) & (lon <= _PACIFIC[1]))
    return inside.assign_coords(lon=inside.lon % 360).sortby("lon")[-_MONTHS_SHOWN:].mean("lat", keep_attrs=True)


def _sections(sections: list[xr.DataArray]) -> Plate:
    sheet = Sheet("Along the equator in the Pacific", 5.05)
    width = (WIDTH - 0.74) / len(sections)
    months = to_months(sections[0].time)
    for column, array in enumerate(sections):
        left = 0.74 + column * width
        right = WIDTH - left - width + 0.1
        axes = sheet.panel(0.55, 3.72, left, right, title=_label(array))
        maps.frame(axes, sections[0], 6)
        west, east = axes.get_xlim()
        meridians = [lon for lon in _MERIDIANS if west < lon < east]
        if len(meridians) > 2:
            # Narrow panels have room for the letters only beneath the numbers.
            labels = [degrees(lon, "EW").replace("°", "°\n") for lon in meridians]
            axes.set_xticks(meridians, labels, size=7.5, linespacing=0.95)
        scale, ticks = maps.diverging(array.values)
        maps.shade(axes, array.lon.values, months, array.values, scale)
        axes.set(ylim=(months[-1] + 0.5, months[0] - 0.5), yticks=[])
        if not column:
            axes.set_yticks(*_month_ticks(months, 3))
        sheet.scale(scale, sheet.panel(4.68, 0.09, left + 0.16, right + 0.16), ticks)
    caption = (
        "Anomalies of 5°S–5°N, with the west on the left and the east on the right. Time runs down, so the "
        "newest month is at the bottom, and a band that slopes down to the right is moving east. Grey has no data."
    )
    alt = f"Time-longitude sections of {listed([_NAMES[str(array.name)] for array in sections])} along the equator."
    return Plate("equator", sheet.figure, caption, alt, "anomalies.nc")


def _series(array: xr.DataArray) -> Plate:
    sheet = Sheet(f"{_label(array)}: the recent anomaly", 2.3)
    axes = sheet.panel(0.4, 1.6, 0.55, 0.35, grid="y")
    months = to_months(array.time)
    values = array.values.ravel()
    scale, ticks = maps.diverging(values)
    axes.bar(months, values, color=scale.to_rgba(0.7 * ticks[-1] * np.sign(values)))
    axes.set_xticks(*_month_ticks(months, 9))
    caption = f"This field is one series, with no map. Red is above normal. {_MEANINGS.get(str(array.name), '')}"
    return Plate(str(array.name), sheet.figure, caption.strip(), f"Monthly bars of {_label(array)}.", "anomalies.nc")


def ocean_plates(anomalies: xr.Dataset, box: Box, base: str) -> Iterator[Plate]:
    """Draw ``anomalies.nc``, whose `base` period is given in words, with Niño 3.4's `box`."""
    present = [name for name in (*_NAMES, "v") if name in anomalies and anomalies[name].notnull().any()]
    fields = {name: maps.eastward(anomalies[name]) for name in present}
    sections = [_along_equator(fields[name]) for name in ("sst", "heat", "u") if name in fields]
    sections = [array for array in sections if array.sizes["lon"] > 1 and array.notnull().any()]
    if sections:
        yield _sections(sections)
    if "sst" in fields:
        yield _maps(fields, box, base)
    yield from (_series(array) for name, array in fields.items() if name in _NAMES and array[0].size == 1)
