"""A deadline for a reply as a whole. A library's timeout restarts with each byte, so a trickle would never end."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import requests

from pipeline.sources.faults import TooSlowError

# A data file may take any time, so long as it arrives this fast. The slowest real connections are well above it.
_SLOWEST_BYTES_A_SECOND = 1000


class Deadline:
    """The time by which a reply must have arrived, at first some `seconds` from now."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds
        self._passed = False

    def extend(self, n_bytes: int) -> None:
        """Allow time for bytes that have arrived. A quick beginning earns no more than the first allowance."""
        self._end = min(self._end + n_bytes / _SLOWEST_BYTES_A_SECOND, time.monotonic() + self._seconds)

    def _watch(self, answer: requests.Response, done: threading.Event) -> None:
        while (left := self._end - time.monotonic()) > 0:
            if done.wait(left):
                return
        self._passed = True
        # This wakes the thread that reads. It fails only if the connection has just been given back.
        with suppress(OSError, RuntimeError, ValueError):
            answer.raw.shutdown()

    @contextmanager
    def enforced(self, answer: requests.Response, name: str) -> Iterator[None]:
        """Break off the reading of an answer's body at the deadline, with a `TooSlowError` about the file `name`."""
        done = threading.Event()
        threading.Thread(target=self._watch, args=[answer, done], daemon=True).start()
        try:
            yield
        except requests.RequestException:
            if not self._passed:
                raise
        finally:
            done.set()
        # A body of no stated length seems to end well when it is broken off.
        if self._passed:
            raise TooSlowError(f"{name}: the reply came too slowly")
