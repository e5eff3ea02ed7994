"""Importing the libraries once for a whole run, which halves its time.

When a run begins, a server process imports the libraries and waits. Each job's script sends its job to the server,
which forks a copy of itself to do the work. If there is no server, as on a cluster or on macOS, the script does the
work itself. This module starts the server; `pipeline.steps.launch` sends jobs, and `pipeline.steps.server` takes them.
"""

import os
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

# The environment variable that holds the path of the server's socket.
ADDRESS = "NINOCAST_WARM"
# The server's program. Like a job's script, it takes the package from the folder in which the Snakefile found it.
_SERVE = """
import sys
sys.path.insert(0, sys.argv[1])
import pipeline
del sys.path[0]
from pipeline.steps.launch import prepare
prepare()
from pipeline.steps.server import serve
serve(int(sys.argv[2]))
"""
# Keeps the pipe to the server open until Snakemake ends.
_started: list[object] = []


def warm_up(is_main_process: bool) -> None:
    """Start the server for the jobs of this run, so that it imports while Snakemake plans them.

    A Snakemake that another one started, as on a cluster's node, is no main process. It must not send its jobs back.
    """
    if _started:
        return
    os.environ.pop(ADDRESS, None)
    # Only on Linux is forking safe once the libraries are loaded.
    if not is_main_process or sys.platform != "linux":
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        # Only this user can enter a new temporary folder, and so reach the socket.
        path = f"{tempfile.mkdtemp(prefix='ninocast-')}/socket"
        listener.bind(path)
        listener.listen(64)
        server = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, str(Path(__file__).resolve().parents[2]), str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
        _started.append(server)
        os.environ[ADDRESS] = path
