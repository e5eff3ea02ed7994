"""The process that imports the libraries once, and forks a copy of itself for each job; see `pipeline.wiring.warm`."""

import gc
import importlib
import os
import select
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from pipeline.steps.runner import import_step
from pipeline.steps.supervisor import supervise

# The steps that bring in large libraries, in the order that a run needs them. They are imported whenever no job is
# waiting. Those of the second list wait for the first job, since a run may have nothing to do.
_EARLY_STEPS = ("clean", "anomalies")
_LATER_STEPS = ("features", "fit", "predict", "analyse", "outlook", "draw_outlook", "report")
# More bytes than the name of any step has.
_LONGEST_NAME = 100
# What xarray imports only when it is first used.
_FIRST = ("netCDF4", "dask.array", "scipy.sparse")


def _import_first() -> None:
    for module in _FIRST:
        importlib.import_module(module)
    # Dask imports this one, where it is installed, when a process first computes a lazy field.
    with suppress(ImportError):
        importlib.import_module("dask.distributed")


def _take_job(listener: socket.socket) -> None:
    with listener.accept()[0] as connection:
        # The step is imported before the fork, so that later jobs find its modules too.
        step = connection.recv(_LONGEST_NAME, socket.MSG_PEEK).decode().partition("\n")[0]
        if not step:  # The script has been killed.
            return
        import_step(step)
        # The garbage collector never touches frozen objects, so their memory stays shared with the forked copy.
        gc.freeze()
        if not os.fork():
            listener.close()
            supervise(connection)


def serve(descriptor: int) -> NoReturn:
    """Take jobs from a listening socket until the run ends, which closes standard input.

    If the server fails, each later job runs in its own script, which then meets and reports the same fault.
    """
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    listener = socket.socket(fileno=descriptor)
    path = Path(listener.getsockname())
    waiting = list(_EARLY_STEPS)
    later = list(_LATER_STEPS)
    try:
        _import_first()
        while True:
            ready = select.select([listener, sys.stdin], [], [], 0 if waiting else None)[0]
            if sys.stdin in ready:
                break
            if ready:
                _take_job(listener)
                waiting += later
                later.clear()
            else:
                import_step(waiting.pop(0))
    finally:
        path.unlink()
        path.parent.rmdir()
    os._exit(0)
