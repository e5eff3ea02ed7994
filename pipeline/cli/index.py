"""``ninocast index``: a box mean from field files, as CSV."""

from __future__ import annotations

import argparse
import math
import re
import sys
from itertools import compress
from typing import TYPE_CHECKING

from pipeline.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from pipeline.config.base import Box
    from pipeline.io.field.reader import OpenField

_BASE = (1991, 2020)
# With fewer, some calendar month would be its own mean, and its anomaly zero.
_FEWEST_MONTHS = 24
# Anomalies take two passes over the box. Up to this many values (200 MB), it is held in memory between them.
_MOST_HELD = 50_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="NetCDF or GRIB files, Zarr stores or folders")
    parser.add_argument(
        "--region",
        default="nino34",
        help="nino12, nino3, nino34 (the default), nino4, or SOUTH,NORTH,WEST,EAST in degrees north and east",
    )
    parser.add_argument("--variable", metavar="NAME", help="the variable to read, where the files hold several")
    parser.add_argument("--units", help="the units in the files, where their own label is absent or wrong")
    parser.add_argument(
        "--select",
        action="append",
        default=[],
        type=_selection,
        metavar="DIMENSION=VALUE",
        help="the one level, ensemble member or lead to read, such as level=850; may be repeated",
    )
    parser.add_argument(
        "--shift-months",
        type=_shift,
        metavar="N",
        help="months to add to every date: -1 for files without time bounds that stamp a mean with its month's end",
    )
    parser.add_argument("--raw", action="store_true", help="print values in °C, hPa, m/s, N/m² or m, not anomalies")
    # Otherwise argparse takes the box -5,5,190,240 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _selection(text: str) -> tuple[str, str]:
    dim, _, value = (word.strip() for word in text.partition("="))
    if not dim or not value:
        raise argparse.ArgumentTypeError(f"write DIMENSION=VALUE, such as level=850, not '{text}'")
    return dim, value


def _shift(text: str) -> int:
    if not re.fullmatch(r"[+-]?\d{1,5}", text):
        raise argparse.ArgumentTypeError(f"give a whole number of months, such as -1, not '{text}'")
    return int(text)


def run(args: argparse.Namespace) -> None:
    """Print ``time,value`` on standard output, and the choices made on standard error."""
    from pipeline.io.field.reader import open_field, require_record
    from pipeline.months import month_text, to_months
    from pipeline.preprocess.boxes import box_mean, check_covered, check_sea

    box = _region(args.region)
    reading = {"select": dict(args.select), "shift_months": args.shift_months}
    opened = open_field(args.files, None, box, args.variable, args.units, **reading)
    field = opened.dataset
    array, *others = field.values()
    if others:
        raise InputError(
            f"{field.attrs['files']} holds both components of the wind. Choose one with "
            f"--variable {' or --variable '.join(each.attrs['original_name'] for each in field.values())}."
        )
    if not args.raw:
        require_record(field, _FEWEST_MONTHS, "an index of anomalies (without --raw)")
    check_covered(array, box)
    cells = opened.for_box_means(box)
    months = to_months(array["time"].values)
    if not args.raw:
        base, period = _base(int(months[0]), int(months[-1]))
        print(f"Anomalies are against {period}.", file=sys.stderr)
        cells = _cell_anomalies(cells, base, box)
    series = box_mean(cells, box).compute(scheduler="threads", num_workers=2)
    check_sea(series, box)
    _warn_of_broken_months(series, opened)
    print("time,value")
    for month, value in zip(months, series.values.tolist(), strict=True):
        print(f"{month_text(month)},{'' if math.isnan(value) else format(value, 'z.4f')}")


def _warn_of_broken_months(series: xr.DataArray, opened: OpenField) -> None:
    """Check the (time,) index of a field that ninocast knows. Another, such as rain, may jump by its nature."""
    from pipeline.io.field.names import FIELD_OF
    from pipeline.preprocess.clean import origins_of
    from pipeline.preprocess.screening import Screening, sound_months

    ((name, origins),) = origins_of(opened).items()
    known = series.notnull().values
    if name in FIELD_OF and known.any():
        cell = series[known].expand_dims(lat=[0], lon=[0]).transpose("time", ...)
        cell.attrs["units"] = opened.dataset[name].attrs["units"]
        kept = list(compress(origins, known))
        sound_months(cell.to_dataset(name=name), {name: kept}, Screening(overruled=True))


def _cell_anomalies(cells: xr.DataArray, base: tuple[int, int], box: Box) -> xr.DataArray:
    """Subtract each cell's own mean for the calendar month, lazily.

    This comes before the box mean, or a month that lacks the box's cold cells would look warm.
    """
    from dask.base import compute

    from pipeline.io.cells import box_text
    from pipeline.months import to_months

    if cells.size <= _MOST_HELD:
        cells = cells.persist(scheduler="threads", num_workers=2)
    years, calendar = divmod(to_months(cells["time"].values), 12)
    cells = cells.assign_coords(month=("time", calendar))
    by_month = cells[(years >= base[0]) & (years <= base[1])].groupby("month")
    totals, counts = compute(by_month.sum(dtype=float), by_month.count(), scheduler="threads", num_workers=2)
    if counts.max() < 2:
        raise InputError(
            f"{cells.attrs['files']}: the box {box_text(box)} holds only land or missing values in the base period, "
            f"{base[0]}-{base[1]}. Choose a box over the sea, or give --raw."
        )
    # A cell with one value for a calendar month would get an anomaly of zero, and pull the index towards zero. Leave it
    # out.
    normal = (totals / counts.where(counts >= 2)).astype("f4")
    return (cells.groupby("month") - normal).assign_attrs(cells.attrs)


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
    """Choose the base years for a record of months `first` to `last`, and describe them in words."""
    # The first and the last whole year.
    start = (first + 11) // 12
    end = (last - 11) // 12
    if start <= _BASE[0] and end >= _BASE[1]:
        return _BASE, f"{_BASE[0]}-{_BASE[1]}"
    if end - start >= 29:
        return (end - 29, end), f"{end - 29}-{end}, the last 30 whole years"
    return (first // 12, last // 12), f"the whole record, {first // 12}-{last // 12}"
