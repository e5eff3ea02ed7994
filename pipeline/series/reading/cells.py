"""From text to rows of cells, whatever sets them apart."""

import csv
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeline.series.reading.dates import CLOCK, is_date
from pipeline.series.reading.numbers import is_missing, is_number
from pipeline.series.reading.source import Row, Source

SPACES = " "
_UNSPLIT = "\0"
# In order of preference where two explain a file equally well.
_SEPARATORS = (";", "\t", "|", ",", SPACES, _UNSPLIT)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("\xa0\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\u200e\u200f\0")
)
# The full-width forms of East Asian keyboards.
_LOOKALIKES |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
# A footnote such as "(1) provisional" is a comment too, or it would pass for an accountant's -1.
COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//|!|cpt:|xmlns:|\(\d\) [^\W\d]\D*$)')
# A time of day stays with its date.
_WORD = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?')
# Fixed-width tables leave no room before a wide negative number: 1.2-999.9.
_RUN_ON = re.compile(r"(?<=[\d*])(?=-\d+[.,]\d+(?:[-\sEeDd]|$))")

# Footnote marks: stars, daggers, raised digits, or words or a digit in brackets.
_LONE_MARK = re.compile(r"[*†‡§#]{1,3}|[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᵖʳ]+|\[\w\w?\]|\([A-Za-z][A-Za-z .]*\)")
_MARKED = re.compile(rf"(.*?\d) ?(?:{_LONE_MARK.pattern})|(.*\d)\(\d\)|[*†‡]{{1,3}}(\d.*)")
# These marks could change the meaning of a value, as in "5+", so only a year may have them.
_MARKED_YEAR = re.compile(r"((?:1[6-9]|20)\d\d) ?(?:[A-Za-z+?]|\^\w?|\(\d\))")
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


class Cells(NamedTuple):
    """The rows of a file that hold anything, and what separates their cells.

    Attributes
    ----------
    commented_headings
        The last one or two comments above the first row, if they have as many cells as it has.
    """

    rows: list[Row]
    separator: str
    commented_headings: list[Row]


class Kind(Enum):
    """What a cell holds."""

    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Tell what a cell holds."""
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    if CLOCK.fullmatch(cell):
        return Kind.CLOCK
    return Kind.DATE if is_date(cell) else Kind.TEXT


def _trimmed(cell: str) -> str:
    """Strip spaces, and the quotes that make a spreadsheet keep a cell as text."""
    return cell.strip().removeprefix('="').strip("\"'“”‘’").strip()


def split(line: str, separator: str) -> list[str]:
    """Split a line into trimmed cells."""
    if separator == SPACES:
        cells = _WORD.findall(_RUN_ON.sub(" ", line))
    elif '"' in line and separator != _UNSPLIT and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [_trimmed(cell) for cell in cells]


def _explained(lines: list[str], separator: str) -> int:
    """Count the digits that lie in numbers and dates, not in other text, when lines are split at a separator."""
    count = 0
    for line in lines:
        cells = [_unmarked(cell) for cell in split(line, separator)]
        if len(cells) > 1 or separator == _UNSPLIT:
            count += sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) is not Kind.TEXT)
    return count


def _splits_numbers(lines: dict[int, str], separator: str, source: Source) -> bool:
    """Tell whether lines such as ``12,5`` or ``12 500`` hold two numbers and not one.

    They hold two if the first parts count evenly, or if the heading has two names.
    """
    numbers = {place: line.strip() for place, line in lines.items() if is_number(_trimmed(line))}
    pairs = [split(line, separator) for line in numbers.values()]
    if source.decimal and separator == ",":
        return source.decimal == "."
    if np.mean([len(pair) == len(pairs[0]) > 1 for pair in pairs]) < 1:
        return False
    steps = np.diff([float(pair[0]) for pair in pairs if re.fullmatch(r"-?\d+", pair[0])])
    if len(steps) and steps.all() and np.mean(steps == np.median(steps)) > 0.8:
        return True
    first = min(numbers)
    header = [line for place, line in lines.items() if place < first][-1:]
    if separator != ",":
        return False
    if header and ", " not in header[0]:
        return len(split(header[0], ",")) > 1
    if any(re.fullmatch(r"0\d+", pair[1]) or pair[0] == "-0" or "." in "".join(pair) for pair in pairs):
        return False
    raise source.fault(
        f"{numbers[first]!r} could be one number or two. Give --decimal comma for one, --decimal point for two.", first
    )


def _separator(lines: dict[int, str], source: Source) -> str:
    """Return the separator that leaves the most digits in numbers and dates."""
    sample = [line for line in lines.values() if re.search(r"\d", line)]
    sample = sample[:: len(sample) // 200 + 1]
    scores = {separator: _explained(sample, separator) for separator in _SEPARATORS}
    # The margin keeps the digits of a title from deciding.
    good = [separator for separator, score in scores.items() if score >= 0.9 * max(scores.values())]
    if _UNSPLIT in good and good[0] in (",", SPACES):
        whole = np.mean([is_number(_trimmed(line)) for line in sample]) > 0.5
        if whole and not _splits_numbers(lines, good[0], source):
            return _UNSPLIT
    return good[0]


def _numbered_lines(text: str) -> dict[int, str]:
    """Return the lines that are not blank by their numbers, joining those that a quoted cell runs across."""
    text = _COLOUR_CODE.sub("", text)
    if '"' in text:
        quoted = r'(?m)(?:^|(?<=[,;\t]))"(?:[^"]|""){0,2000}"(?=[,;\t]|$)'
        text = re.sub(quoted, lambda cell: cell[0].replace("\n", "\v"), text)
    lines = {}
    number = 1
    for match in re.finditer(r"(\n*)([^\n]*)", text):
        number += len(match[1])
        if match[2].strip():
            lines[number] = match[2].replace("\v", " ").translate(_LOOKALIKES)
        number += match[2].count("\v")
    return lines


def _unmarked(cell: str, *, could_be_year: bool = False) -> str:
    """Return a number or a date without its footnote mark, and any other cell as it is."""
    match = _MARKED.fullmatch(cell) or (_MARKED_YEAR.fullmatch(cell) if could_be_year else None)
    inner = match[match.lastindex or 0] if match else cell
    return inner if match and kind_of(inner) in (Kind.NUMBER, Kind.DATE) else cell


def _has_mark_apart(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_LONE_MARK.fullmatch(cells[1]) or _MARKED_YEAR.fullmatch(" ".join(cells[:2])))


def _drop_footnote_marks(rows: list[Row], separator: str, source: Source) -> None:
    """Take the footnote marks off numbers and dates, and say so."""
    marked = []
    # Where spaces separate the cells, a mark that stands apart from its year makes one cell too many.
    apart = {line for line, cells in rows if separator == SPACES and _has_mark_apart(cells)}
    widths = {len(cells) for line, cells in rows if line not in apart}
    for line, cells in rows:
        if line in apart and len(cells) not in widths and len(cells) - 1 in widths:
            cells[:2] = [f"{cells[0]} {cells[1]}"]
        for place, cell in enumerate(cells):
            if (cell[:1].isdigit() and cell[-1].isdecimal() and "^" not in cell) or cell in source.missing:
                continue
            cells[place] = _unmarked(cell, could_be_year=place == 0 and len(cells) > 1)
            if cells[place] != cell:
                marked.append((cell, line))
    if marked:
        source.notes.append("Ignored footnote marks, as in {!r} on line {}.".format(*marked[0]))


def _without_remark(line: str) -> str:
    """Cut off a comment that follows the data on its line."""
    return re.sub(r'\s+#\s[^"]*$', "", line) if "#" in line else line


def read_rows(text: str, source: Source) -> Cells:
    """Split a file's text into rows of cells, without its comments."""
    lines = _numbered_lines(text)
    comments = {place: line for place, line in lines.items() if COMMENT.match(line)}
    lines = {place: _without_remark(line) for place, line in lines.items() if place not in comments}
    separator = _separator(lines, source)
    rows = []
    for place, line in lines.items():
        cells = split(line, separator)
        # A lone "" is how pandas writes a gap in a single column.
        if any(cells) or line == '""':
            rows.append(Row(place, cells))
    _drop_footnote_marks(rows, separator, source)
    headings: list[Row] = []
    above = [place for place in comments if rows and place < rows[0].line]
    for place in reversed(above[-2:]):
        names = split(COMMENT.sub("", comments[place], 1), separator)
        if len(names) != len(rows[0].cells):
            break
        headings.insert(0, Row(place, names))
    return Cells(rows, separator, headings)
