"""Which level of a vertical axis is nearest the sea surface: the lowest in the air, the highest in the sea."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.io.field.choices import ask, how_to_select
from pipeline.io.field.part import Attributes, Level

UPPER_OCEAN = 300  # m

_VERTICAL = (
    r"lev|depth|height|^alt|^lv |layer|isobaric|pressure|sigma|hybrid|vertical|bottom top|"
    r"^(z ?[tlw]?|[sz][tw] ocean|s rho|s w|p|pfull|pres|eta)\b"
)
_IN_THE_SEA = r"depth|ocean|sea water|below sea|^s (rho|w)\b|\bs coordinate"
_PRESSURE_UNITS = r"[hk]?pa|(hecto|kilo)?pascals?|mb|m?bars?|millibars?|atm"
_LENGTH_UNITS = r"[ck]?m|(centi|kilo)?met(er|re)s?|gpm|f(ee)?t|db(ar)?|decibars?"
_STANDARD_UNITS = {
    r"hpa|hectopascals?|mb|mbars?|millibars?": ("hPa", 1.0),
    r"pa|pascals?": ("hPa", 0.01),
    r"m|met(er|re)s?": ("m", 1.0),
    r"cm|centimet(er|re)s?": ("m", 0.01),
}
# Surfaces of equal potential temperature, density or vorticity meet the sea surface at no fixed value.
_NO_SURFACE = r"isentrop|theta|potential (temp|dens|vort)|density"
# JMA and NCEP number their model levels from the ground, and ECMWF from the top.
_NUMBER_UPWARD = r"japan|jma|rjtd|ncep|kwbc"
_NUMBER_DOWNWARD = r"ecmf|ecmwf|european"


def _words(dim: str, attrs: Attributes) -> str:
    text = f"{dim} {attrs.get('standard_name', '')} {attrs.get('long_name', '')}"
    return re.sub(r"[_-]", " ", text.lower())


def _units(attrs: Attributes) -> str:
    return str(attrs.get("units", "")).strip().lower()


def is_vertical(dim: str, attrs: Attributes) -> bool:
    """Tell whether a dimension, whose coordinate has the given attributes, runs up or down."""
    declared = "positive" in attrs or "Z" in (attrs.get("axis"), attrs.get("cartesian_axis"))
    return declared or bool(re.search(_VERTICAL, _words(dim, attrs)) or re.fullmatch(_PRESSURE_UNITS, _units(attrs)))


def level_of(dim: str, value: float, attrs: Attributes, in_sea: bool, centre: str = "") -> Level:
    """Describe one level of a vertical axis, in units that let the levels of different files be compared."""
    units = _units(attrs)
    for pattern, (standard, scale) in _STANDARD_UNITS.items():
        if re.fullmatch(pattern, units):
            return Level(dim, float(f"{value * scale:.4g}"), standard, attrs, in_sea, centre)
    return Level(dim, float(f"{value:.4g}"), units, attrs, in_sea, centre)


def upper_ocean(path: Path, dim: str, levels: NDArray[Any], attrs: Attributes) -> NDArray[np.float64]:
    """Return each level's share of the top 300 m of the sea. A level reaches halfway to its neighbours."""
    depths = np.abs(levels) / (100.0 if _units(attrs).startswith("c") else 1.0)
    if not re.fullmatch(_LENGTH_UNITS, _units(attrs)) or depths.max() < UPPER_OCEAN / 2:
        raise ask(path, dim, levels, f"they are not depths that span the top {UPPER_OCEAN} m")
    order = np.argsort(depths)
    edges = np.r_[0, (depths[order][1:] + depths[order][:-1]) / 2, np.inf].clip(max=UPPER_OCEAN)
    return (np.diff(edges) / UPPER_OCEAN)[np.argsort(order)]


def surface_level(
    path: Path,
    dim: str,
    levels: NDArray[Any],
    attrs: Attributes,
    *,
    in_sea: bool,
    centre: str = "",
    hybrid_b: NDArray[Any] | None = None,
) -> tuple[int, str]:
    """Return the position of the level nearest the surface, and a note for the user.

    Parameters
    ----------
    path, dim, levels, attrs
        The file, and the name, values and attributes of its vertical coordinate.
    in_sea
        Whether the variable is known to be one of the ocean.
    centre
        The centre that made the file, if the file names it.
    hybrid_b
        For hybrid levels, the share of the surface pressure in each level's pressure, if the file gives it.
    """
    largest = _largest_is_nearest(_words(dim, attrs), levels, attrs, in_sea, centre.lower())
    if hybrid_b is not None and hybrid_b.any():
        nearest = int(np.argmax(hybrid_b))
    elif largest is None:
        raise ask(path, dim, levels, "it does not say which is nearest the surface")
    else:
        nearest = int(np.argmax(levels) if largest else np.argmin(np.abs(levels)))
    return nearest, (
        f"of {len(levels)} levels, the one nearest the surface is read ({dim} = {levels[nearest]:g}). "
        f"Choose another with {how_to_select(dim)}"
    )


def _largest_is_nearest(words: str, levels: NDArray[Any], attrs: Attributes, in_sea: bool, centre: str) -> bool | None:
    """Tell whether the surface is at the largest value, or at the value nearest zero; None if nothing settles it."""
    units = _units(attrs)
    positive = str(attrs.get("positive", "")).lower()
    top = levels.max()
    if units in ("k", "kelvin") or (re.search(_NO_SURFACE, words) and "level number" not in words):
        return None
    if in_sea or re.search(_IN_THE_SEA, words):
        # ROMS and CROCO may number their levels from the sea floor.
        return bool(levels.min() >= 0 and re.match(r"s (rho|w)\b", words))
    if re.fullmatch(_PRESSURE_UNITS, units):
        return True
    if re.fullmatch(_LENGTH_UNITS, units) or re.search(r"height|^alt|ln pressure", words) or top <= 0:
        return False
    # Sigma is pressure as a share of that at the surface. Hybrid levels are labelled likewise, or in hPa or Pa.
    if (top <= 1 and (levels % 1).any()) or 500 <= top <= 1100 or 50_000 <= top <= 110_000:
        return True
    if re.search(r"^(plev|p |pres|isobaric|air pressure)", words) or ("sigma" in words and "hybrid" not in words):
        return True
    if re.match(r"z\b", words) and not positive:
        return False
    # What remains are level numbers. The centre comes first, because cfgrib labels everyone's as positive down.
    if re.search(_NUMBER_UPWARD, centre):
        return False
    if positive in ("up", "down"):
        return positive == "down"
    return True if re.search(_NUMBER_DOWNWARD, centre) or "model level" in words else None
