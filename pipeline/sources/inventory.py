"""A GRIB file's inventory, as wgrib2 writes it: a line for each record, with its byte offset and what it holds.

A line reads ``12:1843021:d=2026110100:MSLET:mean sea level:240@3 hour ave(anl),missing=0:ens mean``.
"""

import calendar
import math
import re
from difflib import get_close_matches
from typing import NamedTuple

from pipeline.sources.faults import BadFileError

_LINE = re.compile(r"^[\d.]+:(\d+):d=\d+:(.*?)\s*$", re.MULTILINE)
# How NOAA's look-alike copy of CORe spells levels.
_SPELLINGS = {":MSL:": ":mean sea level:", " above gnd:": " above ground:"}
# Some of CORe's files have only this record of sea-level pressure.
_STAND_INS = {"MSLET:mean sea level:": "PRES:mean sea level:"}
_HOURS = {"hour": 1, "day": 24}
_MOST_NAMES_OFFERED = 6


class _Line(NamedTuple):
    offset: int
    description: str

    @property
    def name(self) -> str:
        """The variable and level."""
        return ":".join(self.description.split(":")[:2])


def _standard(text: str) -> str:
    """Spell levels in one way, and end with a colon so that a name matches only whole words."""
    text = text.rstrip(":") + ":"
    for other, usual in _SPELLINGS.items():
        text = text.replace(other, usual)
    return text


class Inventory:
    """The inventory of one month's file. `name` is its file's name, for messages."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._lines = [_Line(int(offset), description) for offset, description in _LINE.findall(text)]
        if not self._lines:
            raise BadFileError(f"the inventory {name} is empty, or is an error page")

    def locate(self, record: str, key: str, month: int) -> tuple[int, int | None]:
        """Return the offset of a record's first byte, and that of the next message if there is one.

        Parameters
        ----------
        record
            The variable and level, as in ``UGRD:10 m above ground``.
        key
            The key under the config's ``download`` that names the record.
        month
            The month that the record must be the mean of.
        """
        found = self._matches(record)
        if len(found) != 1:
            names = list(dict.fromkeys(line.name for line in self._lines))
            offered = [line.description for line in found] or get_close_matches(record, names, len(names), cutoff=0)
            raise BadFileError(
                f"{self._name} lists {len(found)} records '{record}' instead of one; "
                f"set download.{key} to one that it has, such as {', '.join(map(repr, offered[:_MOST_NAMES_OFFERED]))}"
            )
        (line,) = found
        self._check_whole_month(line, month)
        return line.offset, min((other.offset for other in self._lines if other.offset > line.offset), default=None)

    def _matches(self, record: str) -> list[_Line]:
        """Return the lines of a variable and level; of several, those that are means over time and members."""
        found = [line for line in self._lines if _standard(line.description).startswith(_standard(record))]
        found = found or [line for line in self._lines if _standard(line.name) == _STAND_INS.get(_standard(record))]
        for mark in (" ave(", ":ens mean"):
            found = [line for line in found if mark in line.description] or found
        return found

    def _check_whole_month(self, line: _Line, month: int) -> None:
        """Refuse a mean that lacks a day or more. ``missing=0`` is no proof: a mean of two days has it too."""
        counts = re.findall(r"(\d+)@(\d+) (hour|day) ave", line.description)
        if not counts:
            return
        # A mean of daily means has two counts, and the one that spans more time is the month's.
        samples, hours = max(((int(n), int(step) * _HOURS[unit]) for n, step, unit in counts), key=math.prod)
        samples -= max(map(int, re.findall(r"missing=(\d+)", line.description)), default=0)
        days = calendar.monthrange(month // 12, month % 12 + 1)[1]
        if hours and samples * hours <= (days - 1) * 24:
            raise BadFileError(
                f"{self._name} lists '{line.name}' as a mean of {samples} samples, "
                f"where the whole month has {days * 24 // hours}"
            )
