"""Runs one rule's step, with its log, and leaves a message if it fails."""

import faulthandler
import importlib
import json
import logging
import os
import resource
import signal
import sys
from contextlib import chdir
from pathlib import Path
from types import ModuleType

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
    file = path.open("a", encoding="utf-8")
    logging.basicConfig(stream=file, format="%(asctime)s %(levelname)s %(message)s")
    # A crash in compiled code leaves no other trace.
    faulthandler.enable(file)
    logging.captureWarnings(True)
    # A full disk is reported once, by the step, and not by every line that cannot be logged.
    logging.raiseExceptions = False
    _log.setLevel(logging.INFO)
    _log.addHandler(terminal)


def _message(error: BaseException, step: str, log: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    # The NetCDF library reports a full disk as a RuntimeError.
    if isinstance(error, OSError) or str(error).startswith("NetCDF:"):
        return f"Step {step} could not use a file in {Path.cwd()} ({error}). Check the free space and permissions."
    return f"Step {step} failed: {error!r}. The details are in {log.resolve()}."


def _leave(message: str, name: str) -> None:
    """Leave a failure's message for the end of the run, or print it if nothing will collect it."""
    try:
        folder = Path(os.environ[FAILURES])
        folder.mkdir(exist_ok=True)
        (folder / name).write_text(message, encoding="utf-8")
    except (KeyError, OSError):
        print(f"WARNING: {message}", file=sys.stderr)


def _step_and_log(order: str) -> tuple[str, Path]:
    given = json.loads(order)
    return given["params"]["step"]["name"], Path(given["log"])


def report_death(order: str, number: int) -> None:
    """Leave the message of a job that the signal with some `number` has ended."""
    step, log = _step_and_log(order)
    if number == signal.SIGKILL:
        message = f"Step {step} was killed (SIGKILL), by a user or for lack of memory. Run it again."
    else:
        message = f"Step {step} crashed ({signal.strsignal(number)}). The details are in {log.resolve()}."
    _leave(message, f"{log.stem}.work")


def import_step(step: str) -> ModuleType:
    """Import a step, away from the working directory, where Matplotlib would look for a user's settings."""
    with chdir(Path(__file__).parent):
        return importlib.import_module(f"pipeline.steps.{step}")


def run_job(order: str) -> int:
    """Run the step that a job's params name, and return its exit code."""
    step, log = _step_and_log(order)
    try:
        _start_log(log)
        module = import_step(step)
        # A user's own learner may lie in the working directory.
        sys.path.append(str(Path.cwd()))
        module.run(Job(order))
    except (Exception, SystemExit) as error:
        message = _message(error, step, log)
        _log.error(message, exc_info=not isinstance(error, InputError))
        _leave(message, f"{log.stem}.{'input' if isinstance(error, InputError) else 'work'}")
        return 1
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    _log.info("Done in %.1f s of CPU and %.0f MB", usage.ru_utime + usage.ru_stime, megabytes)
    return 0
