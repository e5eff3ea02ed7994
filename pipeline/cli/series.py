"""``ninocast series``: forecast any one series."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.errors import InputError
from pipeline.files import atomic, write_text
from pipeline.series import MOST_VALUES

if TYPE_CHECKING:
    from pipeline.series.combination import SeriesForecast
    from pipeline.series.reading.timeline import EvenSeries

_LONGEST_HORIZON = 10_000
_LARGEST_SHIFT = 99_999
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_FILES = ("series_forecast.csv", "series_errors.csv", "formula.txt", "series_forecast.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a CSV, NetCDF or NOAA text file")
    add("--horizon", type=int, default=12, metavar="N", help="steps of the series to forecast (default: 12)")
    add("--output", type=Path, metavar="DIR", help="also write the forecast, its errors, formulas and a figure here")
    add("--column", metavar="NAME", help="the series' name or number, where the file holds several")
    add("--seed", type=int, default=0, metavar="N", help="seed of the genetic programming (default: 0)")
    add = parser.add_argument_group("where a file is ambiguous").add_argument
    add("--time", metavar="NAME", help="the column or variable that dates the rows, by its name or position")
    add("--first-year", type=int, metavar="YEAR", help="the year of the earliest date, where years have two digits")
    add("--shift-months", type=int, default=0, metavar="N", help="months to add to every date of a monthly series")
    add("--missing", action="append", default=[], metavar="CODE", help="marks a gap, in place of -999 and the like")
    add("--decimal", choices=_MARKS, metavar="{point,comma}", help="the decimal mark")
    add("--dates", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode (default: cp1252)")
    add("--undated", action="store_true", help="take the rows as evenly spaced, whatever their times")


def _check(args: argparse.Namespace) -> None:
    if not 1 <= args.horizon <= _LONGEST_HORIZON:
        raise InputError(f"--horizon is {args.horizon}. Give a number of steps from 1 to {_LONGEST_HORIZON}.")
    if not 0 <= args.seed < 2**32:
        raise InputError(f"--seed is {args.seed}. Give a number from 0 to {2**32 - 1}.")
    if abs(args.shift_months) > _LARGEST_SHIFT:
        raise InputError(f"--shift-months is {args.shift_months}. Give at most {_LARGEST_SHIFT} either way.")
    if args.first_year is not None and not 0 <= args.first_year <= 9999:
        raise InputError(f"--first-year is {args.first_year}. Give a year from 0 to 9999.")
    if args.output and args.output.exists() and not args.output.is_dir():
        raise InputError(f"--output {args.output} is a file. Name a folder.")
    if args.output and any((args.output / name).resolve() == args.file.resolve() for name in _FILES):
        raise InputError(f"--output {args.output} would overwrite {args.file}. Name another folder.")


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _write(folder: Path, table: str, series: "EvenSeries", result: "SeriesForecast") -> None:
    from pipeline.series.formulas import formula_text
    from pipeline.series.plot import figure
    from pipeline.series.scores import error_csv

    for name, text in zip(_FILES, (table, error_csv(result), formula_text(series, result)), strict=False):
        write_text(folder / name, text)
    with atomic(folder / _FILES[-1]) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure(series, result).savefig(scratch, format="png")
    _say(f"Wrote {', '.join(_FILES)} in {folder}.")


def run(args: argparse.Namespace) -> None:
    """Print the forecast as CSV, and all else on standard error."""
    import numpy as np

    from pipeline.series.reading.reader import read_series
    from pipeline.series.reading.source import Source

    _check(args)
    options = ("column", "missing", "dates", "encoding", "undated", "time", "first_year", "shift_months")
    source = Source(args.file, decimal=_MARKS.get(args.decimal), **{name: getattr(args, name) for name in options})
    series = read_series(source, latest=MOST_VALUES)
    length = len(series.values)
    gaps = np.isnan(series.values).sum()
    first, last = series.timeline.labels(np.array([0, length - 1]))
    for note in source.notes:
        _say(note)
    missing = f", and {gaps} missing" if gaps else ""
    _say(f"Read {series.name!r}: {length - gaps} values, {first} to {last}{missing}.")

    from pipeline.series.combination import forecast_series
    from pipeline.series.scores import error_table

    try:
        result = forecast_series(series.values, args.horizon, series.timeline.cycles, args.seed)
    except InputError as error:
        raise source.fault(str(error)) from error
    if result.first:
        _say(f"The models read the record from {series.timeline.labels(np.array([result.first]))[0]} on.")
    _say(error_table(series, result))
    times = series.timeline.labels(length + np.arange(args.horizon))
    table = "time,forecast\n" + "".join(f"{t},{value:.10g}\n" for t, value in zip(times, result.values, strict=True))
    if args.output:
        _write(args.output, table, series, result)
    sys.stdout.write(table)
