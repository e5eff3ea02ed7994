"""``snakemake --logger ninocast``: prints each job's start and end as JSON, for the progress bar of ``ninocast run``.

Snakemake finds a logger by this form of name, so the module cannot lie inside the package ``pipeline``.
"""

import json
import os
from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

# The character that begins an event: ASCII's record separator.
MARK = "\x1e"
_FIELDS = {
    LogEvent.JOB_INFO: ("rule_name", "jobid", "wildcards"),
    LogEvent.JOB_FINISHED: ("job_id",),
    LogEvent.PROGRESS: ("done", "total"),
}


class LogHandler(LogHandlerBase):
    """Prints events, beside Snakemake's usual log."""

    writes_to_stream = writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def emit(self, record: LogRecord) -> None:
        """Print an event in one write, so that no job's output can split it."""
        if fields := _FIELDS.get(vars(record).get("event", LogEvent.RUN_INFO)):
            os.write(1, f"{MARK}{json.dumps({name: getattr(record, name) for name in fields})}\n".encode())
