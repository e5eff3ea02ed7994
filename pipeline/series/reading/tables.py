"""Finding the tables among a file's titles, headings and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby, pairwise, zip_longest

from pipeline.series.reading.cells import SPACES, Cells, Kind, kind_of
from pipeline.series.reading.headings import name_columns
from pipeline.series.reading.source import Row, Source

_TYPED = (Kind.NUMBER, Kind.DATE)
# A preamble is what stands above a table's heading. It is looked for in this many rows.
_LONGEST_PREAMBLE = 300


@dataclass
class Table:
    """Rows of data, with what is known about their columns.

    Attributes
    ----------
    kinds
        What each column mostly holds.
    above
        The rows of text above the data.
    code
        The code for a missing value, if the file declares one.
    """

    rows: list[Row]
    kinds: list[Kind]
    above: list[Row]
    separator: str
    code: str | None = None
    names: list[str] = field(default_factory=list)
    title: str = ""

    def column(self, place: int) -> list[str]:
        """Return a column's cells, empty where a row ends before it."""
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def label(self, place: int) -> str:
        """Return a column's name, or its position if it has none."""
        return self.names[place] or f"column {place + 1}"

    def places(self, kind: Kind) -> list[int]:
        """Return the places of the columns of one kind, counted from 0."""
        return [place for place, found in enumerate(self.kinds) if found is kind]

    @property
    def lines(self) -> list[int]:
        """The line of each row."""
        return [row.line for row in self.rows]


def _usual_kinds(rows: list[Row], separator: str) -> list[Kind]:
    """Return what each column mostly holds, in the rows of the usual width."""
    typed = [row for row in rows[:: len(rows) // 2000 + 1] if any(kind_of(cell) in _TYPED for cell in row.cells)]
    # Sentences that mention a number must not outvote a short table.
    typed = [row for row in typed if separator != SPACES or not _is_wordy(row)] or typed
    widths = Counter(len(row.cells) for row in typed)
    # A column that starts late may be absent from many rows, whereas only a few rows have a title's width.
    width = max((width for width, count in widths.items() if count >= max(widths.values()) / 3), default=0)
    kinds = []
    for cells in zip(*(row.cells for row in typed if len(row.cells) == width), strict=True):
        counts = Counter(kind for kind in map(kind_of, cells) if kind is not Kind.MISSING)
        kinds.append(max(counts, key=lambda kind: (counts[kind], kind in _TYPED), default=Kind.MISSING))
    return kinds


def _is_wordy(row: Row) -> bool:
    """Tell whether a row has several words, and no two numbers side by side."""
    kinds = [kind_of(cell) for cell in row.cells]
    return kinds.count(Kind.TEXT) > 2 and not any(left in _TYPED and right in _TYPED for left, right in pairwise(kinds))


def _fitting(row: Row, kinds: list[Kind]) -> list[bool | None]:
    """For each column of numbers or dates, return True if a row has one there, False for text, None for nothing."""
    found = [kind_of(cell) for cell, kind in zip_longest(row.cells, kinds, fillvalue="") if kind in _TYPED]
    return [None if kind is Kind.MISSING else kind in _TYPED for kind in found]


def _is_sentence(row: Row, kinds: list[Kind]) -> bool:
    """Tell whether a row has more words in place of numbers than numbers, as ``200 MB ZONAL WINDS`` has."""
    fits = _fitting(row, kinds)
    words = fits.count(False) + sum(kind_of(cell) is Kind.TEXT for cell in row.cells[len(kinds) :])
    return False in fits and words > max(fits.count(True), 1)


def _is_data(row: Row, kinds: list[Kind], source: Source) -> bool:
    if source.missing:
        row = Row(row.line, ["" if cell in source.missing else cell for cell in row.cells])
    fits = _fitting(row, kinds)
    return False not in fits or (bool(fits[0]) and not _is_sentence(row, kinds))


def _is_heading(row: Row, below: Row, kinds: list[Kind]) -> bool:
    """Tell whether a row that could be data names the columns, as pandas' ``,0`` and ``x,m`` and CPT's ``1 2 3`` do."""
    heads = [cell for cell in row.cells if kind_of(cell) is Kind.NUMBER]
    cells = [cell for cell in below.cells if kind_of(cell) is Kind.NUMBER]
    is_numbered = len(heads) > 1 and heads in ([str(n + first) for n in range(len(heads))] for first in (0, 1))
    lacks_label = not row.cells[0] and kind_of(below.cells[0]) is Kind.TEXT
    stands_out = all(map(str.isdecimal, heads)) and not any(map(str.isdecimal, cells[-len(heads) :]))
    if (is_numbered or lacks_label) and stands_out:
        return True
    return _fitting(row, kinds)[0] is None and (_fitting(below, kinds)[0] is not None or row.cells[0].isalpha())


def _without_psl_frame(rows: list[Row]) -> tuple[list[Row], str | None]:
    """Return the rows inside NOAA PSL's frame, and its code for a missing value.

    PSL writes the first and the last year above a table, and the code and some notes below it.
    """
    for start, (frame, first) in enumerate(pairwise(rows[:10])):
        years = [cell for cell in frame.cells if cell]
        if len(years) == 2 and len(first.cells) == 13 and years[0] == first.cells[0] and years[1].isdecimal():
            body = rows[start + 1 :]
            for end, row in enumerate(body):
                if not any(row.cells[1:]) and kind_of(row.cells[0]) is Kind.NUMBER and row.cells[0] != years[1]:
                    return body[:end], row.cells[0]
            return body, None
    return rows, None


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a series that runs along a line into one that runs down the page."""
    long = [row for row in rows if len(row.cells) >= 10]
    # A few rows of twelve months and their means are no such series.
    if not long or len(rows) > 5 or (len(long) > 1 and len(long[0].cells) <= 20):
        return rows
    return [Row(long[-1].line, list(cells)) for cells in zip_longest(*(row.cells for row in long), fillvalue="")]


def _is_stray(row: Row, model: Row, kinds: list[Kind]) -> bool:
    """Tell whether a row of numbers beside a table, such as a count or a position, is unlike a `model` row of data."""
    if len(row.cells) == len(model.cells) and all(_fitting(row, kinds)):
        return False
    is_span = len(row.cells) == 2 < len(model.cells) and all(re.fullmatch(r"[12]\d{3}", cell) for cell in row.cells)
    starts_otherwise = re.sub(r"\d", "0", row.cells[0]) != re.sub(r"\d", "0", model.cells[0])
    return is_span or (starts_otherwise and sum(map(bool, row.cells)) != sum(map(bool, model.cells)))


def _preamble_length(rows: list[Row], data: list[bool], kinds: list[Kind]) -> int:
    """Count the rows above the first table, though some of them may hold numbers.

    The table is the first long run of rows that could be data. Shorter runs above it belong to it only if they
    have its shape.
    """
    runs = [[place for place, _ in run] for is_data, run in groupby(enumerate(data), lambda pair: pair[1]) if is_data]
    runs = [run for run in runs if run[0] < _LONGEST_PREAMBLE]
    if not runs:
        return 0
    main = next(run for run in runs if len(run) >= min(10, max(map(len, runs))))
    model = rows[main[min(5, len(main) - 1)]]
    heading = rows[main[0] - 1]
    # A heading that stands here for the first time marks the start of the table.
    is_headed = _fitting(heading, kinds).count(False) > 1 and True not in _fitting(heading, kinds)
    is_headed &= all(row.cells != heading.cells for row in rows[: max(main[0] - 1, 0)])
    for run in runs[: runs.index(main)]:
        shaped = [row for row in map(rows.__getitem__, run) if len(row.cells) == len(model.cells)]
        shaped = [row for row in shaped if all(_fitting(row, kinds))]
        is_labelled = run[0] > 0 and "".join(rows[run[0] - 1].cells).endswith((":", "="))
        if len(shaped) > (2 if is_headed else 1 if is_labelled else 0):
            return run[0]
    strays = [place for place in main[:5] if _is_stray(rows[place], model, kinds)]
    return next((place for place in main if place not in strays), main[0])


def _mark_data(rows: list[Row], kinds: list[Kind], source: Source) -> list[bool]:
    """Tell for each row whether it is data, and note the numbers above the table that are not."""
    data = [_is_data(row, kinds, source) for row in rows]
    start = _preamble_length(rows, data, kinds)
    skipped = [str(row.line) for row, is_data in zip(rows[:start], data, strict=False) if is_data]
    if skipped:
        source.notes.append(f"Took the numbers on line {', '.join(skipped)} for part of the title, not for data.")
    data[:start] = [False] * start
    for place in range(start, min(len(rows) - 1, start + 50)):
        if data[place] and not any(data[:place]):
            # A title such as "2024 report" may pass for data, but a heading follows it.
            is_title = False in data[place : place + 3] and not all(_fitting(rows[place], kinds))
            data[place] = not (is_title or _is_heading(rows[place], rows[place + 1], kinds))
    if True in data:
        # The footnotes below a table may hold a stray number too.
        model = rows[data.index(True)]
        end = len(rows)
        while not data[end - 1] or _is_stray(rows[end - 1], model, kinds):
            end -= 1
        if False in data[end:]:
            footnotes = data.index(False, end)
            data[footnotes:] = [False] * (len(rows) - footnotes)
    return data


def _check_widths(table: Table, source: Source) -> None:
    """Refuse a row with more cells than the table has columns: they would be read under the wrong names."""
    named = max((place + 1 for place, name in enumerate(table.names) if name), default=0)
    width = named if named > 1 and table.separator == "," and not table.above[-1].cells[named:] else len(table.kinds)
    for row in table.rows:
        if any(kind_of(cell) is Kind.NUMBER for cell in row.cells[width:]):
            raise source.fault(
                f"this row has {len(row.cells)} cells, but the table has {width} columns. "
                "If its numbers hold commas or spaces, put them in quotes, or separate the columns with semicolons.",
                row.line,
            )


def _sort_out_text(rows: list[Row], table: Table, source: Source, *, below: bool) -> None:
    """Skip the text within or `below` a table, with a note.

    A row that looks like mistyped data joins the table instead, so that reading it reports the slip.
    """
    skipped = []
    for row in rows:
        if any(row.cells == above.cells for above in table.above):
            continue
        first = next((cell for cell, kind in zip(row.cells, table.kinds, strict=False) if kind in _TYPED), "")
        is_one_column = sum(kind in _TYPED for kind in table.kinds) == 1
        signs = is_one_column or True in _fitting(row, table.kinds), first[:1].isdigit()
        # Footnotes and totals are usual below a table, so a row needs both signs to count as data there.
        looks_like_data = all(signs) and not _is_stray(row, table.rows[0], table.kinds) if below else any(signs)
        if looks_like_data and not _is_sentence(row, table.kinds):
            table.rows.append(row)
        else:
            skipped.append(row.line)
    if len(skipped) == 1:
        source.notes.append(f"Skipped line {skipped[0]}, which is not data.")
    elif skipped:
        source.notes.append(f"Skipped {len(skipped)} lines from {skipped[0]} to {skipped[-1]}, which are not data.")


def _is_new_table(block: list[Row], text: list[Row], table: Table) -> bool:
    """Tell whether a block of rows below some text is a new table, and not the rest of the table above it.

    A new table goes back to the first time of the one above or, under a title of its own, to any earlier time.
    """
    key = next(place for place, kind in enumerate(table.kinds) if kind in _TYPED) + 1
    if sum(kind in _TYPED for kind in table.kinds) == 1 or True in _fitting(text[-1], table.kinds):
        return False
    has_own_title = len(text) > 1 and any(row.cells not in [above.cells for above in table.above] for row in text)
    earlier = [row.cells[:key] for row in (table.rows if has_own_title else table.rows[:1])]
    return block[0].cells[:key] in earlier and block[0].cells[:key] != table.rows[-1].cells[:key]


def find_tables(cells: Cells, source: Source) -> list[Table]:
    """Return a file's tables. Rows that go on below a repeated heading belong to the table above it."""
    rows, code = _without_psl_frame(cells.rows)
    rows = _upright(rows)
    kinds = _usual_kinds(rows, cells.separator)
    if Kind.NUMBER not in kinds:
        raise source.fault("there is no column of numbers. Give one value a line, with or without its date.")

    tables: list[Table] = []
    text: list[Row] = []
    for is_data, pairs in groupby(zip(_mark_data(rows, kinds, source), rows, strict=True), key=lambda pair: pair[0]):
        block = [row for _, row in pairs]
        if not is_data:
            text = block
            continue
        if tables and not _is_new_table(block, text, tables[-1]):
            _sort_out_text(text, tables[-1], source, below=False)
            tables[-1].rows += block
        else:
            tables.append(Table(block, kinds, text, cells.separator, code))
        text = []
    if not tables:
        raise source.fault("there is no table of numbers. Give one value a line, with or without its date.")
    _sort_out_text(text, tables[-1], source, below=True)
    for row in tables[0].above[-1:]:
        if row.cells[0][:1].isdigit() and True in _fitting(row, kinds):
            source.notes.append(f"Took line {row.line} for a heading, not for data.")
    tables[0].above = tables[0].above or cells.commented_headings
    for table in tables:
        table.names, table.title = name_columns(table.above, kinds, table.column(0), table.separator)
        _check_widths(table, source)
    return tables
