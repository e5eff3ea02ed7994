"""Which variable of a file is which field."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from pipeline.config.base import suggestion
from pipeline.errors import InputError
from pipeline.io.field.choices import HOW_TO_NAME, listing
from pipeline.io.field.part import Attributes

COMPONENTS = {"sst": ("sst",), "slp": ("slp",), "wind": ("u", "v"), "heat": ("heat",)}
FIELD_OF = {component: field for field, components in COMPONENTS.items() for component in components}

STRESSES = {
    "u": "uflx taux tauu tauuo tau_x sozotaux utau sustr ocetaux windstresszonal ewss iews metss avg_iews ewssra upstr",
    "v": "vflx tauy tauv tauvo tau_y sometauy vtau svstr ocetauy windstressmeridional nsss inss mntss avg_inss nsssra "
    "vpstr",
}
SEA_LEVELS = "sshg ssh zos sossheig adt sla zeta sea_level"
# Best first: where a file holds several, the observed total wins over stand-ins and anomalies.
_NAMES = {
    "sst": "sst tos sosstsst analysed_sst sea_surface_temperature sstk wtmp thetao votemper pottmp "
    "activetracers_temperature ssta sst_anom sst_anomaly ts skt",
    "slp": "slp msl mslet prmsl psl mslp pmsl prmsl_msl pres_msl slpa",
    "u": f"u10 10u uas u10m u_10m ugrd10m uwnd uwind ugrd u ua {STRESSES['u']}",
    "v": f"v10 10v vas v10m v_10m vgrd10m vwnd vwind vgrd v va {STRESSES['v']}",
    "heat": f"heat {SEA_LEVELS} so20chgt d20 z20 t20d sohtc300 ohc300 ohc",
}
_RANKS = {name: (component, rank) for component, names in _NAMES.items() for rank, name in enumerate(names.split())}
_DESCRIPTIONS = {
    "sst": r"sea surface temp|\bsst\b|sea water (potential )?temp",
    "slp": r"sea level pressure|pressure (at|reduced to) (mean sea level|sea level|msl)",
    "u": r"(eastward|zonal|\bu\b)[a-z ]* (wind|stress|momentum flux)|"
    r"(stress|momentum flux)[a-z, ]*(eastward|zonal|\b[uxi]\b)|\b[xi] (directed )?(wind|stress)",
    "v": r"(northward|meridional|\bv\b)[a-z ]* (wind|stress|momentum flux)|"
    r"(stress|momentum flux)[a-z, ]*(northward|meridional|\b[vyj]\b)|\b[yj] (directed )?(wind|stress)",
    "heat": r"sea surface height|sea level anomal|dynamic topography|heat content|20 ?(deg)?c? isotherm",
}
# The temperature of the upper ocean, which is read as heat only where heat is asked for.
_UPPER_OCEAN = (
    r"^(thetao(t\d*)?|votemper|pottmp|(t|temp|vat|hc|ohc)_?\d00m?);|(water|ocean|potential) temp|"
    r"(upper|top|\b0( to)?) \d00 ?m|(vertical|depth)\w* (av|mean|int)"
)
_WIND_AT_A_LEVEL = r"([uv])(a|wnd|wind|grd)?_?\d{2,4}(m|mb|hpa)?"
_MASKS = (
    r"sft[lo]f|(land|ocn)_?frac|fr_?(land|ocean)|lsm|x?land|(land_?(sea_?)?|ls|sea_?)?mask|slmsk|"
    r"(land|sea)_(area_fraction|binary_mask)"
)
_ANCILLARY = r"error|uncertaint|deviation|variance|count|number of|mask|flag|quality|weight|square|ice (conc|frac|area)"
_OTHER_STRESSES = r"gravity wave|bottom|\bice\b|curl|divergence|tendency"
_DIRECTION = r"ward|zonal|meridional|component|\b[uvxy]\b"
_IN_THE_SEA = r"sea water|current|ocean|depth|geostrophic|\b(z [tl]|s rho)\b"
# A name in the tables above ranks by its place there. These ranks come after them all.
_BY_DESCRIPTION = 100
_DOUBTFUL = 200
# The rank of a variable that is not recognised at all.
UNKNOWN = 300


def _description(attributes: Attributes) -> str:
    text = f"{attributes.get('standard_name', '')}; {attributes.get('long_name', '')}"
    return re.sub(r"[_-]", " ", text.lower())


def is_of_the_sea(attributes: Attributes) -> bool:
    """Tell whether a variable's description or dimensions place it in the water, as those of a current do."""
    text = _description(attributes)
    dims = str(attributes.get("dimensions", "")).lower().replace("_", " ")
    return bool(re.search(_IN_THE_SEA, f"{text} {dims}")) and not re.search(r"^(?!.*sea water).*wind|stress|flux", text)


def is_anomaly(name: str, attributes: Attributes) -> bool:
    """Tell whether a variable's name or description calls it an anomaly."""
    return "anom" in f"{name.lower()} {_description(attributes)}"


def is_mask(name: str, attributes: Attributes) -> bool:
    """Tell whether a variable shows where the land is."""
    return any(re.fullmatch(_MASKS, str(word).lower()) for word in (name, attributes.get("standard_name")))


def recognise(name: str, attributes: Attributes, field: str | None) -> tuple[str, int] | None:
    """Return the component that a stored variable is, and its rank among others that are too (the lowest wins)."""
    text = _description(attributes)
    name = re.sub(r"^time[a-z]+_avg_", "", name.lower())  # MPAS's prefix for a mean over time
    found = _RANKS.get(name) or _described(text)
    if not found and (at_level := re.fullmatch(_WIND_AT_A_LEVEL, name)):
        found = at_level[1], _DOUBTFUL + 1
    if field == "heat" and (not found or found[0] == "sst") and re.search(_UPPER_OCEAN, f"{name};{text}"):
        # A mean that the file holds comes before the levels that it was made from.
        rank = _DOUBTFUL + (name in _RANKS)
        return None if re.search(f"{_ANCILLARY}|salin|veloc|surface temp", text) else ("heat", rank)
    if found is None or found[0] not in ("u", "v") or name in STRESSES[found[0]].split():
        return found
    # Ocean models call their currents u and v too, and CAM's U10 is a speed without a direction.
    current = name in ("u", "v", "ugrd", "vgrd") and is_of_the_sea(attributes)
    if current or ("speed" in text and not re.search(_DIRECTION, text)):
        return None
    return (found[0], _DOUBTFUL) if name in ("u", "v") and "wind" not in text else found


def _described(text: str) -> tuple[str, int] | None:
    if re.search(_ANCILLARY, text):
        return None
    for component, pattern in _DESCRIPTIONS.items():
        if re.search(pattern, text) and not (component in ("u", "v") and re.search(_OTHER_STRESSES, text)):
            return component, _BY_DESCRIPTION + ("anomal" in text) + 2 * bool(re.search("stress|flux", text))
    return None


def _is_ancillary(name: str, attributes: Attributes) -> bool:
    return bool(re.search(_ANCILLARY, f"{name.lower()} {_description(attributes)}"))


def choice_note(held: Mapping[str, Attributes], chosen: Mapping[str, str], field: str | None) -> str:
    """Return a note that names the variables that `choose` skipped and the user may have meant, if there are any."""
    others = [name for name in held if name not in chosen and not _is_ancillary(name, held[name])]
    if field:
        others = [name for name in others if (recognise(name, held[name], field) or ("",))[0] in COMPONENTS[field]]
    if not chosen or not others:
        return ""
    verb = "is" if len(chosen) == 1 else "are"
    return f"{' and '.join(chosen)} {verb} read, and not {listing(others)}. Choose otherwise with {HOW_TO_NAME}"


def choose(held: Mapping[str, Attributes], path: Path, field: str | None, wanted: Sequence[str]) -> dict[str, str]:
    """Pick a file's variables for a field, as ``{stored name: component}``; nothing if it holds other fields."""
    known = {name: found for name in held if (found := recognise(name, held[name], field))}
    if wanted:
        return _named(held, known, field, wanted)
    chosen: dict[str, str] = {}
    for component in COMPONENTS[field] if field else _NAMES:
        ranks = {name: rank for name, (feeds, rank) in known.items() if feeds == component}
        best = [name for name in ranks if ranks[name] == min(ranks.values())]
        if len(best) > 1:
            raise several(path, best)
        chosen |= dict.fromkeys(best, component)
    if known or not held:
        return chosen
    rest = [name for name in held if not _is_ancillary(name, held[name])]
    rest = rest or list(held)
    if field == "wind" and all(is_of_the_sea(held[name]) for name in rest):
        return {}
    if len(rest) > 1 or field == "wind":
        raise several(path, list(held))
    return dict.fromkeys(rest, field or "other")


def _named(
    held: Mapping[str, Attributes], known: Mapping[str, tuple[str, int]], field: str | None, wanted: Sequence[str]
) -> dict[str, str]:
    spelled = {name.lower(): name for name in held} | {name: name for name in held}
    names = [spelled.get(name, spelled.get(name.lower())) for name in wanted]
    chosen = {name: known[name][0] if name in known else "other" for name in names if name}
    if field and len(names) == len(COMPONENTS[field]):
        # The order decides only between names that do not show which is u and which is v.
        places = zip(names, COMPONENTS[field], strict=True)
        shown = COMPONENTS[field] if len(set(chosen.values())) == len(chosen) else ()
        return {name: chosen[name] if chosen[name] in shown else place for name, place in places if name}
    return chosen


def several(path: Path | str, names: Sequence[str]) -> InputError:
    """Return the error for a choice that only the user can make."""
    return InputError(
        f"{path} holds {', '.join(names)}, and it is not clear which to read. "
        "Name one with --variable, or with `variable:` in the config (for wind, both: `variable: U,V`)."
    )


def absent(files: str, field: str | None, wanted: Sequence[str], held: Sequence[str]) -> InputError:
    """Return the error for files that lack what was asked for."""
    if not held:
        return InputError(
            f"{files} holds no variable on latitude and longitude. Give a gridded field. If the model keeps its "
            "coordinates in a file of their own, add them first, such as with `ncks -A -v latCell,lonCell MESH FILE`."
        )
    if missing := [name for name in wanted if name.lower() not in map(str.lower, held)]:
        return InputError(f"{files} has no variable '{missing[0]}'; {suggestion(missing[0], list(held))}")
    needed = "both components of the wind" if field == "wind" else field or "a field"
    return InputError(
        f"{files} holds {', '.join(held)}, but not {needed}. Check the path, or name the variable with "
        "`variable:` (for wind, both: `variable: U,V`)."
    )
