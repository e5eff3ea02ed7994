"""The process that imports the libraries once, and forks a copy of itself for each job; see `pipeline.wiring.warm`."""

import gc
import importlib
import json
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from pipeline.steps.runner import run_job

# The modules to preload, in the order that a run needs them. The first is imported at once, and the rest whenever no
# job is waiting.
_MODULES = [
    *(
        f"pipeline.steps.{step}"
        for step in ("clean", "anomalies", "smooth", "predictors", "plan", "fit", "predict", "analyse")
    ),
    *(
        f"pipeline.steps.{step}"
        for step in ("outlook", "features", "draw_outlook", "draw_maps", "draw_skill", "report")
    ),
]
# What xarray imports only when it is first used.
_FIRST = ["netCDF4", "dask.array", "scipy.sparse"]


def _end_with(connection: socket.socket) -> None:
    """Stop this job as soon as its script or its Snakemake is gone, so that it cannot overwrite a later run's files."""
    select.select([connection, sys.stdin], [], [])
    os._exit(1)


def _work(connection: socket.socket) -> None:
    """Run the requested job in this forked process. Send one byte when it begins, and its exit code when it ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number, given in enumerate(socket.recv_fds(connection, 1, 2)[1], start=1):
        os.dup2(given, number)
    order, folder, environment = json.loads(connection.makefile("rb").readline())
    os.chdir(folder)
    os.environ.update(environment)
    connection.sendall(b"\0")
    threading.Thread(target=_end_with, args=[connection], daemon=True).start()
    code = run_job(order)
    sys.stdout.flush()
    connection.sendall(bytes([code]))


def serve(listener: socket.socket) -> None:
    """Take jobs until the run ends, which closes standard input."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    waiting, path = _MODULES[1:], Path(listener.getsockname())
    try:
        for module in [_MODULES[0], *_FIRST]:
            importlib.import_module(module)
        # Dask imports this one, where it is installed, when a process first computes a lazy field.
        with suppress(ImportError):
            importlib.import_module("dask.distributed")
        while sys.stdin not in (ready := select.select([listener, sys.stdin], [], [], 0 if waiting else None)[0]):
            if not ready:
                importlib.import_module(waiting.pop(0))
                continue
            with listener.accept()[0] as connection:
                # The garbage collector never touches frozen objects, so their memory stays shared with the forked copy.
                gc.freeze()
                if not os.fork():
                    try:
                        listener.close()
                        _work(connection)
                    finally:
                        os._exit(0)
    finally:
        path.unlink()
        path.parent.rmdir()
