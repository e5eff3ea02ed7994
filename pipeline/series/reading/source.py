"""A series file with the user's options for it, and the rows and columns that are read from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError


@dataclass
class Source:
    """A file, the options that settle what the file leaves open, and the reader's notes on what it chose.

    Attributes
    ----------
    column
        The name or number of the series, where the file holds several.
    missing
        Codes for a missing value, which replace the usual ones.
    decimal
        The decimal mark.
    dates
        The order of the parts of a date: ``dmy``, ``mdy`` or ``ymd``.
    encoding
        The code page.
    undated
        Take the rows as evenly spaced, whatever their times.
    time
        The column or variable that dates the rows, where several could.
    first_year
        The year of the earliest date, where the file's own years do not tell it.
    shift_months
        Months to add to every date of a monthly series.
    notes
        Sentences for the user, to which the reader adds.
    """

    path: Path
    column: str | None = None
    missing: Sequence[str] = ()
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    undated: bool = False
    time: str | None = None
    first_year: int | None = None
    shift_months: int = 0
    notes: list[str] = field(default_factory=list)

    def fault(self, message: str, line: int | None = None) -> InputError:
        """Return the error for a fault in this file."""
        place = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{place}: {message}")


class Row(NamedTuple):
    """The cells of a line, and the line's number, counted from 1."""

    line: int
    cells: list[str]


class Column(NamedTuple):
    """A series as the file gives it: in any order, and perhaps with codes such as -999 for missing values.

    Attributes
    ----------
    times
        ``datetime64[s]``, plain numbers or the dates of a model's calendar. None if the rows are undated.
    lines
        The line of each value, if the file is text.
    unread
        How many older rows of a long file were left out.
    """

    name: str
    values: NDArray[np.float64]
    times: NDArray[Any] | None
    lines: list[int] | None = None
    units: str = ""
    unread: int = 0

    def line(self, row: int | np.integer) -> int | None:
        """Return the line that a value stands on, if the file is text."""
        return self.lines[row] if self.lines else None


class Offer(NamedTuple):
    """The name of one of a file's series, and a function that reads it.

    Reading waits until a series is wanted, so that a fault in another column does not stop the command.
    """

    name: str
    read: Callable[[], Column]
