"""What the steps of ``impacts`` share: a failure costs only its own section, and a notice changes no forecast."""

import logging
from collections.abc import Iterable

from pipeline.errors import InputError
from pipeline.notices import Notice
from pipeline.steps.job import Job

_log = logging.getLogger(__name__)


def reason_for(error: Exception, job: Job) -> str:
    """Say why a section is left out. An error that nobody foresaw goes to the job's log too."""
    if isinstance(error, InputError):
        return str(error)
    _log.error("The section is left out", exc_info=error)
    return f"The step {job.params['step']['name']} failed: {error!r}. The details are in {job.log}."


def as_routine(notices: Iterable[Notice]) -> list[Notice]:
    """Return notices about a target as routine ones, since none of them can change the forecast."""
    return [notice._replace(severity="routine") for notice in notices]
