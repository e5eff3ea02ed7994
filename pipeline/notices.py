"""Notices: the doubts that a run has about its data, kept as data so that they reach the reader in every later run.

A job gathers what its own code logs and what its input files hold, and stores all of it in each file that it writes.
"""

import json
import logging
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

_log = logging.getLogger("pipeline")
# The kind of notice that stands above all else, since the forecast is then not one for today.
STALE_SST = "stale_sst"
# The kind of every notice about NOAA CPC's outlook, which is told beside that outlook.
OFFICIAL = "official"
# The same for the entries of the config's ``outside``.
OUTSIDE = "outside"
# The kind of the notice that NMME is out of reach, or has sent a damaged file.
NMME_FAULT = "nmme_fault"


class Notice(NamedTuple):
    """One thing that a reader of the forecast should know."""

    kind: str
    """What it is about, such as ``unfinished_month``. Programs choose by this, never by the text."""
    severity: Literal["warning", "routine"]
    """A ``warning`` can change the forecast. A ``routine`` notice tells of something that was expected."""
    text: str


def notify(kind: str, text: str, routine: bool = False) -> None:
    """Log a notice. A command prints it, and a job of the workflow also stores it in the files that it writes."""
    _log.warning(text, extra={"notice": Notice(kind, "routine" if routine else "warning", text)})


def notice_of(record: logging.LogRecord) -> Notice:
    """Return the notice that a logged warning stands for. A plain warning's kind is the module that gave it."""
    return getattr(record, "notice", Notice(record.module, "warning", record.getMessage()))


def notice_attrs(notices: Iterable[Notice]) -> dict[str, str]:
    """Return the JSON attributes ``notices``, which lists the texts, and ``notice_details``. Warnings come first."""
    ordered = sorted(dict.fromkeys(notices), key=lambda each: (each.kind != STALE_SST, each.severity == "routine"))
    return {
        "notices": json.dumps([each.text for each in ordered], ensure_ascii=False),
        "notice_details": json.dumps([each._asdict() for each in ordered], ensure_ascii=False),
    }


def stored_notices(attrs: Mapping[Any, Any]) -> list[Notice]:
    """Return the notices in a file's attributes."""
    return [Notice(**each) for each in json.loads(attrs.get("notice_details", "[]"))]
