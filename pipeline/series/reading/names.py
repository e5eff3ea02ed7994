"""What the name of a column or variable says about it."""

import re
import unicodedata

from pipeline.series.reading.source import Source

# The usual names of each part of a date, and of whole times. A counter numbers the rows, and may have no name.
_ROLES = {
    "year": "year|years|yr|yrs|yyyy|yy|jahr|annee|an|ano|anno|jaar",
    "month": "month|mon|mo|mth|mm|mn|monat|mois|mes|mese|maand",
    "quarter": "quarter|qtr|quartal",
    "day": "day|dd|dy|da|tag|jour|dia|giorno|dag|doy|dayofyear",
    "hour": "hour|hr|hh|hhmm|stunde|heure|hora",
    "minute": "minute",
    "date": "date|dates|datum|fecha|data|datetime|timestamp|(yy)?yymm(dd(hh)?)?|yyyyddd|yearmonth|ds",
    "time": "time|zeit|temps|tiempo|period|week|wk|decimaldate|decimalyear|(yr|year)frac(tion)?",
    "counter": "t|step|index|idx|n|i|id|no|nr|row|rownames|obs|unnamed0|",
}
_MOST_LISTED = 50


def plain(text: str) -> str:
    """Drop case and accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def bare(name: str) -> str:
    """Keep only a name's plain letters and digits, so that ``Niño 3.4`` equals ``NINO34``."""
    return re.sub(r"[\W_]", "", plain(name))


def stem(name: str) -> str:
    """Return the bare name without the units in brackets that may follow it."""
    return bare(re.sub(r"[(\[].*", "", name))


def role_of(name: str) -> str | None:
    """Return the role in telling the time that a name suggests, such as ``year``, ``date`` or ``counter``."""
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, stem(name))), None)


def listed(names: list[str]) -> str:
    """List some names with their numbers."""
    text = ", ".join(f"{number} {name!r}" for number, name in enumerate(names[:_MOST_LISTED], 1))
    return text + (f" and so on to {len(names)}" if len(names) > _MOST_LISTED else "")


def _with_one_anomaly(key: str) -> str:
    """Spell the words for an anomaly alike. NOAA CPC writes ``SSTA`` in one file and ``ANOM`` in the next."""
    return re.sub("ssta$|(sst)?anom(aly|alies)?$", "anom", key)


def find(wanted: str, names: list[str], option: str, source: Source) -> int:
    """Return the place of the one name that an option's value gives: whole, by its number or by a part."""
    key = bare(wanted)
    keys = [bare(name) for name in names]
    for fits in (
        [name == wanted.strip() for name in names],
        [name == key for name in keys],
        [str(number + 1) == key for number in range(len(names))],
        [key in name and not key.isdecimal() for name in keys],
        [_with_one_anomaly(name) == _with_one_anomaly(key) for name in keys],
    ):
        if sum(fits) == 1:
            return fits.index(True)
    raise source.fault(f"{option} {wanted!r} does not name just one of these. Give a name or number: {listed(names)}.")
