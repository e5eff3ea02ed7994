"""Bringing a cache up to date: which periods to ask for, and what to make of those that fail."""

from pipeline.months import month_text
from pipeline.sources import freshness
from pipeline.sources.cache import Cache, Span
from pipeline.sources.client import Client
from pipeline.sources.contents import Contents
from pipeline.sources.faults import BadFileError, NotPublishedError, ProviderError, RefusedError
from pipeline.sources.provider import Provider
from pipeline.sources.transfer import Stamp

# A provider's record is taken to have ended after this many consecutive months without a file.
_LOOK_AHEAD = 12
# After this many bad files in a row, the provider or the settings are at fault, and the update stops.
_MOST_BAD_FILES = 3


class Update:
    """One pass over a provider's periods."""

    def __init__(self, provider: Provider, cache: Cache, client: Client) -> None:
        self._provider = provider
        self._cache = cache
        self._client = client
        self._periods = cache.periods
        self._step = provider.step or _LOOK_AHEAD
        self._asked: set[int] = set()
        self._revised: set[int] = set()
        # By period, the reason that a file is not published, and the reason that a file is bad.
        self._absent: dict[int, str] = {}
        self._faults: dict[int, str] = {}

    def run(self, until: int | None) -> tuple[Span, str | None]:
        """Fetch what is new or revised. Return the usable span, and any fault that the user should hear of."""
        record = self._cache.record
        entries = self._cache.entries()
        cached = list(entries)
        self._provider.known = {period: entries[period].stamps if period in entries else [] for period in self._periods}
        self._schedule_recheck()
        everything = self._provider.settings.recheck_all or record.in_doubt or self._provider.recent is None
        recent = cached if everything else cached[-(self._provider.recent or 0) :]
        start = self._find_start(record.begins if cached else None)
        lacking = [period for period in self._periods if period >= start and not self._cache.entry(period)]
        self._sweep(sorted({*recent, *lacking}))
        if recent != cached and recent[0] in self._revised:
            # The revision reaches back further than usual, and nothing says how far.
            record.in_doubt = True
            self._cache.save()
            self._sweep(cached)
        record.in_doubt = record.in_doubt and not self._faults.keys().isdisjoint(cached)
        return self._conclude(self._provider.since, until)

    def _schedule_recheck(self) -> None:
        """Mark the older files for a check (``in_doubt``) if their routine check is due."""
        record = self._cache.record
        interval = self._provider.recheck_months
        now = freshness.this_month()
        if interval is not None and (record.rechecked is None or now - record.rechecked >= interval):
            record.in_doubt = record.in_doubt or record.rechecked is not None
            record.rechecked = now

    def _find_start(self, begins: int | None) -> int:
        """Return a period before which the provider has nothing; a mirror may hold only part of the record."""
        earlier = [period for period in self._periods if begins is not None and period + self._step <= begins]
        if earlier and not self._provider.settings.recheck_all and not self._exists(earlier[-1]):
            return earlier[-1]
        previous = self._periods[0]
        for period in (*self._periods[:: 12 // self._step], self._periods[-1]):
            if self._exists(period):
                return previous
            previous = period
        raise ProviderError(self._absent[self._periods[0]])

    def _exists(self, period: int) -> bool:
        if not self._cache.entry(period):
            self._fetch(period)
        return period not in self._absent

    def _sweep(self, periods: list[int]) -> None:
        """Fetch periods in order, a year or a few files at a time, until they run out or the provider does."""
        size = max(12 // self._step, self._provider.workers)
        for index in range(0, len(periods), size):
            if self._past_the_end(periods[index]):
                break
            self._client.in_parallel(self._fetch, periods[index : index + size], self._provider.workers)
            # Raised only now, so that the message does not depend on which thread finished first.
            if fault := self._lasting_fault():
                raise ProviderError(fault)

    def _past_the_end(self, period: int) -> bool:
        return period >= max([*self._faults, *self._cache.entries()]) + self._step + max(_LOOK_AHEAD, 2 * self._step)

    def _fetch(self, period: int) -> None:
        if period in self._asked or self._lasting_fault():
            return
        self._asked.add(period)
        try:
            self._replace(period)
        except NotPublishedError as error:
            if self._cache.entry(period):
                self._faults[period] = str(error)
            else:
                self._absent[period] = str(error)
        except (BadFileError, RefusedError) as error:
            if isinstance(error, RefusedError) and not self._provider.longest_gap:
                raise
            self._faults[period] = str(error)
        finally:
            self._cache.scratch(period).unlink(missing_ok=True)

    def _lasting_fault(self) -> str | None:
        """Return the first fault of the earliest run of `_MOST_BAD_FILES` consecutive bad files, if there is one."""
        faults = self._faults.copy()
        for first in sorted(faults):
            if all(first + place * self._step in faults for place in range(_MOST_BAD_FILES)):
                return faults[first]
        return None

    def _replace(self, period: int) -> None:
        provider = self._provider
        old = self._cache.entry(period)
        scratch = self._cache.scratch(period)

        def download() -> tuple[Contents, list[Stamp]] | None:
            stamps = provider.retrieve(self._client, period, scratch)
            return None if stamps is None else (provider.inspect(scratch, period), stamps)

        known_gap = period in self._cache.record.gaps
        new = self._client.persist(download, once=known_gap, wait_if_damaged=provider.rewrites_in_place)
        if new is None:
            return
        contents, stamps = new
        lost = set(old.contents.months) - set(contents.months) if old else set()
        if lost:
            raise BadFileError(
                f"the new {scratch.name} has lost {month_text(min(lost))} (delete the cached file to accept it)"
            )
        # One quantity must not be spliced onto another, such as two reductions to sea level.
        oldest = next(map(self._cache.path, self._cache.entries()), scratch)
        if provider.quantity(scratch) != provider.quantity(oldest):
            raise BadFileError(f"{scratch.name} holds another quantity than the other months")
        if self._cache.admit(period, contents, stamps):
            self._revised.add(period)

    def _why_missing(self, month: int) -> str:
        return self._faults.get(month, f"{month_text(month)} is missing")

    def _conclude(self, since: int, until: int | None) -> tuple[Span, str | None]:
        """Find the usable span, and note in the cache's record where the provider's data begins, ends and has gaps."""
        longest_gap = self._provider.longest_gap
        record = self._cache.record
        span = self._cache.span(lambda missing: len(missing) <= longest_gap)
        faults = [self._faults[period] for period in sorted(self._faults)]
        if span is None or min(self._faults, default=span.periods[0]) < span.periods[0] - longest_gap:
            raise ProviderError(faults[0])
        newest = max(entry.contents.months[-1] for entry in self._cache.entries().values())
        if newest > span.last:
            fault = self._why_missing(span.last + 1)
            if newest - span.last > _LOOK_AHEAD:
                raise ProviderError(f"{fault} (set download.since to a later month to do without it)")
            faults.insert(0, fault)
        gaps = sorted([*span.gaps, *(period for period in self._faults if period < span.periods[0])])
        record.gaps = gaps + [month for month in record.gaps if month not in self._periods]
        # The first gap and the first other fault are both told, so that an old gap hides no new trouble.
        gap_faults = [self._why_missing(month) for month in gaps]
        other_faults = [fault for fault in faults if fault not in gap_faults]
        told = gap_faults[:1] + other_faults[:1]
        if self._provider.step and span.first > since:
            record.begins = span.first
            told = told or [f"it has nothing before {month_text(span.first)} (download.since asks for more)"]
        elif record.begins is not None and span.first < record.begins:
            record.begins = None
        if until is None or span.last < until:
            record.ends = span.last
        return span, "; ".join(told) or None
