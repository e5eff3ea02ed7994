"""Asking a server: quick to give up when there is no network, and patient with a server that is there."""

import socket
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader, ProtocolError
from urllib3.util import Retry

from pipeline import __version__
from pipeline.config.download import Download
from pipeline.sources.deadline import Deadline
from pipeline.sources.faults import (
    BadFileError,
    DamagedError,
    NotPublishedError,
    PassingError,
    ProviderError,
    RefusedError,
    TooManyRequestsError,
    UnreachedError,
)

# The pauses between tries, in seconds: 2, 8, 32, 60, 60, ...
_FIRST_PAUSE = 2.0
_LONGEST_PAUSE = 60.0
# The longest Retry-After that is waited out, in seconds, before and after a server has sent something of use.
_LONGEST_RETRY_AFTER = (90.0, 300.0)
# The retries of a server that cannot be reached at all. They outlast a hiccup, and cost an offline run only 10 s.
_RETRIES_UNREACHED = 2
# Once a server has asked for less, requests are `_FIRST_PAUSE` apart, as those of NOAA's own client are. Each good
# answer shortens that gap by this factor.
_RECOVERY = 0.97
# A pause of this many seconds or more is announced.
_NOTICEABLE_PAUSE = 5.0
# The seconds between lines of progress. Several downloads share the terminal, so none draws a bar.
_LINE_SECONDS = 15.0

_T = TypeVar("_T")


def file_name(url: str) -> str:
    """Return the last part of an address."""
    return urlsplit(url).path.rpartition("/")[2]


class Client:
    """The requests of one download, from one thread or several. Its messages begin with `label`."""

    def __init__(self, settings: Download, label: str) -> None:
        self._settings = settings
        self._label = label
        self._session = requests.Session()
        # Without compression, lengths and ranges count the file's own bytes.
        self._session.headers.update({"User-Agent": f"ninocast/{__version__}", "Accept-Encoding": "identity"})
        self._stopped = threading.Event()
        self._why_stopped = "the download was stopped"
        # Whether the server has answered at all, has sent something of use, and has used up a file's retries.
        self._answered = False
        self._served = False
        self._out_of_patience = False
        # Requests take turns. None is sent before `_quiet_until`, and they are `_spacing` seconds apart.
        self._turns = threading.Lock()
        self._quiet_until = 0.0
        self._spacing = 0.0
        # For the lines of progress.
        self._n_bytes = 0
        self._last_line = time.monotonic()

    def close(self) -> None:
        """Make every thread give up at its next step."""
        self._stopped.set()
        self._session.close()

    def pause(self, seconds: float = 0) -> None:
        """Sleep, unless the download has been given up."""
        if self._stopped.wait(max(seconds, 0)):
            raise ProviderError(self._why_stopped)

    def in_parallel(self, action: Callable[[_T], None], items: Iterable[_T], workers: int) -> None:
        """Apply an action to each item, several at once. The earliest item's failure stops the rest, and is raised."""
        with ThreadPoolExecutor(workers) as pool:
            try:
                list(pool.map(action, items))
            except BaseException:
                self.close()
                raise

    def wait(self, seconds: float, reason: str) -> None:
        """Pause before another try, and tell the user why if the pause is long enough to notice."""
        if seconds >= _NOTICEABLE_PAUSE:
            self._say(f"{reason}; trying again in {seconds:.0f} s")
        self.pause(seconds)

    def count(self, url: str, n_bytes: int) -> None:
        """Count what has arrived, and now and then say how far the download has come."""
        self._n_bytes += n_bytes
        if time.monotonic() - self._last_line >= _LINE_SECONDS:
            self._say(f"{self._n_bytes / 1e6:.1f} MB so far, now at {file_name(url)}")
        self.pause()

    def _say(self, text: str) -> None:
        self._last_line = time.monotonic()
        print(f"{self._label}: {text}", file=sys.stderr)

    def persist(self, action: Callable[[], _T], *, once: bool = False, wait_if_damaged: bool = False) -> _T:
        """Repeat an action through passing failures, with growing pauses.

        Parameters
        ----------
        action
            What to try. It is repeated if it raises `PassingError`.
        once
            Whether to try only once, as for a file that has failed in earlier runs.
        wait_if_damaged
            Whether a `DamagedError` gets every retry. Other bad files get one, in case they were spoilt on the way.

        Raises
        ------
        BadFileError, RefusedError
            If the last try fails.
        ProviderError
            If it fails and the server has sent nothing of use so far. That ends the whole download.
        """
        pauses = [min(_FIRST_PAUSE * 4**attempt, _LONGEST_PAUSE) for attempt in range(self._settings.retries)]
        # Until a server has served, the time lost in silent tries counts as pauses, so that an outage is soon reported.
        patience_ends = time.monotonic() + sum(pauses) + self._settings.connect_timeout
        attempt = 0
        while True:
            try:
                result = action()
            except PassingError as error:
                if once or attempt >= min(len(pauses), self._retries_of(error, wait_if_damaged)):
                    raise self._give_up(error, once) from None
                pause = max(pauses[attempt], self._quiet_until - time.monotonic())
                # A pause that the server asks for is no sign of an outage.
                if isinstance(error, TooManyRequestsError):
                    patience_ends += pause
                if attempt and not self._served and time.monotonic() + pause > patience_ends:
                    raise self._give_up(error, once) from None
                self.wait(pause, str(error))
                attempt += 1
            else:
                self._served = True
                self._out_of_patience = False
                return result

    def _retries_of(self, error: PassingError, wait_if_damaged: bool) -> int:
        if isinstance(error, UnreachedError):
            return _RETRIES_UNREACHED
        lasting = isinstance(error, BadFileError) and not (wait_if_damaged and isinstance(error, DamagedError))
        # After one file has used up its retries, later files get only one, so that an outage is waited for only once.
        return 1 if lasting or self._out_of_patience else self._settings.retries

    def _give_up(self, error: PassingError, once: bool) -> ProviderError:
        if isinstance(error, BadFileError):
            return error
        if not once:
            self._out_of_patience = True
        if self._served or once:
            return RefusedError(str(error))
        self._why_stopped = str(error)
        self.close()
        return ProviderError(str(error))

    @contextmanager
    def ask(self, method: str, url: str, **options: Any) -> Iterator[tuple[requests.Response, Deadline]]:
        """Make one request, and turn what goes wrong, also while its body is read, into a ProviderError.

        It yields the answer and its deadline, which the reader of a large file extends.
        """
        with self._turns:
            self.pause(self._quiet_until - time.monotonic())
            self._quiet_until = max(self._quiet_until, time.monotonic() + self._spacing)
        deadline = Deadline(self._settings.connect_timeout + self._settings.timeout)
        try:
            with self._send(method, url, options) as answer, deadline.enforced(answer, file_name(url)):
                self._answered = True
                if answer.status_code >= 300:
                    _ = answer.content  # Reading a short answer to its end keeps the connection open for the next.
                self._check_busy(answer)
                yield answer, deadline
        except requests.TooManyRedirects as error:
            raise ProviderError(f"{file_name(url)} redirects endlessly") from error
        except requests.RequestException as error:
            connected = isinstance(error, requests.ReadTimeout) or isinstance(error.__context__, ProtocolError)
            if self._answered or connected:
                raise PassingError(f"{file_name(url)}: {_cause(error)}") from error
            host = urlsplit(url).netloc.rpartition("@")[2]  # A mirror's address may hold a password.
            advice = "Check the network; behind a proxy, set HTTPS_PROXY"
            raise UnreachedError(f"{host} cannot be reached ({_cause(error)}). {advice}") from error

    def get(self, url: str, **headers: str) -> bytes:
        """Fetch a small file."""
        with self.ask("GET", url, headers=headers) as (answer, _):
            check_status(answer)
            return answer.content

    def _send(self, method: str, url: str, options: dict[str, Any]) -> requests.Response:
        """Send from a thread that can be abandoned.

        No timeout applies to the DNS look-up, and the connection timeout restarts for each of a server's addresses.
        """
        timeouts = self._settings.connect_timeout, self._settings.timeout
        answer: Future[requests.Response] = Future()

        def send() -> None:
            try:
                answer.set_result(self._session.request(method, url, stream=True, timeout=timeouts, **options))
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=send, daemon=True).start()
        try:
            return answer.result(sum(timeouts))
        except TimeoutError as error:
            raise requests.ConnectTimeout from error

    def _check_busy(self, answer: requests.Response) -> None:
        if answer.status_code < 500 and answer.status_code not in (408, 429):
            self._spacing *= _RECOVERY
            return
        if answer.status_code in (429, 503):
            self._spacing = _FIRST_PAUSE
        # PSL sends no Retry-After with its 429, and recovers after an idle minute.
        wait = min(self._settings.timeout, 60) if answer.status_code == 429 else 0
        with suppress(InvalidHeader):
            wait = Retry().parse_retry_after(answer.headers.get("Retry-After", ""))
        if wait > _LONGEST_RETRY_AFTER[self._served]:
            raise ProviderError(f"{_status_text(answer)}, with a request to stay away for {wait / 60:.0f} minutes")
        self._quiet_until = max(self._quiet_until, time.monotonic() + wait)
        raise (TooManyRequestsError if answer.status_code == 429 else PassingError)(_status_text(answer))


def check_status(answer: requests.Response) -> None:
    """Raise unless the answer carries a file, or a part of one."""
    if answer.status_code not in (200, 206):
        raise (NotPublishedError if answer.status_code in (404, 410) else RefusedError)(_status_text(answer))


def _status_text(answer: requests.Response) -> str:
    return f"{file_name(answer.url)}: HTTP {answer.status_code} {answer.reason}".strip()


def _cause(error: BaseException | None) -> str:
    """Put a network error in a few words. Its own text is long, and may quote an address with a password."""
    match error:
        case None:
            return "the connection broke"
        case requests.exceptions.ProxyError():
            return "the proxy failed"
        case requests.exceptions.SSLError():
            return "the secure connection failed; check the certificates"
        case socket.gaierror():
            return "its name is not found"
        case TimeoutError():
            return "the server fell silent"
        case OSError(errno=int(), strerror=str(words)):
            return words.lower()
    return _cause(error.__cause__ or error.__context__)
