"""Getting a field's files from its provider, or from the cache when the provider fails."""

import math
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from pipeline.config.data import FieldSource
from pipeline.config.download import Download
from pipeline.errors import InputError
from pipeline.months import to_months
from pipeline.sources import noaa
from pipeline.sources.cache import Cache, Span, locked
from pipeline.sources.client import Client
from pipeline.sources.core import Core
from pipeline.sources.era5 import Era5
from pipeline.sources.faults import ProviderError
from pipeline.sources.local import local_files
from pipeline.sources.provider import Provider
from pipeline.sources.update import Update

_PROVIDERS: dict[str, type[Provider]] = {
    "ersst": noaa.Ersst,
    "ersst_ncei": noaa.ErsstNcei,
    "core": Core,
    "era5": Era5,
    "ncep_r1": noaa.Reanalysis1,
    "godas": noaa.Godas,
    "godas_stress": noaa.GodasStress,
    "pmel": noaa.Pmel,
    "precl": noaa.Precl,
    "gpcp": noaa.Gpcp,
}
# What the providers of `pipeline.config.impacts.TARGET_SOURCES` give, in the place of a field's name.
RAINFALL = "rainfall"


@dataclass(frozen=True)
class Fetched:
    """A field's files, and what is known about them."""

    files: list[Path]
    """The files, in order of time."""
    provider: str
    """The provider's name."""
    warning: str | None = None
    """What the user should be told."""
    last: int | None = None
    """The last month of a provider's files, numbered as in `pipeline.months`; None for local files."""
    after_gaps: tuple[Path, ...] = ()
    """The files with which the record goes on after missing months."""
    ended: bool = False
    """Whether the product has ended with the month `last`, so that no later one is awaited."""


def make_provider(field: str, source: FieldSource, download: Download) -> Provider:
    """Return the provider that a field's config names."""
    return _PROVIDERS[str(source.source)](str(source.source), field, download)


def fetch(field: str, source: FieldSource, download: Download, until: str | None = None) -> Fetched:
    """Check a field's provider, and fetch what is new or revised. Unchanged files keep their modification time.

    Parameters
    ----------
    field
        ``sst``, ``slp``, ``wind``, ``heat`` or `RAINFALL`.
    source, download
        The field's part of the config's ``data``, and its ``download``. Local files and the sample are only listed.
    until
        The last month that is needed, as ``YYYY-MM``. A file that holds it may hold later months too.

    Raises
    ------
    InputError
        If the provider fails and the cache holds no finished download of those months.
    """
    if source.is_local:
        return Fetched(local_files(field, source), "the sample" if source.path is None else "local files")
    provider = make_provider(field, source, download)
    last = None if until is None else int(to_months(until))
    cache = Cache(provider, last)
    span: Span | None
    alternative = provider.alternative and f" {provider.alternative}"
    try:
        span, fault = _update(provider, cache, last)
    except ProviderError as error:
        span = _finished_span(provider, cache, last)
        fault = str(error)
    except OSError as error:
        cache.load()
        span = _finished_span(provider, cache, last)
        fault = f"{cache.folder} cannot be written to ({error.strerror}; free some space, or change download.cache)"
        alternative = ""
    if span is None:
        again = "continues from the files fetched so far" if cache.record.files else "asks for it again"
        raise InputError(
            f"Cannot get {provider.label}: {fault}. The next run {again}. You can also {provider.instead}.{alternative}"
        )
    warning = fault and f"{provider.label}: {fault}. Using the cached files, {span}.{alternative}"
    after_gaps = tuple(cache.path(period) for period in span.periods if period - 1 in span.gaps)
    files = [cache.path(period) for period in span.periods]
    return Fetched(files, provider.name, warning, span.last, after_gaps, ended=span.last == provider.end)


def _update(provider: Provider, cache: Cache, until: int | None) -> tuple[Span, str | None]:
    with locked(cache.folder), closing(Client(provider.settings, provider.label)) as client:
        cache.load()
        try:
            return Update(provider, cache, client).run(until)
        finally:
            with suppress(OSError):  # The files are good without it; the next run opens them again.
                cache.save()


def _finished_span(provider: Provider, cache: Cache, until: int | None) -> Span | None:
    """Return the cached span if it is complete, and otherwise None.

    It is complete if it covers the months asked for, or as many of them as the provider had when last checked.
    """
    record = cache.record
    span = cache.span(lambda missing: set(missing) <= set(record.gaps))
    if span is None or provider.step is None:
        return span
    reaches_start = span.first <= max(provider.since, record.begins or 0)
    reaches_end = span.last >= min(until or math.inf, record.ends or math.inf)
    return span if reaches_start and reaches_end else None
