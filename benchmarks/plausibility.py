"""The margins of the check of each month: how far real months stand out, and how far broken ones do.

    python benchmarks/plausibility.py FIELD=PATH ...

The sample is always measured. Each record is judged whole, in pieces of 15 years, in the tropical Pacific alone and as
anomalies; the largest ratio is printed. Then each of 24 months is broken in turn, and the smallest is printed. A ratio
is a measure over its usual size, for the mean, the pattern and the rms. The last line gives the cost of the check.
"""

import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from pipeline.config.base import Box
from pipeline.config.data import FieldSource
from pipeline.io.field import read_field
from pipeline.preprocess.boxes import cut
from pipeline.preprocess.plausibility import BROKEN, DOUBTFUL, judge
from pipeline.preprocess.regrid import coarsen
from pipeline.sources.local import local_files

DOMAIN = Box(south=-45, north=45)
PACIFIC = Box(south=-20, north=20, west=120, east=290)
PIECE = 180


def anomalies(array: xr.DataArray) -> xr.DataArray:
    """Subtract the annual cycle."""
    by_month = array.groupby("time.month")
    return (by_month - by_month.mean()).drop_vars("month").assign_attrs(array.attrs)


def real_forms(array: xr.DataArray) -> Iterator[xr.DataArray]:
    """Yield a record as different users would give it."""
    for form in (array, cut(array, PACIFIC), anomalies(array)):
        yield form
        yield from (form[start : start + PIECE] for start in range(60, len(form) - PIECE, 60))


def stronger_1997(array: xr.DataArray) -> xr.DataArray:
    """Make the anomalies of 1997 half as large again."""
    return (array + 0.5 * anomalies(array).where(array.time.dt.year == 1997, 0)).assign_attrs(array.attrs)


def least_seen(array: xr.DataArray, spoil: Callable[[xr.DataArray], xr.DataArray]) -> str:
    """Spoil each of the last 24 months in turn. Give the ratios of the one that stands out least."""
    array = array[-PIECE:]
    spoilt = spoil(array)
    ends = range(len(array) - 24, len(array))
    ratios = np.array([judge(xr.concat([array[:end], spoilt[[end]]], "time")).ratios[-1] for end in ends])
    return text(ratios[(ratios / BROKEN).max(axis=1).argmin()])


def text(ratios: np.ndarray) -> str:
    """Write one ratio for each measure."""
    return ", ".join(f"{ratio:.1f}" for ratio in ratios)


def report(name: str, array: xr.DataArray) -> None:
    """Print a record's margins."""
    real = np.nanmax([np.nanmax(judge(form).ratios, axis=0) for form in real_forms(array)], axis=0)
    print(f"{name}\n  real months                {text(real)}")
    print(f"  1997 half as large again   {text(np.nanmax(judge(stronger_1997(array)).ratios, axis=0))}")
    print(f"  sign turned                {least_seen(array, lambda each: -each)}")
    print(f"  anomalies after totals     {least_seen(array, anomalies)}")
    if array.attrs["units"] == "m":
        print(f"  5 cm higher                {least_seen(array, lambda each: each + 0.05)}")


def main() -> None:
    """Measure the sample, and the records on the command line."""
    records = [(field, str(local_files(field, FieldSource(source="sample"))[0])) for field in ("sst", "wind")]
    records += [(field, path) for field, _, path in (word.partition("=") for word in sys.argv[1:])]
    print(f"Doubtful above {text(DOUBTFUL)}; broken above {text(BROKEN)}")
    reading = checking = 0.0
    for field, path in records:
        start = time.process_time()
        arrays = [coarsen(array, 2, 2).load() for array in read_field(path, field, domain=DOMAIN).values()]
        reading += time.process_time() - start
        for array in arrays:
            start = time.process_time()
            judge(array)
            checking += time.process_time() - start
            report(f"{array.name} in {path}", array)
    print(f"Reading took {reading:.2f} s of CPU and the check {checking:.2f} s: {reading / checking:.1f}")


if __name__ == "__main__":
    main()
