"""The names of a table's columns, from the rows of text above its data."""

import re
from collections import Counter

from pipeline.series.reading.cells import SPACES, Kind
from pipeline.series.reading.periods import month_number
from pipeline.series.reading.source import Row

_UNITS = re.compile(r"[(\[].*[)\]]|deg.*|°.*|.{1,3}/.{1,3}|[cmk]?m|hpa|mb|k|%|ppm|ppb|sec|utc|psu", re.IGNORECASE)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _holds_units(row: Row) -> bool:
    return sum(bool(_UNITS.fullmatch(cell)) for cell in row.cells) >= max(_filled(row) / 4, 2)


def _names_a_time(row: Row) -> bool:
    return any(cell.lower() in ("date", "time", "year") for cell in row.cells)


def _listed_names(row: Row) -> Row:
    """Read ``year, month, value. Missing is 999`` above data that only spaces separate as three names."""
    count = next((place for place, cell in enumerate(row.cells) if not cell.endswith(",")), len(row.cells))
    return Row(row.line, [cell.rstrip(",.") for cell in row.cells[: count + 1]]) if count > 1 else row


def _heading(above: list[Row], kinds: list[Kind], separator: str) -> Row | None:
    """Return the row that best names the columns, among the three just above the data."""
    width = len(kinds)
    used = sum(kind is not Kind.MISSING for kind in kinds)
    near = [row for row in above[-3:] if any(any(map(str.isalnum, cell)) for cell in row.cells)]
    if separator == SPACES:
        near = [_listed_names(row) for row in near]
    rows = [row for row in near if used - 1 <= _filled(row) and not any(row.cells[width:])]
    if width == 1:
        rows = rows[-1:]
    elif separator == SPACES:
        whole = [row for row in rows if len(row.cells) == width]
        rows = whole[-2:] if whole and _holds_units(whole[-1]) else whole[-1:] or rows[-1:]
    else:
        rows = [row for row in rows if len(row.cells) >= max(used - 1, 2)] or rows[-1:]
    if len(rows) > 1 and _repeated(rows[-2].cells) and not _holds_units(rows[-1]):
        return rows[-1]
    if len(rows) > 1 and _names_a_time(rows[-1]) and not _names_a_time(rows[-2]) and not _holds_units(rows[-1]):
        return rows[-1]
    # Of two rows that fit, the lower may hold units, and the upper may be a title that is padded with empty cells.
    return max(rows[-2:], key=_filled, default=None)


def _repeated(names: list[str]) -> list[int]:
    """Return the places of the names that occur more than once."""
    counts = Counter(names)
    return [place for place, name in enumerate(names) if name and counts[name] > 1]


def _groups(names: list[str], upper: Row, separator: str) -> list[str]:
    """Return for each column the name of its group in the row above the heading, or "" if it has none.

    NOAA CPC's weekly file has ``SST SSTA`` under the name of each Niño region.
    """
    groups = [""] * len(names)
    repeated = _repeated(names)
    if separator != SPACES:
        # A spreadsheet saves a merged cell in the first of its columns.
        for place, cell in enumerate((upper.cells + groups)[: len(names)]):
            groups[place] = cell or (groups[place - 1] if place else "")
    else:
        # A word that starts with a digit belongs to the one before, as in "Nino 3.4".
        labels = re.split(r" (?!\d)", " ".join(upper.cells))
        starts = [place for place in repeated if names[place] == names[repeated[0]]]
        if len(labels) - len(starts) in (0, 1):
            for start, label in zip(starts, labels[-len(starts) :], strict=True):
                groups[start:] = [label] * (len(names) - start)
        elif _repeated(labels):  # The group is named above each of its columns.
            groups = (groups + labels)[-len(names) :]
    if len({(groups[place], names[place]) for place in repeated}) < len(repeated):
        return [""] * len(names)
    return [""] * repeated[0] + groups[repeated[0] :]


def name_columns(above: list[Row], kinds: list[Kind], first_column: list[str], separator: str) -> tuple[list[str], str]:
    """Return the name of each column, which is "" where the file gives none, and the table's title."""
    width = len(kinds)
    heading = _heading(above, kinds, separator)
    if heading is None:
        return [""] * width, ""
    names = heading.cells[:width]
    if len(names) < width:
        # R leaves its row names without a heading, and "Jan 1950" is two cells under one heading.
        counts = first_column[:50] == [str(number + 1) for number in range(len(first_column[:50]))]
        if kinds[-1] is not Kind.MISSING and (counts or month_number(first_column[0])):
            names = [""] * (width - len(names)) + names
        elif separator == SPACES and kinds[-1] is not Kind.TEXT:
            return [""] * width, ""
    names += [""] * (width - len(names))
    upper = [row for row in above if row.line < heading.line]
    if upper and _repeated(names):
        groups = _groups(names, upper[-1], separator)
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]
    return names, " ".join(" ".join(upper[-1].cells).split()) if upper else ""
