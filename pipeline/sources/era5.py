"""ERA5 monthly means through the Climate Data Store's API: submit a job for a decade, wait, and split its file."""

# ruff: noqa: D102 (the methods are described in Provider)

import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urljoin

from pipeline.config.download import Download
from pipeline.sources.client import Client
from pipeline.sources.convert import joined
from pipeline.sources.faults import NotPublishedError, PassingError, ProviderError
from pipeline.sources.provider import Provider
from pipeline.sources.transfer import Remote, Stamp, transfer

_PROCESS = "processes/reanalysis-era5-single-levels-monthly-means"
_VARIABLES = {
    "slp": {"msl": "mean_sea_level_pressure"},
    "wind": {"u10": "10m_u_component_of_wind", "v10": "10m_v_component_of_wind"},
}
# A month's first release is overwritten by the final one about two months later.
_PRELIMINARY_MONTHS = 4
_YEARS_A_JOB = 10
# In seconds: the first pause between questions about a job, the first after a full queue has rejected one, and the
# longest that either wait may last in all.
_FIRST_POLL = 1.0
_FIRST_RESUBMISSION = 30.0
_LONGEST_WAIT = 6 * 3600
# Where ECMWF's two clients look for the key: first in environment variables, then in files. Each file is listed under
# the environment variable that can override its path.
_KEY_VARIABLES = ("CDSAPI_KEY", "ECMWF_DATASTORES_KEY")
_KEY_FILES = {"CDSAPI_RC": "~/.cdsapirc", "ECMWF_DATASTORES_RC_FILE": "~/.ecmwfdatastoresrc"}


class _QueueFullError(ProviderError):
    """The store has turned a job down because too many are queued, which passes with time."""


class Era5(Provider):
    """Sea-level pressure, or both components of the 10 m wind, on a 1° grid, as a file a year."""

    name = "Copernicus Climate Data Store (ERA5)"
    start = 1940 * 12
    step = 12
    file = "{field}.{year}.nc"

    def __init__(self, source: str, field: str, settings: Download) -> None:
        super().__init__(source, field, settings)
        self.variables = tuple(_VARIABLES[field])
        self._product = {"product_type": ["monthly_averaged_reanalysis"], "variable": list(_VARIABLES[field].values())}
        self._api = f"{settings.cds_url}/retrieve/v1"
        self._offered: range | None = None
        # The years that a job has brought, and that wait for their turn to enter the cache.
        self._waiting: dict[int, Path] = {}

    def retrieve(self, client: Client, period: int, target: Path) -> list[Stamp] | None:
        self.peek(client, period, target.parent)
        if self._is_current(client, period):
            return None
        if period not in self._waiting:
            self._bring(client, period, target.parent)
        self._waiting.pop(period).replace(target)
        return self._stamps(client, period)

    def peek(self, client: Client, period: int, folder: Path) -> int:
        offered = self._months_offered(client)
        if period not in offered:
            raise NotPublishedError(f"there is no {period // 12}")
        return min(offered[-1], period + 11)

    def _stamps(self, client: Client, period: int) -> list[Stamp]:
        """Stamp a year with the newest month that could have changed it, since a job's file has no lasting ETag."""
        return [{"newest": str(min(self._months_offered(client)[-1], period + 11 + _PRELIMINARY_MONTHS))}]

    def _is_current(self, client: Client, period: int) -> bool:
        return self.known.get(period) == self._stamps(client, period) and not self.settings.recheck_all

    def _job_periods(self, client: Client, period: int) -> list[int]:
        """List the years to request with one: the later ones of its decade that are needed too.

        A request lists years and months separately, and gets every combination. So an unfinished year needs its own
        job.
        """
        offered = self._months_offered(client)
        decade_end = (period // 12 // _YEARS_A_JOB + 1) * _YEARS_A_JOB * 12
        later = [each for each in self.known if period < each < decade_end and each + 11 in offered]
        return [period, *(each for each in later if not self._is_current(client, each))]

    def _bring(self, client: Client, period: int, folder: Path) -> None:
        """Run a job, and split its file into a file for each year."""
        (remote,) = self.remotes(client, period)
        result = folder / "job.nc"
        try:
            # A broken transfer is repeated here, so that it does not cost another wait in the queue.
            client.persist(partial(transfer, client, remote, result))
            for each in self._job_periods(client, period):
                path = folder / f"{self.file_name(each)}.waiting"
                path.write_bytes(joined(dict.fromkeys(self.variables, result), self.name, range(each, each + 12)))
                self._waiting[each] = path
        finally:
            result.unlink(missing_ok=True)

    def remotes(self, client: Client, period: int) -> list[Remote]:
        n_months = min(12, self._months_offered(client).stop - period)
        request = self._product | {
            "year": [str(each // 12) for each in self._job_periods(client, period)],
            "month": [f"{month + 1:02d}" for month in range(n_months)],
            "time": ["00:00"],
            "grid": [1.0, 1.0],
            "data_format": "netcdf",
            "download_format": "unarchived",
        }
        for pause in _pauses(_FIRST_RESUBMISSION, longest=300):
            try:
                return [self._run_job(client, request)]
            except _QueueFullError:
                client.wait(pause, "the store's queue is full")
        raise ProviderError(f"its queue has been full for {_LONGEST_WAIT / 3600:g} hours")

    def _run_job(self, client: Client, request: dict[str, Any]) -> Remote:
        """Submit a request, wait for it, and return the address of its result."""
        job = "jobs/" + quote(str(self._call(client, f"{_PROCESS}/execution", "jobID", request)), safe="")
        for pause in _pauses(_FIRST_POLL, longest=30):
            if self._call(client, job, "status") not in ("accepted", "running"):
                # For a job that failed or was rejected, this address answers with the reason.
                link = self._call(client, f"{job}/results", "asset.value.href")
                return Remote(urljoin(f"{self._api}/{job}/results", link))
            client.pause(pause)
        raise ProviderError(f"the request for {request['year'][0]} has been queued for {_LONGEST_WAIT / 3600:g} hours")

    def _months_offered(self, client: Client) -> range:
        """Ask which years can be requested, and which months of the last."""
        if self._offered is None:
            years = sorted(self._call(client, f"{_PROCESS}/constraints", "year", self._product))
            months = self._call(client, f"{_PROCESS}/constraints", "month", self._product | {"year": years[-1:]})
            self._offered = range(int(years[0]) * 12, int(years[-1]) * 12 + max(map(int, months)))
        return self._offered

    def _call(self, client: Client, path: str, item: str, inputs: dict[str, Any] | None = None) -> Any:
        """POST the inputs, or GET if there are none, and return one item of the reply, named with dots."""
        key = _read_key()

        def call() -> Any:
            # A redirect would carry the key to another server.
            options = {"headers": {"PRIVATE-TOKEN": key}, "allow_redirects": False}
            body = {"inputs": inputs} if inputs else None
            with client.ask("POST" if inputs else "GET", f"{self._api}/{path}", json=body, **options) as (answer, _):
                try:
                    reply = answer.json()
                except ValueError:
                    reply = None
            if answer.status_code >= 300:
                raise _refusal(answer.status_code, reply, key)
            for name in item.split("."):
                reply = reply.get(name) if isinstance(reply, dict) else None
            if not reply:
                raise PassingError(f"its reply has no '{item}'")
            return reply

        return client.persist(call)


def _pauses(first: float, longest: float) -> Iterator[float]:
    """Yield growing pauses, in seconds, until they add up to the longest wait."""
    pause = first
    total = 0.0
    while total < _LONGEST_WAIT:
        yield pause
        total += pause
        pause = min(1.5 * pause, longest)


def _refusal(status: int, reply: Any, key: str) -> ProviderError:
    """Turn the store's refusal into an error that gives its reason, and never the key."""
    said = [str(reply[part]) for part in ("title", "detail", "traceback") if isinstance(reply, dict) and part in reply]
    reason = " ".join("; ".join(said).replace(key, "<key>").split())[:300]
    advice = {401: "; check your key", 403: "; accept the dataset's licence on its download page"}.get(status, "")
    # The store words it in several ways, such as "Number queued requests for this dataset is temporarily limited".
    error = _QueueFullError if status == 400 and "queue" in reason.lower() else ProviderError
    quoted = f" ({reason})" if reason else ""
    return error(f"it answers HTTP {status}{quoted}{advice}")


def _key_in(path: Path) -> str:
    if not (os.access(path, os.R_OK) and path.is_file()):
        return ""
    found = re.search(r"^\s*key\s*:[ \t]*(\S+)", path.read_text("utf-8-sig", "replace"), re.MULTILINE)
    return found[1].strip("'\"") if found else ""


def _read_key() -> str:
    """Find the user's key where ECMWF's own clients look for it."""
    paths = [Path(os.environ.get(variable, default)).expanduser() for variable, default in _KEY_FILES.items()]
    keys = [*(os.environ.get(variable, "").strip() for variable in _KEY_VARIABLES), *map(_key_in, paths)]
    key = next(filter(None, keys), "")
    if not re.fullmatch(r"[!-~]+", key):
        raise ProviderError(
            f"it needs your key, as a line 'key: ...' in {' or '.join(map(str, paths))}, "
            f"or in the variable {' or '.join(_KEY_VARIABLES)}"
        )
    return key
