"""``ninocast check``: ask each configured provider for its newest month, and say what to do about any that fails."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from pipeline.cli.settings import add_config_arguments, read_settings
from pipeline.config.data import SOURCES, FieldSource
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.months import month_text, to_months
from pipeline.report.words import counted
from pipeline.sources import freshness
from pipeline.sources.cpc import fetch_issues
from pipeline.sources.faults import ProviderError
from pipeline.sources.fetch import RAINFALL, make_provider
from pipeline.sources.local import local_files
from pipeline.sources.newest import newest_month
from pipeline.sources.nmme import MODELS, posted_models
from pipeline.text import listed

_FAILS = "FAILS"


class _Row(NamedTuple):
    """A line of the table, and the sentences to print below it."""

    field: str
    source: str
    state: str
    newest: int | None = None
    advice: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_config_arguments(parser)


def _check(config: Config, field: str) -> _Row:
    source = config.sources[field]
    if source.is_local:
        row = partial(_Row, field, "sample" if source.path is None else "local files")
        try:
            return row(f"{len(local_files(field, source))} found, not opened")
        except InputError as error:
            return row(_FAILS, advice=str(error))
    provider = make_provider(field, source, config.download)
    row = partial(_Row, field, f"{source.source}, {provider.name}")
    others = " or ".join(name for name in SOURCES[field] if name not in (source.source, "sample"))
    instead = provider.alternative or f"You can also set data.{field}.source to {others}, or give data.{field}.path."
    try:
        month, later_fault = newest_month(provider)
    except (InputError, ProviderError) as error:
        stops = field == "sst" or config.download.require_all
        outcome = "stops" if stops else f"goes on without {field}"
        return row(
            _FAILS,
            advice=f"{str(error).rstrip('.')}. Unless it has cached files, a run {outcome}. Try again later. {instead}",
        )
    if field == "sst" and config.until is None and freshness.is_stale(month, freshness.this_month()):
        advice = f"The SST is out of date, so a forecast would start from {month_text(month)}, not today. {instead}"
        return row("OUT OF DATE", month, advice)
    return row("works", month, f"A newer file cannot be used: {later_fault}." if later_fault else "")


def _check_official(config: Config) -> _Row:
    listing = fetch_issues(config.download.model_copy(update={"retries": 0}))
    fault = listing.get("absent", "")
    advice = fault and f"{fault} That costs a run only the comparison. Check download.cpc_url, or set official to null."
    issued = max((issue["init"] + 1 for issue in listing["issues"].values()), default=None)
    return _Row("official", "cpc, NOAA CPC (ENSO outlook)", _FAILS if fault else "works", issued, advice)


def _check_nmme(config: Config) -> _Row:
    row = partial(_Row, "outside", "nmme, NOAA CPC (dynamical models)")
    download = config.download.model_copy(update={"retries": 0})
    newest = int(to_months(config.until)) + 1 if config.until else freshness.this_month()
    fault = f"It has no file of {month_text(newest - 1)} or {month_text(newest)}"
    try:
        # A month's forecasts are posted about a week into it.
        for month in (newest, newest - 1):
            if models := posted_models(download, month - 1):
                lacking = [model for model in MODELS if model not in models]
                return row("works", month, f"That month lacks {listed(lacking)}." if lacking else "")
    except ProviderError as error:
        fault = str(error).rstrip(".")
    remedy = "Check download.nmme_url, or set outside.nmme to null."
    return row(_FAILS, advice=f"{fault}. That costs a run only the comparison. {remedy}")


def _check_target(config: Config, source: str) -> _Row:
    provider = make_provider(RAINFALL, FieldSource(source=source), config.download)
    row = partial(_Row, "impacts", f"{source}, {provider.name}")
    try:
        return row("works", newest_month(provider)[0])
    except (InputError, ProviderError) as error:
        fault = str(error).rstrip(".")
        return row(_FAILS, advice=f"{fault}. That costs a run only its own section. You can also {provider.instead}.")


def _with_lag(config: Config, row: _Row, sst: _Row) -> _Row:
    """Add advice if a field trails SST by more months than the forecast allows for."""
    if row.newest is None or sst.newest is None or config.until is not None:
        return row
    lag = sst.newest - row.newest
    latency = config.sources[row.field].months_late
    if lag <= latency:
        return row
    advice = (
        f"It ends {counted(lag, 'month')} before SST, where data.{row.field}.latency expects {latency}. "
        "If that lasts, raise the latency or choose another source."
    )
    return row._replace(advice=f"{row.advice} {advice}".strip())


def _table(rows: list[_Row]) -> str:
    cells = [("Field", "Source", "Newest month", "State")]
    cells += [(row.field, row.source, month_text(row.newest) if row.newest else "-", row.state) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def run(args: argparse.Namespace) -> int:
    """Print the table and the advice. Return 1 if any source fails."""
    if not args.directory.is_dir():
        raise InputError(f"{args.directory} is not a folder. Check the path, or make it with `ninocast init`.")
    config, _ = read_settings(args.config, args.directory.resolve())
    with ThreadPoolExecutor() as pool:
        official = pool.map(_check_official, [config] if config.official else [])
        nmme = pool.map(_check_nmme, [config] if config.asks_nmme else [])
        targets = pool.map(partial(_check_target, config), config.target_sources)
        sst, *others = pool.map(partial(_check, config), config.sources)
    rows = [sst, *(_with_lag(config, row, sst) for row in others), *targets, *official, *nmme]
    print(_table(rows))
    for row in rows:
        if row.advice:
            print(f"\n{row.field}: {row.advice}")
    return int(any(row.state == _FAILS for row in rows))
