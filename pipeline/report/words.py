"""Names and numbers as the report writes them."""

import math

import xarray as xr

from pipeline.regions import defines_enso

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
MISSING = "–"
# The leads that are shown where there is no room for all 18.
SHOWN_LEADS = (3, 6, 9, 12)
# Each paper's authors and subject.
PAPERS = {
    "tangang": ("Tangang et al. (1998)", "neural networks on extended EOFs"),
    "tang": ("Tang et al. (1997)", "bagged neural networks"),
    "de_falco": ("De Falco et al. (2006)", "genetic programming for El Niño"),
    "kaboudan": ("Kaboudan", "genetic programming for time series"),
    "wang_chen": ("Wang and Chen (2015)", "slow features as driving forces"),
}
STAR_NOTE = "* Beyond the leads at which the outlook has beaten climatology."
GRADES = ("weak", "moderate", "strong", "very strong")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_UNITS = {"degC": "°C", "K": "°C", "m s-1": "m/s", "m2 s-2": "m²/s²"}


def phase_names(region: str, is_own_index: bool = False) -> tuple[str, str, str]:
    """Name the cold, the neutral and the warm phase."""
    if is_own_index:
        return "Negative", "Neutral", "Positive"
    return ("La Niña", "Neutral", "El Niño") if defines_enso(region) else ("Cold", "Neutral", "Warm")


def phases_of(part: xr.Dataset) -> tuple[str, str, str]:
    """Return the `phase_names` of one region's part of a result."""
    return phase_names(str(part.region.values), bool(part["own_index"]))


def strength_names(region: str) -> list[str]:
    """Name the nine classes of strength, from the coldest to the warmest."""
    cold, warm = ("La Niña", "El Niño") if defines_enso(region) else ("cooling", "warming")
    grades = list(map(capitalised, GRADES))
    return [*(f"{grade} {cold}" for grade in grades[::-1]), "Neutral", *(f"{grade} {warm}" for grade in grades)]


def month_name(month: int) -> str:
    """Return the likes of ``December 2021``."""
    return f"{MONTHS[month % 12]} {month // 12}"


def season_words(centre: int) -> str:
    """Name the three months centred on one so that anyone can read them, as in ``March–May 1998``."""
    first = centre - 1
    last = centre + 1
    beginning = MONTHS[first % 12] if first // 12 == last // 12 else month_name(first)
    return f"{beginning}–{month_name(last)}"


def marked(text: str, lead: int, skilful_lead: int) -> str:
    """Add a star to the name of a season whose `lead` lies beyond the outlook's skill."""
    return f"{text}*" if lead > skilful_lead else text


def ordinal(place: int) -> str:
    """Return the likes of ``fifth`` and ``23rd``."""
    if place <= len(_ORDINALS):
        return _ORDINALS[place - 1]
    ending = "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place}{ending}"


def capitalised(text: str) -> str:
    """Begin a text with a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]


def unit_name(units: str) -> str:
    """Return CF units as a reader writes them."""
    return _UNITS.get(units, units)


def number(value: float, digits: int = 2, sign: str = "") -> str:
    """Round a number, with a true minus sign and none on zero."""
    if not math.isfinite(value):
        return MISSING
    return f"{value:{sign}.{digits}f}".replace("-", "−") if round(float(value), digits) else f"{0:.{digits}f}"


def signed(value: float, digits: int = 2) -> str:
    """Round an anomaly, with its sign."""
    return number(value, digits, "+")


def chance(probability: float) -> str:
    """Return a probability as a percentage, writing <1% and >99% in place of 0% and 100%."""
    if not math.isfinite(probability):
        return MISSING
    text = f"{probability:.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text)


def a_chance(probability: float) -> str:
    """Return the likes of ``a 62% chance`` and ``an 80% chance``."""
    text = chance(probability)
    return f"{'an' if text.startswith(('8', '11%', '18%')) else 'a'} {text} chance"


def counted(count: int, noun: str) -> str:
    """Return the likes of ``1 month`` and ``2 months``."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shortened(name: str, length: int = 22) -> str:
    """Fit a user's name on one line of a figure."""
    line = " ".join(name.split())
    return line if len(line) <= length else f"{line[: length - 7]}…{line[-6:]}"


def degrees(value: float, sides: str) -> str:
    """Write a latitude, if `sides` is ``NS``, or a longitude, if it is ``EW``."""
    value = (value + 180) % 360 - 180
    return f"{abs(value):g}°{'' if value in (0, -180) else sides[int(value < 0)]}"


def figures(value: float | None) -> str:
    """Write a number of any size to four significant figures, or as a whole number if it is large."""
    if value is None or not math.isfinite(value):
        return MISSING
    return (f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}").replace("-", "−")
