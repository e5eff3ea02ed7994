"""The text of a series file: all of it or, if the file is long, an excerpt that is quick to parse."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from pipeline.series.reading.cells import COMMENT
from pipeline.series.reading.source import Column, Source
from pipeline.text import LEGACY, decode, encoding_of, read_lines

MOST_BYTES = 10**9
# Parsed rows take some twenty times the memory of their text, so there is a lower limit on parsing a file whole.
MOST_PARSED_ROWS = 2_000_000
_MOST_PARSED_CHARACTERS = 200_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# An excerpt samples the middle of a file in runs of consecutive rows, which show whether the times are in order.
_RUNS = 40
_RUN_LENGTH = 100


class Excerpt(NamedTuple):
    """The rows at both ends of a file and samples of those between, or else all rows.

    Attributes
    ----------
    text
        The file's text, in which the rows that were left out are blank, so that lines keep their numbers.
    unread
        The number of rows that were left out.
    middle
        The first and the last line that were left out.
    """

    text: str
    unread: int = 0
    middle: tuple[int, int] = (0, 0)

    def newest_end(self, column: Column) -> Column | None:
        """Cut a column of this excerpt to the end that has the latest times, or return None if they have no order."""
        if not self.unread:
            return column
        lines = np.array(column.lines)
        times = column.times
        kept = lines > self.middle[1]
        if times is not None:
            # Rows are compared some way apart, so that a few which changed places do not count as disorder.
            earlier = times[: -_RUN_LENGTH // 2]
            later = times[_RUN_LENGTH // 2 :]
            if not (later > earlier).all():
                if not (later < earlier).all():
                    return None
                kept = lines < self.middle[0]
            times = times[kept]
        unread = self.unread + int((~kept).sum())
        return column._replace(values=column.values[kept], times=times, lines=lines[kept].tolist(), unread=unread)


def _is_row(line: str) -> bool:
    return line[:1].isdigit() or not (not line.strip() or COMMENT.match(line))


class TextFile:
    """An open text file, perhaps packed by gzip, that can be read more than once."""

    def __init__(self, file: IO[bytes], source: Source) -> None:
        self._source = source
        start = file.read(4)
        if start in _WORKBOOKS:
            raise source.fault("this is a workbook or a ZIP archive. Save the sheet as CSV, or unpack the archive.")
        file.seek(0)
        self._file: Any = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
        self._rows = 0
        # An odd number of quotation marks on a line means that a cell runs on into the next line.
        self._has_broken_rows = False
        for line in self._lines():
            self._rows += _is_row(line)
            if '"' in line and self._rows > _RUN_LENGTH and line.count('"') % 2:
                self._has_broken_rows = True

    def _lines(self) -> Iterator[str]:
        source = self._source
        try:
            self._file.seek(MOST_BYTES)
            if self._file.read(1):
                raise source.fault(
                    f"its text is over the limit of {MOST_BYTES / 1e9:g} GB. Keep its heading and its latest rows."
                )
            self._file.seek(0)
            self._check_format(self._file.read(4096))
            yield from read_lines(self._file, source.encoding)
        except LookupError as error:
            raise source.fault(f"'{source.encoding}' is no encoding. Give one such as cp1250 or shift_jis.") from error
        except UnicodeError as error:
            raise source.fault(f"it cannot be decoded ({error}). Give another --encoding, or none.") from error
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise source.fault("this gzip archive is damaged. Download or copy it again.") from error

    def _check_format(self, head: bytes) -> None:
        start = decode(head, self._source.encoding)
        self._is_legacy = not self._source.encoding and encoding_of(head) == LEGACY
        if re.search(r"[\x01-\x08]", start):
            raise self._source.fault("this is neither text nor NetCDF. Save the series as CSV.")
        if re.match(r"[\s\ufeff]*(<[!?]|<html|\{|\[\s*[\[{\d])", start, re.IGNORECASE):
            raise self._source.fault(
                "this is HTML, XML or JSON, perhaps a server's error page. Save the series as CSV."
            )

    def _wanted(self, end_rows: int | None) -> set[int] | range:
        """Return the rows of an excerpt, counted from 0."""
        if end_rows is None or self._rows < 4 * end_rows + _RUNS * _RUN_LENGTH or self._has_broken_rows:
            return range(self._rows)
        starts = np.linspace(end_rows, self._rows - end_rows, _RUNS + 2).astype(int)[1:-1]
        runs = (starts[:, None] + np.arange(_RUN_LENGTH)).ravel().tolist()
        return {*range(end_rows), *runs, *range(self._rows - end_rows, self._rows)}

    def excerpt(self, end_rows: int | None) -> Excerpt:
        """Return at least `end_rows` rows from each end of the file, or all rows if that is None."""
        source = self._source
        wanted = self._wanted(end_rows)
        text = io.StringIO()
        row = 0
        first_unread = 0
        last_unread = 0
        for number, line in enumerate(self._lines(), 1):
            is_row = _is_row(line)
            row += is_row
            if is_row and row - 1 not in wanted:
                text.write("\n")
                first_unread = first_unread or number
                last_unread = number
                continue
            text.write(line)
            if len(wanted) > MOST_PARSED_ROWS or text.tell() - (self._rows - len(wanted)) > _MOST_PARSED_CHARACTERS:
                raise source.fault(
                    "its latest values cannot be found at either end, and it is over the limit for reading a file "
                    f"whole: {MOST_PARSED_ROWS:,} rows or {_MOST_PARSED_CHARACTERS / 1e6:g} MB. "
                    "Sort the rows by time, or keep only the latest."
                )
        whole = text.getvalue()
        if not whole.strip():
            raise source.fault("the file is empty. Give one value a line, with or without its date.")
        if self._is_legacy:
            source.notes.append(f"The file is not Unicode, so it was read as {LEGACY}; --encoding changes that.")
        return Excerpt(whole, self._rows - len(wanted), (first_unread, last_unread))
