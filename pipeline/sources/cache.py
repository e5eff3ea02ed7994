"""One field's directory of downloads, and the record of what each file in it holds.

A file is moved in only once it has opened whole. So the record may be written late, or lost: a file that it does not
know, or that has changed since, is simply opened again.
"""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from pipeline.errors import InputError
from pipeline.files import wait_for_lock, write_text
from pipeline.months import month_text
from pipeline.sources.contents import Contents
from pipeline.sources.faults import BadFileError
from pipeline.sources.provider import Provider
from pipeline.sources.transfer import Stamp

_FORMAT = 1
_MOST_GAPS_NAMED = 6
# The subfolder where a download waits until it is known to be whole.
INCOMING = ".incoming"


class Entry(BaseModel):
    """A cached file: its size and modification time when it was opened, what it held, and where it came from."""

    status: tuple[int, int]
    contents: Contents
    stamps: list[Stamp] = []


class FetchHistory(BaseModel):
    """The contents of ``record.json``. Months are numbered as in `pipeline.months`."""

    format: int = _FORMAT
    begins: int | None = None
    """The provider's first month, if it has been found to lack earlier ones."""
    ends: int | None = None
    """The provider's last month, when a download last ran to it."""
    in_doubt: bool = False
    """Whether the next update must ask about every file, because old ones may have been revised."""
    rechecked: int | None = None
    """The month of the last routine check of every file, for providers that have one."""
    gaps: list[int] = []
    """The months before the last that the provider lacked, or had a bad file for, at the last update."""
    files: dict[str, Entry] = {}


@dataclass(frozen=True)
class Span:
    """Cached periods that follow each other, their first and last month, and the months missing between them."""

    periods: list[int]
    first: int
    last: int
    gaps: list[int]

    def __str__(self) -> str:
        text = f"{month_text(self.first)} to {month_text(self.last)}"
        if not self.gaps:
            return text
        named = ", ".join(map(month_text, self.gaps[:_MOST_GAPS_NAMED]))
        more = f" and {len(self.gaps) - _MOST_GAPS_NAMED} more months" if len(self.gaps) > _MOST_GAPS_NAMED else ""
        return f"{text}, with a gap at {named}{more}, which each update asks for again"


class Cache:
    """The cached files of one provider and field up to the month `until`, each known by its period's first month."""

    def __init__(self, provider: Provider, until: int | None) -> None:
        self.folder = Path(provider.settings.cache).expanduser().absolute() / provider.folder
        self.periods = provider.periods(until)
        self._names = {period: provider.file_name(period) for period in self.periods}
        self.record = FetchHistory()
        self._provider = provider

    def path(self, period: int) -> Path:
        """Return the place of a period's file."""
        return self.folder / self._names[period]

    def scratch(self, period: int) -> Path:
        """Return the place where a period's file waits until it is known to be whole."""
        return self.folder / INCOMING / self._names[period]

    def entry(self, period: int) -> Entry | None:
        """Describe a period's file, if it is here."""
        return self.record.files.get(self._names[period])

    def entries(self) -> dict[int, Entry]:
        """Describe every file that is here, in order of time."""
        files = self.record.files
        return {period: files[name] for period, name in self._names.items() if name in files}

    def span(self, may_lack: Callable[[range], bool]) -> Span | None:
        """Follow the files from the first, up to missing months that `may_lack` does not allow.

        A gap inside a single file is left for the field reader to report.
        """
        span = None
        for period, entry in self.entries().items():
            first = entry.contents.months[0]
            last = entry.contents.months[-1]
            span = span or Span([], first, first - 1, [])
            missing = range(span.last + 1, first)
            if missing and not may_lack(missing):
                break
            span = Span([*span.periods, period], span.first, last, [*span.gaps, *missing])
        return span

    def load(self) -> None:
        """Read the record, and bring it into line with the files."""
        path = self.folder / "record.json"
        with suppress(OSError, ValueError, TypeError, KeyError):
            stored = json.loads(path.read_bytes())
            self.record = FetchHistory(format=stored["format"])
            self.record = FetchHistory.model_validate(stored)
        if self.record.format > _FORMAT:
            raise InputError(
                f"{path} has format {self.record.format}, and this release reads up to {_FORMAT}. "
                "Upgrade ninocast, or set download.cache to another directory."
            )
        for period in self.periods:
            self._verify(period)

    def _verify(self, period: int) -> None:
        path = self.path(period)
        entry = self.record.files.pop(path.name, None)
        with suppress(OSError, BadFileError):
            status = _status(path)
            if entry is None or entry.status != status:
                contents = self._provider.inspect(path, period)
                stamps = entry.stamps if entry and entry.contents == contents else []
                entry = Entry(status=status, contents=contents, stamps=stamps)
            self.record.files[path.name] = entry

    def save(self) -> None:
        """Write the record."""
        write_text(self.folder / "record.json", self.record.model_dump_json())

    def admit(self, period: int, contents: Contents, stamps: list[Stamp]) -> bool:
        """Move a period's new file in, unless its values are the cached ones. Return whether they were revised."""
        path = self.path(period)
        scratch = self.scratch(period)
        old = self.entry(period)
        if old is None or old.contents != contents:
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        self.record.files[path.name] = Entry(status=_status(path), contents=contents, stamps=stamps)
        return old is not None and old.contents != contents


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Prepare a folder for downloads, and keep other processes out. The system frees the lock of a killed one."""
    (folder / INCOMING).mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("ab") as lock:
        wait_for_lock(lock, f"Waiting for another run that downloads to {folder}")
        yield


def _status(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
