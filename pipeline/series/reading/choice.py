"""Which of a file's series to forecast: the one that the user names, or else the likeliest."""

import re

import numpy as np
from numpy.typing import NDArray

from pipeline.months import to_months
from pipeline.series.reading.names import bare, find, listed, role_of, stem
from pipeline.series.reading.numbers import mask_codes
from pipeline.series.reading.numeric_times import are_packed_dates
from pipeline.series.reading.source import Column, Offer, Source

# Series whose bare names fit these patterns are tried first, in this order. The others follow in the file's order.
_PREFERRED = ("values?|y", ".*nino34.*(anom.*|ssta)|(anom|ssta).*nino34", "anom(aly|alies)?", ".*nino34")
_TIMES = "holds times"
_POSITION = "is a position"
_CONSTANT = "is constant"
_EVEN = "only counts"
_STILL = "hardly changes"
# The names of columns that accompany measurements, by the reason that is given for passing over them.
_ACCOMPANYING = {
    _POSITION: "(lat|latitude|lon|long|longitude)(deg.*)?",
    "is an identifier": "(station|stn|site|buoy|platform|wmo)(id|no|number|code)?|id",
    "is a quality flag": ".*flags?|qc.*|.*qc|quality.*",
    _TIMES: "datesec|(start|end|mid)(date|time|year|month|day)|julian(day|date)?|m?jd|yearfrac.*|dow|weekday",
}
_DAY = np.timedelta64(1, "D")


def _mostly(agrees: NDArray[np.bool_]) -> bool:
    return bool(agrees.mean() > 0.9)


def _calendar_parts(dates: NDArray[np.datetime64]) -> list[NDArray[np.integer]]:
    """Return the two-digit year, the quarter, the month, the day of the month and of the year, and the hour."""
    day, month, year = (dates.astype(f"datetime64[{unit}]") for unit in "DMY")
    hours = (dates - day) // np.timedelta64(1, "h")
    years, months = np.divmod(to_months(dates), 12)
    return [years % 100, months // 3 + 1, months + 1, (day - month) // _DAY + 1, (day - year) // _DAY + 1, hours]


def _repeats_dates(values: NDArray[np.float64], dates: NDArray[np.datetime64]) -> bool:
    """Tell whether values say again when the rows are: as years, as a part of the date, or as time elapsed."""
    dates, rows = np.unique(dates, return_index=True)
    values = values[rows]
    if len(dates) < 3:
        return False
    years = 1970 + dates.astype(np.int64) / (365.2425 * 86_400)
    if (np.abs(values - years) < 1.1).all() and (np.diff(values) >= 0).all():
        return True
    # A row's interval may also be dated by its middle, its last day, or the start of the next.
    starts = dates[:-1]
    ends = dates[1:]
    for moments in (starts, starts + (ends - starts) // 2, ends - _DAY, ends):
        if any(np.ptp(part) and _mostly(values[:-1] == part) for part in _calendar_parts(moments)):
            return True
    rates = np.diff(values) / np.diff(years)
    return _mostly(np.abs(rates - np.median(rates)) < 1e-3 * abs(np.median(rates)))


def _doubt_from_values(column: Column) -> str | None:
    """Return the reason why a column's values are no measurements, if there is one."""
    known = np.isfinite(column.values)
    values = column.values[known]
    if len(values) == 0:
        return "is empty"
    if np.ptp(values) == 0:
        return _CONSTANT
    if len(values) < 5:
        return None
    if are_packed_dates(values):
        return _TIMES
    steps = np.diff(values)
    if _mostly(np.abs(steps - np.median(steps)) < 1e-6 * abs(np.median(steps))):
        return _EVEN
    dated = column.times is not None and column.times.dtype.kind == "M"
    if dated and _repeats_dates(values, np.asarray(column.times)[known]):
        return _TIMES
    # A sensor's depth or a quality level may change once or twice in a record.
    return _STILL if len(values) >= 20 and np.count_nonzero(steps) <= 2 else None


def _doubt_from_name(name: str) -> str | None:
    """Return the reason why a column of this name holds no measurements, if there is one."""
    # Short names are not enough: "mm" may be rain and "hr" a heart rate. "Data" is a date only in some languages.
    if role_of(name) not in (None, "counter") and len(stem(name)) > 2 and stem(name) not in ("data", "period"):
        return _TIMES
    return next((reason for reason, names in _ACCOMPANYING.items() if re.fullmatch(names, stem(name))), None)


def _rank(offer: Offer) -> int:
    fitting = (rank for rank, pattern in enumerate(_PREFERRED) if re.fullmatch(pattern, bare(offer.name)))
    return next(fitting, len(_PREFERRED))


def _name_outweighs(offer: Offer, doubt: str) -> bool:
    """Tell whether a name marks the series in spite of a doubt. A ``y`` that stands still is a coordinate."""
    return _rank(offer) == 0 and not (bare(offer.name) == "y" and doubt in (_CONSTANT, _STILL))


def _read(offer: Offer, source: Source) -> Column:
    column = offer.read()
    return column._replace(values=mask_codes(column.values, source))


def _likeliest(offers: list[Offer], source: Source) -> tuple[Column, dict[Offer, str]]:
    """Return the first series that looks like measurements, and the reason for passing over each one before it."""
    noted = len(source.notes)
    passed: dict[Offer, str] = {}
    for offer in sorted(offers, key=_rank):
        doubt = _doubt_from_name(offer.name)
        if not doubt:
            column = _read(offer, source)
            doubt = _doubt_from_values(column)
            if not doubt or _name_outweighs(offer, doubt):
                return column, passed
            del source.notes[noted:]
        passed[offer] = doubt
    # A step, a straight line or a constant is a series too, where the file has nothing better. Among several
    # constants, though, nothing shows which is the measurement.
    for reason in (_STILL, _EVEN, _CONSTANT):
        found = [offer for offer in passed if passed[offer] == reason]
        if found and (reason != _CONSTANT or len(found) == 1):
            del passed[found[0]]
            return _read(found[0], source), passed
    raise source.fault(
        f"no column looks like a series: {_reasons(passed)}. "
        f"To forecast one all the same, give --column: {listed([offer.name for offer in offers])}."
    )


def _reasons(passed: dict[Offer, str]) -> str:
    return ", ".join(f"{offer.name!r} {reason}" for offer, reason in list(passed.items())[:10])


def chosen_column(offers: list[Offer], source: Source) -> Column:
    """Read the series that the user named or numbered, or else the likeliest, with NaN for missing values."""
    names = [offer.name for offer in offers]
    if not offers:
        raise source.fault("it has times but no values. Add a column of numbers beside them.")
    if source.column is not None:
        return _read(offers[find(source.column, names, "--column", source)], source)
    if len(offers) == 1:
        column = _read(offers[0], source)
        if are_packed_dates(column.values[np.isfinite(column.values)]):
            raise source.fault("its only column of numbers holds dates. Add values, or give --column 1 to forecast it.")
    else:
        column, passed = _likeliest(offers, source)
        source.notes.append(f"Took {column.name!r} of the file's series ({listed(names)}); --column chooses another.")
        if passed:
            source.notes.append(f"Passed over others, because {_reasons(passed)}.")
    doubt = _doubt_from_values(column)
    if doubt in (_CONSTANT, _TIMES):
        source.notes.append(f"{column.name!r} {doubt}. Check that the file holds the measurements that you meant.")
    return column
