"""Numbers as people and spreadsheets write them, and the codes that stand for none."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.series.reading.source import Source

_SYMBOL = r"(?:[$€£¥%‰]|[°º] ?[CFK]?)"
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?{_SYMBOL}? ?(?P<inside>[-(]?)"
    r"(?P<digits>\d{1,3}(?:[ '’.,]\d{2,3})*[ '’.,]\d{3}(?:[.,]\d*)?|\d+(?:[.,]\d*)?|[.,]\d+)"
    rf"(?:[eEdD](?P<exponent>[-+]?\d+))? ?{_SYMBOL}?(?P<after>[-)]?)"
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
# A number such as 1.234 or 1,234, whose mark could set apart decimals or thousands.
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(
    r"|[-.?*_/]+|#+|#[\w/ ]+[!?]?|<?n[./]? ?[ad]\.?>?|-?nan|nat|null|none|nil"
    r"|missing|miss|no data|k\. ?a\.|(?-i:MM)|\\n",
    re.IGNORECASE,
)
_TIME_CODES = re.compile(r"-999+(\.[09]*)?|-99\.9+|-2147483647|[\d.]+[eE]\+?[23]\d|(0000-00-00|9999-99-99)([ T].*)?")
# These may also be real times, so they count as fill values only where all other times lie far from them.
_DOUBTFUL_FILLS = (0, -1, -9, -99, 9999, 999999, 99999999)
_NINES = re.compile(r"-9\.?9[9.]*|9\.?9\.?9[9.]*|-3276[78]|-888[8.]*")


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in any common spelling."""
    if _PLAIN.fullmatch(cell):
        return True
    match = _NUMBER.fullmatch(cell)
    # Thousands are set apart by one mark throughout, which is not the decimal one.
    return match is not None and bool(re.fullmatch(r"\d*(?:(\D)\d+(?:\1\d+)*)?(?:[.,]\d*)?", match["digits"]))


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or holds a word for that."""
    return _MISSING.fullmatch(cell) is not None


def is_time_gap(cell: str) -> bool:
    """Tell whether a cell in a column of times holds a word or a code for a missing value."""
    return is_missing(cell) or _TIME_CODES.fullmatch(cell) is not None


def has_time(times: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which years, packed dates, counts since an epoch or texts are no fill values, declared or not."""
    if times.dtype.kind not in "iuf":
        return np.isin(np.char.strip(times.astype(str)), ("", "nan", "NaT"), invert=True)
    times = times.astype(float)
    # NetCDF's defaults for what was never written, and NumPy's NaT.
    known = (np.abs(times) < 9e18) & (times != -2147483647)
    # Only the extremes can be codes, and they are judged against their neighbours in value.
    distinct = np.unique(times[known])
    known &= ~np.isin(times, usual_codes(np.append(distinct[:3], distinct[-3:])))
    suspect = np.isin(times, _DOUBTFUL_FILLS)
    others = times[known & ~suspect]
    # Among small numbers, 0 is the start of a count or the year 2000.
    if len(others) <= suspect.sum() or others.min() < 1000:
        return known
    return known & ~(suspect & ((times < others.min() - np.ptp(others)) | (times > others.max() + np.ptp(others))))


def _own_mark(match: re.Match[str]) -> str | None:
    """Return the decimal mark that a number shows by itself; ``12`` and ``1,234`` show none."""
    marks = re.findall("[.,]", match["digits"])
    if not marks or (_GROUPED.fullmatch(match["digits"]) and not match["exponent"]):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _column_mark(matches: dict[int, re.Match[str]], lines: list[int], separator: str, source: Source) -> str:
    """Return the decimal mark of those numbers in a column that do not show their own."""
    shown = Counter(filter(None, map(_own_mark, matches.values())))
    doubtful = [row for row, match in matches.items() if _GROUPED.fullmatch(match["digits"])]
    if shown or not doubtful:
        return max(shown, key=shown.__getitem__, default=".")
    cell = matches[doubtful[0]]["digits"]
    mark = cell[-4]
    throughout = len(doubtful) == len(matches)
    if mark == "." and separator != ";":
        return "."
    if (separator == ";" and throughout) or (separator == "," and not throughout):
        mark = mark if throughout else "."
        source.notes.append(f"Took '{mark}' for the decimal mark in numbers such as {cell}; --decimal changes that.")
        return mark
    raise source.fault(
        f"the '{mark}' in {cell} could mark decimals or thousands. Give --decimal comma or --decimal point.",
        lines[doubtful[0]],
    )


def _value(match: re.Match[str], mark: str) -> float:
    digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
    value = float(f"{digits}e{match['exponent'] or 0}")
    signs = match["before"] + match["inside"] + match["after"]
    return -value if "-" in signs or "(" in signs else value


def parse_numbers(cells: list[str], lines: list[int], separator: str, source: Source) -> NDArray[np.float64]:
    """Read a column of numbers, with NaN for what is missing."""
    if separator != ";" and source.decimal != "," and all(map(_PLAIN.fullmatch, cells)):
        return np.array(cells, dtype=float)
    matches = {}
    for row, cell in enumerate(cells):
        match = _NUMBER.fullmatch(cell)
        if match and is_number(cell):
            matches[row] = match
        elif not is_missing(cell) and cell not in source.missing:
            raise source.fault(
                f"{cell!r} is not a number. Mend it, or give --missing {cell!r} if it marks a gap.", lines[row]
            )
    mark = source.decimal or _column_mark(matches, lines, separator, source)
    values = np.full(len(cells), np.nan)
    for row, match in matches.items():
        values[row] = _value(match, _own_mark(match) or mark)
    return values


def usual_codes(values: NDArray[np.float64]) -> list[float]:
    """Return the values such as -99.9 or 1e20 that lie too far from all others to be measurements."""
    distinct = np.unique(values[~np.isnan(values)])
    suspect = np.array([abs(value) > 9e19 or bool(_NINES.fullmatch(f"{value:.7g}")) for value in distinct], dtype=bool)
    if suspect.all():
        return []
    low, high = distinct[~suspect][[0, -1]]
    # Negative codes are far more common, so a positive one has to stand out more.
    return [
        code
        for code in distinct[suspect]
        if code < low - (high - low) / 2 or (code <= -99 and low >= 0) or code > high + 2 * (high - low)
    ]


def mask_codes(values: NDArray[np.float64], source: Source) -> NDArray[np.float64]:
    """Turn the codes for a missing value into NaN: the user's if there are any, or else the usual ones."""
    named = [code for code in source.missing if is_number(code)]
    codes = [_value(match, _own_mark(match) or ".") for match in map(_NUMBER.fullmatch, named) if match]
    if not source.missing:
        codes = usual_codes(values)
        if codes:
            listed = " and ".join(f"{code:g}" for code in codes)
            source.notes.append(f"Took {listed} for a missing value; --missing none keeps it.")
    # Codes that were stored in single precision are not exact.
    coded = np.isclose(values[:, None], codes, rtol=1e-7, atol=0).any(axis=1)
    return np.where(coded, np.nan, values)
