"""The start of every job. It imports no library, since the server may have done so; see `pipeline.wiring.warm`."""

import gc
import json
import os
import socket
import sys
from typing import Any

from pipeline.surroundings import hold_blas_to_one_thread, ignore_matplotlib_settings
from pipeline.wiring.warm import ADDRESS


def prepare() -> None:
    """Set what must be set before the libraries are imported."""
    hold_blas_to_one_thread()
    ignore_matplotlib_settings()
    # Files are written under another name and then moved, so locks, which shared file systems refuse, add nothing.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # The garbage collector's scans of the libraries' objects would take a fifth of a short job.
    gc.set_threshold(200_000)


def order_of(snakemake: Any) -> str:
    """Return all that a rule gives its job, as one line of JSON."""
    named = {part: dict(getattr(snakemake, part).items()) for part in ("input", "output", "params", "wildcards")}
    return json.dumps(named | {"threads": snakemake.threads, "log": snakemake.log[0]}, default=str)


def _hand_over(step: str, order: str) -> int | None:
    """Let the server do a job, in this process's folder. Return its exit code, or None if there is no server."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [f"{step}\n".encode()], [sys.stdout.fileno(), sys.stderr.fileno()])
            connection.sendall(json.dumps([order, os.getcwd(), dict(os.environ)]).encode() + b"\n")  # noqa: PTH109
            if not connection.recv(1):
                return None
        except (KeyError, OSError):
            return None
        code = connection.recv(1)
    if not code:
        print("WARNING: The process that ran a job has ended without an exit code.", file=sys.stderr)
        return 1
    return code[0]


def launch(snakemake: Any) -> None:
    """Do the job that a script's ``snakemake`` object describes, and exit."""
    prepare()
    order = order_of(snakemake)
    code = _hand_over(snakemake.params.step["name"], order)
    if code is None:
        from pipeline.steps.runner import run_job

        code = run_job(order)
        gc.freeze()
    sys.exit(code)
