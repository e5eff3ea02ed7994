"""The process that imports the libraries once, and forks a copy of itself for each job; see `pipeline.wiring.warm`."""

import gc
import importlib
import os
import select
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NoReturn

from pipeline.config.code import statements_fingerprint
from pipeline.steps.runner import import_step
from pipeline.steps.supervisor import supervise
from pipeline.wiring.jobs import FORECAST_MODULES

# The steps to preload, in the order that a run needs them. The first is imported at once, and the rest whenever no job
# is waiting.
_STEPS = (
    "clean",
    "anomalies",
    "smooth",
    "predictors",
    "fit",
    "predict",
    "analyse",
    "outlook",
    "features",
    "draw_outlook",
    "draw_maps",
    "draw_skill",
    "report",
)
# What xarray imports only when it is first used.
_FIRST = ("netCDF4", "dask.array", "scipy.sparse")


def _import_first() -> None:
    import_step(_STEPS[0])
    for module in _FIRST:
        importlib.import_module(module)
    # Dask imports this one, where it is installed, when a process first computes a lazy field.
    with suppress(ImportError):
        importlib.import_module("dask.distributed")


def _take_job(listener: socket.socket) -> None:
    with listener.accept()[0] as connection:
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
    waiting: list[Callable[[], object]] = [partial(import_step, step) for step in _STEPS[1:]]
    # The planning, every fit and the outlook hash these same modules.
    waiting.insert(_STEPS.index("fit"), partial(statements_fingerprint, *FORECAST_MODULES))
    try:
        _import_first()
        while True:
            ready = select.select([listener, sys.stdin], [], [], 0 if waiting else None)[0]
            if sys.stdin in ready:
                break
            if ready:
                _take_job(listener)
            else:
                waiting.pop(0)()
    finally:
        path.unlink()
        path.parent.rmdir()
    os._exit(0)
