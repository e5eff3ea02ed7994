"""What happens at the start and the end of a run. No result depends on it."""

import fcntl
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from pipeline.config import layout

# The environment variable that tells jobs where to leave the message of a failure. Without it they print the message.
FAILURES = "NINOCAST_FAILURES"
_report_before: list[int] = []


def _report_time() -> int:
    return layout.REPORT.stat().st_mtime_ns if layout.REPORT.exists() else 0


def begin() -> None:
    """Forget an earlier run's failures, and tell ``ninocast run`` that a run is alive."""
    shutil.rmtree(layout.FAILURES, ignore_errors=True)
    os.environ[FAILURES] = str(layout.FAILURES.resolve())
    # Snakemake's own lock outlives a killed run, so ``ninocast run`` clears it. This lock, which ends with its process,
    # keeps it from clearing that of a plain Snakemake that is still at work.
    with suppress(OSError):  # ``ninocast run`` holds the lock already, or the file system has no locks.
        layout.LOGS.mkdir(exist_ok=True)
        fcntl.flock(os.open(layout.LOCK, os.O_RDWR | os.O_CREAT, 0o666), fcntl.LOCK_SH | fcntl.LOCK_NB)
    _report_before.append(_report_time())


def failures(directory: Path = Path()) -> dict[str, str]:
    """Return the messages of the steps that failed, each with its kind: ``input`` or ``work``."""
    files = sorted((directory / layout.FAILURES).glob("*"))
    return {text: file.suffix[1:] for file in files if (text := file.read_text(encoding="utf-8"))}


def closing_words(directory: Path = Path()) -> str:
    """Return the outlook as a table, and where the report is."""
    summary = (directory / layout.SUMMARY).read_text(encoding="utf-8")
    text = f"\n{summary}\nReport: {(directory / layout.REPORT).resolve()}"
    encoding = sys.stdout.encoding or "utf-8"
    # Cron's locale may have no ñ.
    return text.encode(encoding, errors="replace").decode(encoding)


def show_outlook() -> None:
    """Print the outlook if this run wrote the report."""
    if _report_before != [_report_time()] and layout.SUMMARY.exists():
        print(closing_words())


def show_failures() -> None:
    """Print each failure once, below all that Snakemake prints."""
    for message in failures():
        print(f"\nninocast: {message}", file=sys.stderr)
