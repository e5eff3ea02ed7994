"""Notices: the doubts that a run has about its data, kept as data so that they reach the reader in every later run."""

import logging
from typing import Literal, NamedTuple

_log = logging.getLogger("pipeline")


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
