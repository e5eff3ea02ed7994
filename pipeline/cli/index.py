"""``ninocast index``: a box mean from field files, as CSV."""

from __future__ import annotations

import argparse
import math
import re
import sys
from typing import TYPE_CHECKING

from pipeline.errors import InputError

if TYPE_CHECKING:
    from pipeline.config.base import Box

_BASE = (1991, 2020)
# With fewer, some calendar month would be its own mean, and its anomaly zero.
_FEWEST_MONTHS = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="NetCDF or GRIB files, Zarr stores or folders")
    parser.add_argument(
        "--region",
        default="nino34",
        help="nino12, nino3, nino34 (the default), nino4, or SOUTH,NORTH,WEST,EAST in degrees north and east",
    )
    parser.add_argument("--variable", metavar="NAME", help="the variable to read, where the files hold several")
    parser.add_argument("--raw", action="store_true", help="print values in °C, hPa, m/s or m, not anomalies")
    # Otherwise argparse takes the box -5,5,190,240 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def run(args: argparse.Namespace) -> None:
    """Print ``time,value`` on standard output, and the base period on standard error."""
    from pipeline.io.field import read_field, require_record
    from pipeline.months import month_text, to_months
    from pipeline.preprocess.anomalies import anomalies
    from pipeline.preprocess.boxes import box_mean, check_covered, check_sea

    box = _region(args.region)
    field = read_field(args.files, variable=args.variable, domain=box)
    array, *others = field.values()
    if others:
        raise InputError(
            f"{field.attrs['files']} holds both components of the wind. Choose one with "
            f"--variable {' or --variable '.join(each.attrs['original_name'] for each in field.values())}."
        )
    if not args.raw:
        require_record(field, _FEWEST_MONTHS, "an index of anomalies (without --raw)")
    check_covered(array, box)
    series = box_mean(array, box).compute(scheduler="threads", num_workers=2).astype(float)
    check_sea(series, box)
    months = to_months(series["time"].values)
    if not args.raw:
        base, period = _base(int(months[0]), int(months[-1]))
        print(f"Anomalies are against {period}.", file=sys.stderr)
        series = anomalies(series, base)
    print("time,value")
    for month, value in zip(months, series.values, strict=True):
        print(f"{month_text(month)},{'' if math.isnan(value) else format(value, 'z.4f')}")


def _region(text: str) -> Box:
    """Read a region's name as people write it (Niño 3.4), or its edges."""
    from pipeline.config.base import NINO_BOXES, Box, suggestion

    if "," not in text:
        name = re.sub(r"[^a-z\d]", "", text.lower().replace("ñ", "n"))
        if name not in NINO_BOXES:
            hint = suggestion(name, list(NINO_BOXES))
            raise InputError(f"There is no region '{text}'; {hint} (or give SOUTH,NORTH,WEST,EAST)")
        return NINO_BOXES[name]
    try:
        south, north, west, east = map(float, text.split(","))
        return Box(south=south, north=north, west=west, east=east)
    except ValueError as error:
        raise InputError(
            f"'{text}' is not a box. Write SOUTH,NORTH,WEST,EAST, with latitudes from -90 to 90, south first, "
            "and longitudes from -180 to 360, such as -5,5,190,240."
        ) from error


def _base(first: int, last: int) -> tuple[tuple[int, int], str]:
    """Choose the base years for a record of months `first` to `last`, and word the choice."""
    start, end = (first + 11) // 12, (last - 11) // 12
    if start <= _BASE[0] and end >= _BASE[1]:
        return _BASE, f"{_BASE[0]}-{_BASE[1]}"
    if end - start >= 29:
        return (end - 29, end), f"{end - 29}-{end}, the last 30 whole years"
    return (first // 12, last // 12), f"the whole record, {first // 12}-{last // 12}"
