"""``python -m pipeline.steps SOCKET``: the server that does the work of a run's jobs."""

import os
import socket
import sys

from pipeline.steps.launch import prepare

prepare()

from pipeline.steps.server import serve  # noqa: E402

serve(socket.socket(fileno=int(sys.argv[1])))
os._exit(0)
