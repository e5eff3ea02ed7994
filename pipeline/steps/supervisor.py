"""One job under the server: a process that does the work, and a supervisor that ends it with all that it started.

The supervisor sends the job's script one byte when the work begins, and the exit code when it is over.
"""

import json
import os
import select
import signal
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from typing import NoReturn

from pipeline.steps.runner import report_death, run_job

# The seconds that what a job leaves behind has to clean up, and the pause between two looks at it.
_GRACE = 2.0
_PAUSE = 0.02
# Once a job's workers are ended, a helper process frees their semaphores. It would warn of doing so.
_QUIET_CLEANING = "ignore:resource_tracker"


def _receive(connection: socket.socket) -> str:
    """Take on the terminal, the folder and the environment of a job's script, and return its order."""
    for number, given in enumerate(socket.recv_fds(connection, 1, 2)[1], start=1):
        os.dup2(given, number)
        os.close(given)
    with connection.makefile("rb") as lines:
        lines.readline()  # The rest of the step's name.
        order, folder, environment = json.loads(lines.readline())
    os.chdir(folder)
    os.environ.update(environment)
    return order


def _work(order: str) -> int:
    """Do the job in a process group of its own, which all that it starts will join."""
    os.setpgid(0, 0)
    os.environ["PYTHONWARNINGS"] = f"{os.environ.get('PYTHONWARNINGS', '')},{_QUIET_CLEANING}".lstrip(",")
    code = run_job(order)
    sys.stdout.flush()
    return code


def _end_group(group: int) -> None:
    """Ask a group of processes to end, and kill those that have not after `_GRACE`."""
    with suppress(ProcessLookupError):
        os.killpg(group, signal.SIGTERM)
        for _ in range(round(_GRACE / _PAUSE)):
            os.killpg(group, 0)
            time.sleep(_PAUSE)
        os.killpg(group, signal.SIGKILL)


def _kill_if_abandoned(connection: socket.socket, group: int) -> None:
    """Kill a job as soon as its script or its Snakemake is gone, so that it cannot overwrite a later run's files."""
    select.select([connection, sys.stdin], [], [])
    with suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)
    os._exit(1)


def _run(connection: socket.socket) -> int:
    """Do and watch the job that arrives on a connection, and return its exit code."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # In a session of its own, the supervisor outlives a run that is killed as a whole, and can then kill the job.
    os.setsid()
    order = _receive(connection)
    connection.sendall(b"\0")
    worker = os.fork()
    if not worker:
        connection.close()
        os._exit(_work(order))
    # Both processes make the group, so that it exists whichever of them runs first.
    with suppress(OSError):
        os.setpgid(worker, worker)
    threading.Thread(target=_kill_if_abandoned, args=[connection, worker], daemon=True).start()
    code = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    _end_group(worker)
    if code < 0:
        report_death(order, -code)
        return 1
    return code


def supervise(connection: socket.socket) -> NoReturn:
    """Serve one job, in a process that the server has just forked."""
    try:
        code = _run(connection)
        connection.sendall(bytes([code]))
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)
