"""Reading a series file: tell its format, choose one of its series, and make that evenly spaced."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from pipeline.series.reading import columns
from pipeline.series.reading.cells import read_rows
from pipeline.series.reading.choice import chosen_column
from pipeline.series.reading.source import Column, Source
from pipeline.series.reading.tables import find_tables
from pipeline.series.reading.textfile import MOST_BYTES, TextFile
from pipeline.series.reading.timeline import EvenSeries, evenly_spaced, shifted

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def _text_column(file: TextFile, source: Source, rows: int | None) -> Column:
    """Read the chosen series from at least the latest `rows` rows of a text file, or from all if that is None."""
    noted = len(source.notes)
    excerpt = file.excerpt(rows)
    tables = find_tables(read_rows(excerpt.text, source), source)
    column = chosen_column([offer for table in tables for offer in columns.offered(table, source)], source)
    if newest := excerpt.newest_end(column):
        return newest
    source.notes[noted:] = ["The rows are not in order of time, so all of them had to be read."]
    return _text_column(file, source, None)


def _netcdf_column(source: Source, rows: int | None) -> Column:
    # Imported here, because xarray takes longer to load than most text files take to read.
    from pipeline.series.reading import netcdf

    with netcdf.opened(source) as dataset:
        return chosen_column(netcdf.offered(dataset, source, rows), source)


def _latest_part(read: Callable[[int | None], Column], latest: int | None, source: Source) -> Column:
    """Read more and more of the latest rows, until they hold `latest` values or are the whole file."""
    if latest is None:
        return read(None)
    noted = len(source.notes)
    rows = latest + latest // 3
    column = read(rows)
    while column.unread and np.isfinite(column.values).sum() < latest:
        del source.notes[noted:]
        rows *= 3
        column = read(rows)
    if column.unread:
        source.notes.append(
            f"Left out the oldest {column.unread:,} rows, as only the latest {latest:,} values are used."
        )
    return column


def _check_sizes(column: Column, source: Source) -> None:
    """Refuse a value whose square would overflow, and point to one that would swamp a least-squares fit."""
    for row in np.flatnonzero(np.abs(column.values) > 1e100)[:1]:
        raise source.fault(f"{column.values[row]:g} is too large. Mend it, or rescale the series.", column.line(row))
    if np.isfinite(column.values).sum() >= 20:
        low, middle, high = np.nanquantile(column.values, (0.05, 0.5, 0.95), method="nearest")
        row = np.nanargmax(np.abs(column.values - middle))
        if abs(column.values[row] - middle) > 20 * (high - low) > 0:
            value = f"{column.values[row]:.10g}"
            source.notes.append(f"{value} lies far from the other values. If it marks a gap, give --missing={value}.")


def is_netcdf(path: Path) -> bool:
    """Tell whether a file begins as NetCDF does."""
    with path.open("rb") as file:
        return file.read(4) in _NETCDF


def _reader_for(file: IO[bytes], source: Source) -> Callable[[int | None], Column]:
    if not file.seekable():  # A pipe can be read only once.
        file = io.BytesIO(file.read(MOST_BYTES + 1))
    start = file.read(4)
    file.seek(0)
    if start in _NETCDF:
        return partial(_netcdf_column, source)
    return partial(_text_column, TextFile(file, source), source)


def read_series(source: Source, latest: int | None = None) -> EvenSeries:
    """Read one series, and add to the source's notes whatever had to be chosen.

    Parameters
    ----------
    latest
        How many of the latest values the caller needs, if not all. Older rows of a long file are then left out.
    """
    try:
        with source.path.open("rb") as file:
            column = _latest_part(_reader_for(file, source), latest, source)
    except OSError as error:
        raise source.fault(f"it cannot be read ({error.strerror}). Check its name and permissions.") from error
    _check_sizes(column, source)
    return shifted(evenly_spaced(column, source), source)
