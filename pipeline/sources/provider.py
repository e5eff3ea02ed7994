"""The base class of providers. A subclass describes its files; retries, resuming and the cache are shared."""

from pathlib import Path

from pipeline.config.download import Download
from pipeline.errors import InputError
from pipeline.months import month_text, to_months
from pipeline.sources import freshness
from pipeline.sources.client import Client
from pipeline.sources.contents import Contents, netcdf_contents
from pipeline.sources.convert import joined
from pipeline.sources.faults import BadFileError
from pipeline.sources.transfer import Remote, Stamp, transfer


class Provider:
    """One field from one provider, cached as a file for each period. A period is known by its first month."""

    name: str
    """The provider and its product, for messages and the report."""
    start: int
    """The first month of the product."""
    end: int | None = None
    """Its last month, if it has been discontinued."""
    file: str
    """The name of a period's file in the cache. It may hold ``{field}``, ``{year}`` and ``{month}``."""
    address: str
    """Where each variable's file is. It may also hold ``{variable}``, and the keys of the config's ``download``."""
    step: int | None = None
    """The months in a file: 1, 12, or None if one file holds the whole record."""
    recent: int | None = None
    """How many of the newest cached files are checked for revisions at each update; None for all."""
    recheck_months: int | None = None
    """The months between checks of the older files. If None, they are checked only when the oldest of the `recent`
    files has been revised."""
    workers: int = 1
    """How many files are fetched at once."""
    longest_gap: int = 0
    """How many months in a row may be missing or bad, with the record going on after them."""
    rewrites_in_place: bool = False
    """Whether a damaged file may be one that the provider is still writing, and so is worth waiting for."""
    alternative: str = ""
    """A sentence that tells the user what else to try when this provider fails."""
    variables: tuple[str, ...]
    """The NetCDF variables that a cached file must hold."""

    def __init__(self, source: str, field: str, settings: Download) -> None:
        self.field = field
        self.settings = settings
        self.folder = Path(source, field)
        # During an update, every wanted period and the version stamps of its cached file.
        self.known: dict[int, list[Stamp]] = {}
        self.label = f"{field} from {self.name}"
        self.since = max(self.start, int(to_months(settings.since)))

    @property
    def instead(self) -> str:
        """What a user can do without any provider."""
        return f"give local files in data.{self.field}.path, or try the sample with `ninocast run --sample`"

    def fill(self, pattern: str, period: int, **names: str) -> str:
        """Complete a file's name or address."""
        date = {"year": period // 12, "month": f"{period % 12 + 1:02d}"}
        return pattern.format(field=self.field, **date, **dict(self.settings), **names)

    def file_name(self, period: int) -> str:
        """Name a period's file in the cache."""
        return self.fill(self.file, period)

    def periods(self, until: int | None = None) -> list[int]:
        """List the periods that could exist, up to the month `until`."""
        if self.step is None:
            return [self.start]
        last = freshness.this_month() - 1
        if until:
            last = min(until, last)
        if last < self.since:
            raise InputError(
                f"Cannot get {self.label}: it would begin in {month_text(self.since)}, after the last month wanted, "
                f"{month_text(last)}. Change until or download.since, or set data.{self.field}."
            )
        return list(range(self.since - self.since % self.step, last + 1, self.step))

    def remotes(self, client: Client, period: int) -> list[Remote]:
        """List the files, or parts of files, from which a period's file is made."""
        return [Remote(self.fill(self.address, period, variable=variable)) for variable in self.variables]

    def convert(self, parts: list[Path], period: int) -> bytes | None:
        """Make a period's file from the downloaded `remotes`; None keeps the only one as it came."""
        return None if len(parts) == 1 else joined(dict(zip(self.variables, parts, strict=True)), self.name)

    def read(self, path: Path, period: int) -> Contents:
        """Open a period's file whole."""
        return netcdf_contents(path, self.file_name(period), self.variables)

    def quantity(self, path: Path) -> str:
        """Name what a good file holds, if that could differ between files. All of a record's files must agree."""
        return ""

    def inspect(self, path: Path, period: int) -> Contents:
        """Open a period's file whole, and raise BadFileError unless it holds months of that period."""
        contents = self.read(path, period)
        if not contents.months:
            raise BadFileError(f"{self.file_name(period)} holds no values")
        strays = [month for month in contents.months if self.step and not period <= month < period + self.step]
        if strays:
            raise BadFileError(f"{self.file_name(period)} holds the wrong month, {month_text(strays[0])}")
        return contents

    def retrieve(self, client: Client, period: int, target: Path) -> list[Stamp] | None:
        """Write a period's file to `target` and return its stamps, or return None if they are the known ones."""
        remotes = self.remotes(client, period)
        known = self.known.get(period, [])
        parts = [target.with_name(f"{target.name}.{number}") for number in range(len(remotes))]
        before = known if len(known) == len(remotes) else [{}] * len(remotes)
        fresh = [transfer(client, *job) for job in zip(remotes, parts, before, strict=True)]
        if not any(fresh):
            return None
        stamps = [
            new or transfer(client, remote, part) for new, remote, part in zip(fresh, remotes, parts, strict=True)
        ]
        try:
            data = self.convert(parts, period)
            if data is None:
                parts[0].replace(target)
            else:
                target.write_bytes(data)
        finally:
            for part in parts:
                part.unlink(missing_ok=True)
        return [stamp or {} for stamp in stamps]

    def peek(self, client: Client, period: int, folder: Path) -> int:
        """Return a period's last month without a large download. A small file is fetched into `folder`."""
        target = folder / self.file_name(period)
        self.retrieve(client, period, target)
        return self.inspect(target, period).months[-1]
