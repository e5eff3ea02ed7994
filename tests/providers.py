"""A loopback server that imitates the providers' paths and layouts, and fails on request.

    with Providers({"sst": sst, "slp": slp, "wind": wind, "heat": heat}, through="2010-11") as server:
        config = {"download": server.download}
        server.publish("2010-12")                   # one more month, of every field or of the named ones
        server.revise("sst", "2010-10", 0.5)        # adds 0.5 to that month
        server.fail("sst.mnmean", "cut", times=2)   # see FAULTS
        server.log                                  # every request so far

The field "rainfall", with the variable `precip`, is served as both PREC/L and GPCP.
NMME's forecasts and CPC's pages are put on it by nmme_files.publish and cpc_pages.publish.
The fields are in the clean form, on evenly spaced grids. Files are made when first asked for. CORe is served on the
field's own grid, not a Gaussian one; ERA5 wants the environment variable CDSAPI_KEY set to CDS_KEY.
"""

import hashlib
import json
import re
import socket
import sys
import tempfile
import threading
from dataclasses import dataclass
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import provider_files as files

from pipeline.months import month_text, to_months

CDS_KEY = "0000-imitation-key"
FAULTS = {
    "cut": "half of the body, then the connection closes",
    "stall": "half of the body, then silence",
    "silent": "no answer at all",
    "drop": "the connection closes without an answer",
    "short": "half of the body, with a length and a status that say all is well",
    "page": "an HTML page under status 200",
    "empty": "no body under status 200",
    "garbled": "the right length, with zeros in the middle",
    "slow": "the right answer, after `server.delay` seconds",
    "trickle": "the right answer, at 20 bytes a second",
    "endless": "the same, with no stated length",
    "steady": "the right answer, in twenty parts over a second",
    "redirect": "a redirect to the same address",
}  # A number is an HTTP status.
_PROCESS = "/cds/retrieve/v1/processes/reanalysis-era5-single-levels-monthly-means"


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    status: int = 0
    n_bytes: int = 0


@dataclass
class _Fault:
    pattern: str
    kind: str | int
    times: float
    headers: dict
    method: str | None


def addresses(base):
    """The `download:` keys that send every provider's requests to one server."""
    names = ("psl", "ncei", "core", "cds", "pmel", "cpc", "nmme", "archive")
    return {f"{name}_url": f"{base}/{name}" for name in names}


def no_network():
    """The `download:` keys that point every provider at a closed loopback port."""
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        return addresses(f"http://127.0.0.1:{unused.getsockname()[1]}")


class Providers:
    """Every provider at once, serving `fields` up to the month `through` (by default, all that they hold)."""

    def __init__(self, fields, through=None):
        self.log = []
        self.ranges = self.etags = True  # Both off, it is as plain as `python -m http.server`.
        self.delay = 0.0  # Seconds, for the fault "slow".
        self.most_at_once = self._at_once = 0  # Slow GET requests that overlapped.
        self.jobs = []  # The inputs of every ERA5 job that was submitted.
        self.rejections = []  # The reasons for which the next ERA5 jobs are rejected.
        self.overrides = {}  # Bytes to serve in place of a path's own.
        self._fields = {name: dataset.copy(deep=True).load() for name, dataset in fields.items()}
        self._last = {name: int(to_months(dataset.time.values[-1])) for name, dataset in fields.items()}
        self._faults, self._made, self._dates, self._states = [], {}, {}, []
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._folder = tempfile.TemporaryDirectory()
        if through:
            self.publish(through)
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.providers = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()
        self._folder.cleanup()

    @property
    def download(self):
        """The config's `download:` mapping for this server."""
        since = min(int(to_months(dataset.time.values[0])) for dataset in self._fields.values())
        return addresses(self.url) | {"since": month_text(since)}

    @property
    def sent(self):
        """The paths of the data files of which any bytes have been sent."""
        return sorted(
            {r.path for r in self.log if r.n_bytes and r.status < 300 and r.path.endswith((".nc", ".grb", ".dat"))}
        )

    def publish(self, month, *fields):
        """Make `month` the last that is published, of the named fields or of all."""
        with self._lock:
            self._last.update(dict.fromkeys(fields or self._fields, int(to_months(month))))
            self._made.clear()

    def revise(self, field, month, change):
        """Add `change` to every value of one month."""
        with self._lock:
            dataset = self._fields[field]
            for array in dataset.data_vars.values():
                array.values[to_months(dataset.time.values) == to_months(month)] += change
            self._made.clear()

    def fail(self, pattern, kind, times=np.inf, headers=None, method="GET"):
        """Spoil the next answers for paths that match a regular expression; with `method=None`, of any method."""
        assert isinstance(kind, int) or kind in FAULTS
        self._faults.append(_Fault(pattern, kind, times, headers or {}, method))

    def mend(self):
        """Forget the faults, and the log."""
        self._faults.clear()
        self.log.clear()

    def body(self, path):
        """The bytes at a path, or None."""
        with self._lock:
            if path not in self._made:
                self._made[path] = files.make(path, self._published, Path(self._folder.name))
            return self.overrides.get(path, self._made[path])

    def _published(self, field, first=0, n_months=10**6):
        if field not in self._fields:
            return None
        months = to_months(self._fields[field].time.values)
        (rows,) = np.nonzero((months >= first) & (months < first + n_months) & (months <= self._last[field]))
        return self._fields[field].isel(time=slice(rows[0], rows[-1] + 1)) if len(rows) else None

    def _fault(self, request):
        with self._lock:
            for fault in self._faults:
                if (
                    fault.times > 0
                    and fault.method in (None, request.method)
                    and re.search(fault.pattern, request.path)
                ):
                    fault.times -= 1
                    return fault.kind, fault.headers
        return None, {}

    def _dawdle(self, request):
        counted = request.method == "GET"
        with self._lock:
            self._at_once += counted
            self.most_at_once = max(self.most_at_once, self._at_once)
        self._closing.wait(self.delay)
        with self._lock:
            self._at_once -= counted

    def _file(self, request):
        """Answer as a web server does for a file."""
        if (body := self.body(request.path)) is None:
            return 404, {}, b"<html>Not Found</html>"
        etag = f'"{hashlib.sha1(body).hexdigest()}"'
        date = self._dates.setdefault(etag, formatdate(1.7e9 + len(self._dates), usegmt=True))
        headers = {"Last-Modified": date} | ({"ETag": etag} if self.etags else {})
        if self.etags and request.headers.get("If-None-Match") == etag:
            return 304, headers, b""
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        if not (self.ranges and span and request.headers.get("If-Range", etag) in (etag, date)):
            return 200, headers, body
        start, last = int(span[1]), min(int(span[2] or len(body)), len(body) - 1)
        if start > last:
            return 416, {}, b""
        return 206, headers | {"Content-Range": f"bytes {start}-{last}/{len(body)}"}, body[start : last + 1]

    def _cds(self, request, inputs):
        """Answer as the Climate Data Store's API does."""
        if (key := request.headers.get("PRIVATE-TOKEN")) != CDS_KEY:
            return 401, {"title": "Authentication failed", "detail": f"unknown token {key}"}
        if request.method == "POST":
            field = "slp" if inputs["variable"] == ["mean_sea_level_pressure"] else "wind"
            offered = [month_text(month).split("-") for month in to_months(self._published(field).time.values)]
            years = inputs.get("year") or sorted({year for year, _ in offered})
            months = {month for year, month in offered if year == years[-1]}
            if request.path == f"{_PROCESS}/constraints":
                return 200, {"year": years, "month": sorted(months)}
            if request.path != f"{_PROCESS}/execution" or max(inputs["month"]) > max(months):
                return 400, {"title": "invalid request"}
            result = f"/store/{len(self.jobs)}.nc"
            dataset = self._published(field).isel(time=[y in years and m in inputs["month"] for y, m in offered])
            self.overrides[result] = files.era5(dataset, Path(self._folder.name), history=result)
            self.jobs.append(inputs)
            self._states.append((iter(["accepted", "running"]), self.rejections.pop(0) if self.rejections else None))
            return 201, {"jobID": str(len(self.jobs) - 1), "status": "accepted"}
        job, results = re.fullmatch(r"/cds/retrieve/v1/jobs/(\d+)(/results)?", request.path).groups()
        states, rejection = self._states[int(job)]
        status = next(states, "rejected" if rejection else "successful")
        if not results:
            return 200, {"jobID": job, "status": status}
        if status == "rejected":
            return 400, {"title": "The job has been rejected", "traceback": rejection}
        if status != "successful":
            return 404, {"title": "results not ready"}
        return 200, {"asset": {"value": {"href": f"{self.url}/store/{job}.nc"}}}


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, request, client_address):
        """Clients hang up on purpose; any other error is the imitation's own."""
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def send_body(self, body, part_size):
        """Send a body at once, or else one part of it every twentieth of a second."""
        if not part_size:
            self.wfile.write(body)
            return
        for start in range(0, len(body), part_size):
            self.wfile.write(body[start : start + part_size])
            if self.server.providers._closing.wait(0.05):
                return

    def answer(self):
        providers = self.server.providers
        request = Request(self.command, self.path, dict(self.headers))
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        providers.log.append(request)
        fault, fault_headers = providers._fault(request)
        if fault == "slow":
            providers._dawdle(request)
        if isinstance(fault, int):
            status, headers, body = fault, fault_headers, b"<html>Error</html>"
        elif fault == "redirect":
            status, headers, body = 302, {"Location": self.path} | fault_headers, b""
        elif fault in ("page", "empty"):
            status, headers, body = 200, {}, b"<!DOCTYPE html><p>Down for maintenance" * (fault == "page")
        elif self.path.startswith("/cds/"):
            with providers._lock:
                status, reply = providers._cds(request, json.loads(sent)["inputs"] if sent else None)
            headers, body = {"Content-Type": "application/json"}, json.dumps(reply).encode()
        else:
            status, headers, body = providers._file(request)
        half = len(body) // 2
        if fault == "short":
            body = body[:half]
        elif fault == "garbled":
            body = body[: half // 2] + bytes(half) + body[half // 2 + half :]
        request.status = status
        if fault not in ("silent", "drop"):
            self.send_response(status)
            length = {"Connection": "close"} if fault == "endless" else {"Content-Length": len(body)}
            for name, value in (headers | length).items():
                self.send_header(name, str(value))
            body = b"" if self.command == "HEAD" else body[:half] if fault in ("cut", "stall") else body
            request.n_bytes = len(body)
            self.end_headers()
            self.send_body(body, {"trickle": 1, "endless": 1, "steady": len(body) // 20}.get(fault))
        if fault in ("stall", "silent"):
            providers._closing.wait()
        self.close_connection = fault in ("cut", "stall", "silent", "drop") or providers._closing.is_set()

    do_GET = do_HEAD = do_POST = answer
