"""NOAA CPC's official outlook of RONI: three web pages, each with a table of nine seasons and its own month."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

import lxml.html
import numpy as np

from pipeline.config.base import parse_month
from pipeline.config.download import Download
from pipeline.months import season_name, to_months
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
_TIMEOUT, _RETRIES = 15.0, 2
# How far rounding may take a season's chances from 100%, and the largest RONI that is believed, in °C.
_ROUNDING, _LARGEST = 3, 6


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


def read_page(name: str, data: bytes) -> dict[str, Any]:
    """Read the page ``probabilities``, ``strengths`` or ``outlook``, or raise `BadFileError` if it has changed.

    The result holds ``init``, the month before that of issue, and ``values`` by lead and column, in °C or from 0 to 1.
    """
    table, columns = _TABLES[name]
    # The pages declare windows-1252, and yet hold a true minus sign in UTF-8. The parser refuses an empty page.
    page = lxml.html.document_fromstring("<p>" + data.decode("utf-8", "replace"))
    rows = page.xpath(f"//table[@id='{table}']//tr[th|td]")
    if not rows:
        raise BadFileError("it lacks the usual table")
    head, *rows = ([cell.text_content().replace("−", "-").strip() for cell in row.xpath("th|td")] for row in rows)
    init = _start(page.xpath("//h2//text()"))
    if list(map(_gist, head[1:])) != columns:
        raise BadFileError("its table has other columns than usual")
    if [row[0][:3] for row in rows] != [season_name(init + 1 + row)[:3] for row in range(N_SEASONS)]:
        raise BadFileError("its seasons do not follow from its month of issue")
    try:
        values = np.array([[float(cell.strip("~%")) for cell in row[1:]] for row in rows])
        values = values.reshape(N_SEASONS, len(columns))
    except ValueError:
        raise BadFileError("its table lacks a number") from None
    if name == "outlook" and not ((np.diff(values) >= 0).all() and (np.abs(values) < _LARGEST).all()):
        raise BadFileError("its percentiles are out of order or out of range")
    if name != "outlook" and not ((values >= 0).all() and (np.abs(values.sum(axis=1) - 100) <= _ROUNDING).all()):
        raise BadFileError("its chances do not add up to 100%")
    return {"init": init, "values": (values if name == "outlook" else values / 100).tolist()}


def fetch_issues(download: Download) -> dict[str, Any]:
    """Return a listing: the ``issues`` on the pages that can be read, and why any others are ``absent``."""
    limits = {"retries": min(download.retries, _RETRIES), "timeout": min(download.timeout, _TIMEOUT)}
    issues, faults = {}, {}

    def fetch(name: str) -> None:
        with closing(Client(download.model_copy(update=limits), "NOAA CPC")) as client:
            try:
                issues[name] = read_page(name, client.persist(lambda: client.get(f"{download.cpc_url}/{name}/")))
            except ProviderError as error:
                faults[name] = str(error).removeprefix(": ")

    with ThreadPoolExecutor() as pool:
        list(pool.map(fetch, _TABLES))
    told = f"Cannot read NOAA CPC's page{'s' * (len(faults) > 1)} {'/, '.join(sorted(faults))}/"
    return {"issues": issues} | ({"absent": f"{told}: {'; '.join(sorted(set(faults.values())))}."} if faults else {})
