"""Standard units. Labels are often absent or wrong, so the values decide wherever they can."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.io.cells import Degrees
from pipeline.io.field.choices import HOW_TO_STATE_UNITS
from pipeline.io.field.levels import UPPER_OCEAN
from pipeline.io.field.names import SEA_LEVELS, STRESSES
from pipeline.io.field.part import COMMON_FILLS, UNDATED, Part, Values
from pipeline.notices import notify

STRESS = "N m-2"
# Stated as the units, this reads any quantity as it is stored: nothing is converted, or taken for land.
AS_STORED = "as stored"
# The density of air (1.22 kg/m3) times a drag coefficient (0.0013). Stress is this times speed times wind.
DRAG = 1.22 * 1.3e-3
# Sea water is never at exactly 0 °C this near the equator, but some models write that over land.
_WARM_LATITUDE = 35
# Thermal expansion (3e-4 per K) over heat capacity (4.1e6 J per K and m3): the sea level that heat content raises.
_EXPANSION = 3e-4
_METRES_PER_JOULE = _EXPANSION / 4.1e6
# A mean temperature of the upper ocean is taken to be that of its top 300 m.
_METRES_PER_DEGREE = UPPER_OCEAN * _EXPANSION
_DEGREE_OF_ARC = 111_195  # m
_SAMPLE_SIZE = 20_000

_CELSIUS = (1.0, 0.0)
_KELVIN = (1.0, -273.15)
_FAHRENHEIT = (5 / 9, -160 / 9)
_HECTOPASCAL = (1.0, 0.0)
_PASCAL = (0.01, 0.0)
_METRE = r"(?:m|met(?:er|re)s?)"
_SECOND = r"(?:s|sec|seconds?)"
_CENTIMETRE = r"(?:cm|centimet(?:er|re)s?)"
_NEWTONS_PER_M2 = rf"(?:n|newtons?)(?:(?:/|per)?{_METRE}-?2|(?:/|per)square{_METRE})|kg(?:m-1s-2|/m/?s2|/s2/?m)"
# Stress summed over a period, which the label may give: "N m-2 s", "N s m-2 per 3 hours".
_ACCUMULATED = rf"(?:(?:{_NEWTONS_PER_M2}|pa){_SECOND}|ns(?:/m2|m-2)|kg(?:m-1s-1|/m/?s))(?:(?:/|per)(\d*)(h|d)[a-z]*)?"
# Pseudo-stress is speed times wind.
_PSEUDO_STRESS = rf"{_METRE}2(?:/{_SECOND}2|{_SECOND}-2)|{_METRE}/{_SECOND}2"
_DEGREES = r"(?:deg(?:ree)?s?[ck]|celsius|kelvin)"
_ENERGIES = {r"(?:j|joules?|ws)": 1, "kj": 1e3, "mj": 1e6, "gj": 1e9, "zj": 1e21, "cal": 4.184, "kcal": 4184}
_ENERGIES["w(?:yr|years?)"] = 3.156e7
# For each pattern of a label, written without spaces or punctuation: the standard units, a scale and an offset.
_LABELS = {
    r"(deg(ree)?s?)?(c|celsius(scale)?|centigrade)": ("degC", *_CELSIUS),
    r"(deg(ree)?s?)?(k|kelvins?|kelvinscale)": ("degC", *_KELVIN),
    r"(deg(ree)?s?)?(f|fahrenheit)": ("degC", *_FAHRENHEIT),
    r"hpa|hectopascals?|mb|mbar|millibars?": ("hPa", *_HECTOPASCAL),
    r"pa|pascals?": ("hPa", *_PASCAL),
    r"kpa|kilopascals?": ("hPa", 10.0, 0.0),
    r"bars?": ("hPa", 1000.0, 0.0),
    r"atm": ("hPa", 1013.25, 0.0),
    r"inhg": ("hPa", 33.8639, 0.0),
    r"mmhg|torr": ("hPa", 1.333224, 0.0),
    r"(m|met(er|re)s?)((/|per)(s|sec|second)|(s|sec|second)-1)": ("m s-1", 1.0, 0.0),
    rf"{_CENTIMETRE}((/|per){_SECOND}|{_SECOND}-1)": ("m s-1", 0.01, 0.0),
    r"km(/hr?|hr?-1)": ("m s-1", 1 / 3.6, 0.0),
    r"mph|mi/hr?": ("m s-1", 0.44704, 0.0),
    r"ft(/s|s-1)": ("m s-1", 0.3048, 0.0),
    r"kts?|kn|knots?": ("m s-1", 1852 / 3600, 0.0),
    _NEWTONS_PER_M2: (STRESS, 1.0, 0.0),
    rf"dyn(e?s?)((/|per)?{_CENTIMETRE}-?2|(/|per)square{_CENTIMETRE})|g(/cm/?s2|cm-1s-2)": (STRESS, 0.1, 0.0),
    r"mn(/m2|m-2)|mpa|millipascals?": (STRESS, 0.001, 0.0),
    r"m|met(er|re)s?": ("m", 1.0, 0.0),
    r"cm|centimet(er|re)s?": ("m", 0.01, 0.0),
    r"mm|millimet(er|re)s?": ("m", 0.001, 0.0),
    r"in|inch(es)?": ("m", 0.0254, 0.0),
    r"ft|feet": ("m", 0.3048, 0.0),
    **{
        rf"{energy}((/|per){length}2|{length}-2|(/|per)square{length})": ("m", _METRES_PER_JOULE * joules / area, 0.0)
        for energy, joules in _ENERGIES.items()
        for length, area in ((_METRE, 1), (_CENTIMETRE, 1e-4))
    },
    **{energy: ("J", joules, 0.0) for energy, joules in _ENERGIES.items()},
    rf"{_DEGREES}{_METRE}|{_METRE}{_DEGREES}": ("m", _EXPANSION, 0.0),
}
_FACTOR = r"[\s(x×*]*(?:10(?:\^|\*\*)?\{?([-+]?[1-9]\d?)\}?|(0?\.\d+|[1-9]\d*\.?\d*(?:e[-+]?\d\d?)?))[\s)*_]*"
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_HEAT_UNITS = "m, cm, degC, J/m2, kJ/cm2"
_STANDARD = {"sst": "degC", "slp": "hPa", "u": "m s-1", "v": "m s-1", "heat": "m"}


@dataclass(frozen=True)
class Conversion:
    """How to convert stored values to standard units, and the range that is physically possible in those units."""

    units: str
    scalings: tuple[tuple[float, float], ...]  # (scale, offset) pairs; the next is tried if one leaves no valid value
    low: float = -1e15
    high: float = 1e15
    total: bool = False  # known to be a total, not an anomaly
    fills: bool = False  # whether the range is too wide to exclude the usual undeclared fill values
    per_cell: bool = False  # whether values are sums over cells, which narrow towards the poles

    def __call__(self, stored: Values, lat: Degrees) -> Values | None:
        """Return one step in standard units, with NaN for what cannot be a value; None if nothing is left."""
        for scale, offset in self.scalings:
            with np.errstate(over="ignore"):
                values = stored * np.float32(scale) if scale != 1 else stored
            values = values + np.float32(offset) if offset else values
            values = (values / np.cos(np.radians(lat))).astype(np.float32) if self.per_cell else values
            lowest = np.fmin.reduce(values, axis=None)
            highest = np.fmax.reduce(values, axis=None)
            zeros = self.total and self.units == "degC" and lowest <= 0 and (values == 0).any()
            if self.low <= lowest and highest <= self.high and not zeros and not self.fills:
                return values
            valid = (values >= self.low) & (values <= self.high)
            if self.fills:
                valid &= ~np.isin(stored, COMMON_FILLS)
            if zeros:
                # A step of nothing but zeros was never written.
                valid &= ((values != 0) | (np.abs(lat) > _WARM_LATITUDE)) & (valid & (values != 0)).any()
            if valid.any():
                return np.where(valid, values, np.float32(np.nan))
        return None


def _bare(label: str) -> str:
    return re.sub(r"[\s_*^.·(){}°º]", "", label.lower().translate(_RAISED))


def _parse(label: str) -> tuple[str, float, float] | None:
    """Return the standard units, scale and offset of a label, which may have a factor, as in "1e-2 N/m2"."""
    factor = 1.0
    # Written together, "K m" and "°C m" would be lengths.
    label = re.sub(r"^°?[ck][ .*]+m$|^m[ .*]+°?[ck]$", "degc m", label.lower().translate(_RAISED))
    if found := re.match(rf"{_FACTOR}(?=[a-z])", label) or re.search(rf"(?=[\s(x×*]+1(?:0|\.?0?e)){_FACTOR}$", label):
        factor = 10.0 ** int(found[1]) if found[1] else float(found[2])
        label = label.replace(found[0], "")
    meaning = next((meaning for pattern, meaning in _LABELS.items() if re.fullmatch(pattern, _bare(label))), None)
    return meaning and (meaning[0], meaning[1] * factor, meaning[2])


def is_in_degrees(label: str) -> bool:
    """Tell whether a label is that of a temperature."""
    return (_parse(label) or ("",))[0] == "degC"


def infer(part: Part, step: Values, stated: str | None) -> Conversion | None:
    """Settle a part's units from its label and one whole step; None if that step is empty. `stated` units win."""
    if stated == AS_STORED:
        return Conversion(part.units, ((1.0, 0.0),), fills=True)
    label = stated or part.units
    meaning = _parse(label)
    present = np.flatnonzero(np.abs(step) < (1e29 if meaning and meaning[0] == "J" else 1e15))
    cells = np.unravel_index(present[:: len(present) // _SAMPLE_SIZE + 1], step.shape)
    values = step[cells]
    lat = np.broadcast_to(part.grid.cell_lat, step.shape)[cells]
    real = ~np.isin(values, COMMON_FILLS) & (values != -1000)
    if not real.any():
        return None
    # Zeros say nothing about units, and may be land.
    real &= values != 0
    if not real.any() and part.component in ("sst", "slp"):
        return None
    sample = values[real].astype(float) if real.any() else np.zeros(1)
    units = _STANDARD.get(part.component) or (meaning[0] if meaning else "" if label else _guess(sample))
    scaling = meaning[1:] if meaning and meaning[0] == units else None
    if part.component in ("u", "v") or (part.component == "other" and re.fullmatch(_ACCUMULATED, _bare(label))):
        return _wind(part, sample, label, bool(stated))
    if part.component == "heat" and meaning and meaning[0] in ("degC", "J"):
        return _heat(part, sample, meaning, bool(stated))
    if stated and not scaling and part.component != "other":
        raise _unknown(part, label, _HEAT_UNITS if part.component == "heat" else units)
    if units == "degC":
        tropical = values[real & (np.abs(lat) <= _WARM_LATITUDE)]
        return _temperature(part, sample, tropical, scaling, bool(stated))
    if units == "hPa":
        return _pressure(part, sample, scaling, bool(stated))
    if part.component == "heat":
        return _height(part, sample, label, scaling, bool(stated))
    return Conversion(units or label, (scaling or (1.0, 0.0),), fills=True)


def _guess(sample: Degrees) -> str:
    middle = np.median(sample)
    return "degC" if 260 < middle < 320 else "hPa" if 85_000 < middle < 110_000 else ""


def _fitting(
    sample: Degrees, scalings: list[tuple[float, float]], low: float, high: float
) -> tuple[tuple[float, float], ...]:
    """Order scalings by how many values they make plausible; nothing if the best manages under half."""
    shares = {(a, b): np.mean((sample * a + b >= low) & (sample * a + b <= high)) for a, b in scalings}
    return tuple(sorted(shares, key=lambda scaling: -shares[scaling])) if max(shares.values()) >= 0.5 else ()


def _temperature(
    part: Part, sample: Degrees, tropical: Values, labelled: tuple[float, float] | None, binding: bool
) -> Conversion:
    sea = part.component == "sst" and part.name.lower() not in ("ts", "skt")
    low, high = (-25, 50) if sea else (-95, 70)
    options = [labelled] if labelled else []
    if labelled and (binding or labelled == _FAHRENHEIT):
        # A difference of temperatures has a scale but no offset.
        options = [(labelled[0], 0.0)] if np.median(np.abs(sample)) < 8 else options
    else:
        options += [_CELSIUS, _KELVIN]
    if not (scalings := _fitting(sample, options, low, high)):
        raise _implausible(part, sample, "temperatures")
    scale, offset = scalings[0]
    total = sea and bool(offset or (len(tropical) and np.median(tropical) * scale > 12))
    return Conversion("degC", scalings, -5 if total else low, high, total)


def _pressure(part: Part, sample: Degrees, labelled: tuple[float, float] | None, binding: bool) -> Conversion:
    low, high = (850 if part.component == "slp" else 300), 1100
    options = ([labelled] if labelled else []) + ([] if binding else [_HECTOPASCAL, _PASCAL])
    if scalings := _fitting(sample, options, low, high):
        return Conversion("hPa", scalings, low, high, total=True)
    # Anomalies, then. Those of a month are of the order of 1 hPa, or 100 Pa.
    likely = _PASCAL if np.sqrt(np.mean(sample**2)) > 20 else _HECTOPASCAL
    scaling = labelled if labelled and (binding or likely == _HECTOPASCAL) else likely
    if not _fitting(sample, [scaling], -80, 80) or np.median(sample) > max(200, 10 * np.std(sample)):
        raise _implausible(part, sample, "sea-level pressures")
    if scaling != labelled:
        _assume(part, "anomalies in Pa" if scaling == _PASCAL else "anomalies in hPa")
    return Conversion("hPa", (scaling,), -80, 80, fills=True)


def _wind(part: Part, sample: Degrees, label: str, binding: bool) -> Conversion:
    """Convert a component of the wind to m/s, or one of its stress to N/m2."""
    meaning = _parse(label)
    size = float(np.percentile(np.abs(sample), 75))
    if _unlabelled(label):
        meaning = (STRESS if part.name.lower() in STRESSES[part.component].split() else "m s-1", 1.0, 0.0)
        if meaning[0] == STRESS:
            _assume(part, "a stress in N/m2")
    elif meaning and meaning[0] == "hPa":
        meaning = (STRESS, 100 * meaning[1], 0.0)
    elif found := re.fullmatch(_ACCUMULATED, _bare(label)):
        hours = int(found[1] or 1) * (24 if found[2] == "d" else 1) if found[2] else _hours_accumulated(part, size)
        meaning = (STRESS, 1 / (3600 * max(hours, 1)), 0.0)
    # A stress divided by the density of air or water has the same units as pseudo-stress, but values far below 1.
    elif re.fullmatch(_PSEUDO_STRESS, _bare(label)) and (binding or size > 0.5):
        meaning = (STRESS, DRAG, 0.0)
        if not binding:
            _assume(part, f"pseudo-stress, and is multiplied by {DRAG:g} kg/m3 to give N/m2")
    if not meaning or meaning[0] not in ("m s-1", STRESS):
        raise _unknown(part, label, "m/s or N/m2")
    limit = 9 if meaning[0] == STRESS else 90
    if size * meaning[1] > limit and size < 1e9:
        raise _implausible(part, sample, "winds or stresses")
    return Conversion(meaning[0], (meaning[1:],), -limit, limit, fills=meaning[1] != 1)


def _hours_accumulated(part: Part, size: float) -> int:
    """Return the period over which a stress of a typical size, in N s/m2, was summed. Files do not state it.

    ECMWF's monthly means hold the sum over a day, and its hourly data and monthly means by hour that over an hour.
    Daily data may be the sum of the hours or their mean, which differ by a factor of 24.
    """
    days = 30 * np.diff(np.unique(part.times.instants[part.times.months != UNDATED])[:3]).min(initial=1)
    hours = 24 if days > 20 or (days > 0.9 and size > 1500) else 1
    if size and not 0.004 < size / (3600 * hours) < 0.7:
        raise InputError(
            f"{part.path}: {part.name} is a stress summed over a period that the file does not state, and its values, "
            f"around {size:.3g}, do not fit the usual one. State it with {HOW_TO_STATE_UNITS}, as in "
            "'N m-2 s per hour', 'N m-2 s per 6 hours' or 'N m-2 s per day'."
        )
    _assume(part, f"in 'N m-2 s per {'day' if hours == 24 else 'hour'}', and is divided by {3600 * hours:,} s")
    return hours


def _heat(part: Part, sample: Degrees, meaning: tuple[str, float, float], binding: bool) -> Conversion:
    """Convert a mean temperature of the upper ocean, or each cell's joules, to the sea level that it raises."""
    if meaning[0] == "degC":
        notify("units", f"{part.path}: {part.name} is read as the upper ocean's mean temperature.", routine=True)
        warm = _temperature(part, sample, np.zeros(0, "f4"), meaning[1:], binding)
        scale = _METRES_PER_DEGREE
        return Conversion("m", tuple((a * scale, b * scale) for a, b in warm.scalings), -25 * scale, 50 * scale)
    if part.grid.lat.ndim == 2 or min(part.grid.lat.size, part.grid.lon.size) < 2:
        raise InputError(f"{part.path}: {part.name} is in joules on an irregular grid. Divide it by the cells' areas.")
    area = np.prod([_DEGREE_OF_ARC * np.median(np.abs(np.diff(axis))) for axis in (part.grid.lat, part.grid.lon)])
    return Conversion("m", ((_METRES_PER_JOULE * meaning[1] / area, 0.0),), -900, 900, fills=True, per_cell=True)


def _height(part: Part, sample: Degrees, label: str, labelled: tuple[float, float] | None, binding: bool) -> Conversion:
    if not labelled and not _unlabelled(label):
        raise _unknown(part, label, _HEAT_UNITS)
    conversion = Conversion("m", (labelled or (1.0, 0.0),), -900, 900, fills=True)
    sea_level = part.name.lower() in SEA_LEVELS.split()
    if sea_level and not binding and np.median(np.abs(sample)) * conversion.scalings[0][0] > 3:
        _assume(part, "in cm")
        return replace(conversion, scalings=((0.01, 0.0),))
    if not _fitting(sample, list(conversion.scalings), conversion.low, conversion.high):
        raise _implausible(part, sample, "heights")
    return conversion


def _unlabelled(label: str) -> bool:
    return label.lower() in ("", "1", "-", "none", "unknown", "n/a", "unitless")


def _assume(part: Part, units: str) -> None:
    notify("units", f"{part.path}: {part.name} is taken to be {units}. If it is not, give {HOW_TO_STATE_UNITS}.")


def _unknown(part: Part, label: str, expected: str) -> InputError:
    return InputError(
        f"{part.path}: {part.name} has units '{label}', where {expected} or the like was expected. "
        f"Check the variable, or state its units in those terms with {HOW_TO_STATE_UNITS}, after a factor if need be, "
        f"as in '1e-2 {re.split(r',| or ', expected)[0]}'."
    )


def _implausible(part: Part, sample: Degrees, kind: str) -> InputError:
    return InputError(
        f"{part.path}: {part.name} has values around {np.median(sample):.6g}, which are not {kind} in the expected "
        f"units. Check the variable, and that the file kept its scale_factor, or give {HOW_TO_STATE_UNITS}."
    )
