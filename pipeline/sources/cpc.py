"""NOAA CPC's official outlook of RONI: three web pages, each with a table of nine seasons and its own month."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any

import lxml.html
import numpy as np

from pipeline.config.base import parse_month
from pipeline.config.download import Download
from pipeline.months import month_text, season_name, to_months
from pipeline.sources import freshness
from pipeline.sources.client import Client
from pipeline.sources.faults import BadFileError, ProviderError

N_SEASONS = 9
PERCENTILES = (5, 15, 25, 50, 75, 85, 95)
_CLASSES = ["-2", "-2 -1.5", "-1.5 -1", "-1 -0.5", "-0.5 0.5", "0.5 1", "1 1.5", "1.5 2", "2"]
# Each page's table, and the headings of its columns after the first, as `_gist` shortens them.
_TABLES = {
    "probabilities": ("probabilities-table", ["la", "neutral", "el"]),
    "strengths": ("probabilities-table", _CLASSES),
    "outlook": ("outlook-table", list(map(str, PERCENTILES))),
}
# No forecast needs these pages, so they are not waited for long.
_TIMEOUT = 15.0
_RETRIES = 2
# How far rounding may take a season's chances from 100%.
_ROUNDING = 3
# The largest RONI that is believed, in °C.
_LARGEST = 6
# CPC's records of ENSO begin in January 1950, so no outlook is older.
_EARLIEST_ISSUE = 1950 * 12
# A page is renewed every month. One that seems this many months old has kept last year's heading, or has been given up.
_TOO_OLD = 12
_NUMBER = re.compile(r"~?([-+]?(?:\d+\.?\d*|\.\d+))\s*%?", re.ASCII)


def _gist(heading: str) -> str:
    """Return a heading's numbers in order, or else its first word. Neither depends on the page's encoding."""
    numbers = sorted(map(float, re.findall(r"-?\d+(?:\.\d+)?", heading)))
    return " ".join([f"{number:g}" for number in numbers] or heading.lower().split()[:1])


def _start(headings: list[str]) -> int:
    dates = {" ".join(date) for date in re.findall(r"Issued\W+([A-Za-z]+)\W+(\d{4})", " ".join(headings))}
    try:
        (date,) = dates
        return int(to_months(parse_month(date))) - 1
    except ValueError:
        raise BadFileError("it does not name one month of issue") from None


def _text(cell: lxml.html.HtmlElement) -> str:
    return cell.text_content().replace("−", "-").strip()


def _number(cell: lxml.html.HtmlElement) -> float:
    """Read a cell that holds one number and nothing else. A raised footnote mark would pass for a further digit."""
    pieces = [piece for piece in cell.itertext() if piece.strip(" \t\r\n\xa0~%")]
    found = _NUMBER.fullmatch(_text(cell))
    if not found or len(pieces) > 1 or cell.xpath(".//sup|.//sub"):
        raise BadFileError("its table has a cell that is no plain number")
    return float(found[1])


def _rows(data: bytes, table: str) -> tuple[list[list[lxml.html.HtmlElement]], list[str]]:
    """Return the cells in each row of the table whose id is `table`, and the page's headings."""
    # The pages declare windows-1252, and yet hold a true minus sign in UTF-8.
    text = data.decode("utf-8", "replace")
    # The parser closes a table that was cut short, and puts what follows inside it. So a mark is set after the page.
    page = lxml.html.document_fromstring(f"<p>{text}<span id='end-of-page'></span>")
    rows = page.xpath(f"//table[@id='{table}']//tr[th|td]")
    if not rows:
        raise BadFileError("it lacks the usual table")
    ends = page.xpath("//span[@id='end-of-page']")
    if not ends or ends[0].xpath(f"ancestor::table[@id='{table}']"):
        raise BadFileError("its table is cut short")
    return [row.xpath("th|td") for row in rows], page.xpath("//h2//text()")


def _check_values(name: str, values: np.ndarray) -> None:
    """Refuse a page's (season, column) values unless they can be percentiles in °C, or chances in percent."""
    if name != "outlook":
        if (values < 0).any() or (np.abs(values.sum(axis=1) - 100) > _ROUNDING).any():
            raise BadFileError("its chances do not add up to 100%")
    elif (np.diff(values) < 0).any() or (np.abs(values) >= _LARGEST).any():
        raise BadFileError("its percentiles are out of order or out of range")
    elif (np.ptp(values, axis=1) == 0).any():
        raise BadFileError("a season's percentiles are all the same, as in a table of zeros")


def read_page(name: str, data: bytes) -> dict[str, Any]:
    """Read the page ``probabilities``, ``strengths`` or ``outlook``, or raise `BadFileError` if it has changed.

    The result holds ``init``, the month before that of issue, and ``values`` by lead and column, in °C or from 0 to 1.
    """
    table, columns = _TABLES[name]
    (head, *rows), headings = _rows(data, table)
    init = _start(headings)
    if [_gist(_text(cell)) for cell in head[1:]] != columns:
        raise BadFileError("its table has other columns than usual")
    if [_text(row[0])[:3] for row in rows] != [season_name(init + 1 + row)[:3] for row in range(N_SEASONS)]:
        raise BadFileError("its seasons do not follow from its month of issue")
    if any(len(row) != len(head) for row in rows):
        raise BadFileError("its table lacks a number")
    values = np.array([[_number(cell) for cell in row[1:]] for row in rows])
    _check_values(name, values)
    return {"init": init, "values": (values if name == "outlook" else values / 100).tolist()}


def could_exist(init: int) -> bool:
    """Tell whether CPC can by now have issued an outlook from a start."""
    return _EARLIEST_ISSUE <= init + 1 <= freshness.this_month()


def _check_current(init: int) -> None:
    """Refuse a start that today's page cannot have."""
    present = freshness.this_month()
    if not could_exist(init) or present - (init + 1) >= _TOO_OLD:
        raise BadFileError(f"its month of issue, {month_text(init + 1)}, cannot be right in {month_text(present)}")


def _fetch_page(download: Download, name: str) -> dict[str, Any] | str:
    """Return a page's issue, or else why there is none."""
    with closing(Client(download, "NOAA CPC")) as client:
        try:
            issue = read_page(name, client.persist(lambda: client.get(f"{download.cpc_url}/{name}/")))
            _check_current(issue["init"])
        except ProviderError as error:
            return str(error).removeprefix(": ")
    return issue


def impatient(download: Download) -> Download:
    """Return the settings for files that no forecast of ours needs."""
    limits = {"retries": min(download.retries, _RETRIES), "timeout": min(download.timeout, _TIMEOUT)}
    return download.model_copy(update=limits)


def fetch_issues(download: Download) -> dict[str, Any]:
    """Return a listing: the ``issues`` on the pages, and their oldest start as ``last`` or why some are ``absent``."""
    with ThreadPoolExecutor() as pool:
        pages = dict(zip(_TABLES, pool.map(partial(_fetch_page, impatient(download)), _TABLES), strict=True))
    issues = {name: page for name, page in pages.items() if isinstance(page, dict)}
    faults = {name: page for name, page in pages.items() if isinstance(page, str)}
    if not faults:
        return {"issues": issues, "last": min(issue["init"] for issue in issues.values())}
    noun = "pages" if len(faults) > 1 else "page"
    names = ", ".join(f"{name}/" for name in sorted(faults))
    causes = "; ".join(sorted(set(faults.values())))
    return {"issues": issues, "absent": f"Cannot read NOAA CPC's {noun} {names}: {causes}."}
