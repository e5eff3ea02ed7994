"""Runs one rule's step, with its log, and leaves a message if it fails."""

import importlib
import logging
import os
import resource
import sys
from pathlib import Path

from pipeline.errors import InputError
from pipeline.notices import notice_of
from pipeline.steps.job import Job
from pipeline.wiring.hooks import FAILURES

_log = logging.getLogger("pipeline")


def _start_log(path: Path) -> None:
    """Send everything to the log file, and the notices that are not routine to the terminal too."""
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter("WARNING: %(message)s"))
    terminal.addFilter(lambda record: record.levelno == logging.WARNING and notice_of(record).severity == "warning")
    logging.basicConfig(filename=path, encoding="utf-8", format="%(asctime)s %(levelname)s %(message)s")
    logging.captureWarnings(True)
    # A full disk is reported once, by the step, and not by every line that cannot be logged.
    logging.raiseExceptions = False
    _log.setLevel(logging.INFO)
    _log.addHandler(terminal)


def _message(error: Exception, step: str, log: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    # The NetCDF library reports a full disk as a RuntimeError.
    if isinstance(error, OSError) or str(error).startswith("NetCDF:"):
        return f"Step {step} could not use a file in {Path.cwd()} ({error}). Check the free space and permissions."
    return f"Step {step} failed: {error!r}. The details are in {log.resolve()}."


def _leave(message: str, name: str) -> None:
    """Leave a failure's message for the end of the run, or print it if nothing will collect it."""
    try:
        (folder := Path(os.environ[FAILURES])).mkdir(exist_ok=True)
        (folder / name).write_text(message, encoding="utf-8")
    except (KeyError, OSError):
        print(f"WARNING: {message}", file=sys.stderr)


def run_job(order: str) -> int:
    """Run the step that a job's params name, and return its exit code."""
    job = Job(order)
    step = job.params["step"]["name"]
    # A user's own learner may lie in the working directory.
    sys.path.append(str(Path.cwd()))
    try:
        _start_log(job.log)
        importlib.import_module(f"pipeline.steps.{step}").run(job)
    except Exception as error:
        message = _message(error, step, job.log)
        _log.error(message, exc_info=not isinstance(error, InputError))
        _leave(message, f"{job.log.stem}.{'input' if isinstance(error, InputError) else 'work'}")
        return 1
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    _log.info("Done in %.1f s of CPU and %.0f MB", usage.ru_utime + usage.ru_stime, megabytes)
    return 0
