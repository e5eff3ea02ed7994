"""A large field from file to EEOFs: its memory, its scaling, and its reading against bare netCDF4.

The field is synthetic SST, global at 0.25°, 40 years of months (2 GB), with latitude descending, longitude from -180
and a fill value over land. It is written to a temporary folder (set TMPDIR to choose the disk), which is removed.

1. File to EEOFs, as the workflow does it: read 45°S-45°N, take the Niño and tropical means, coarsen to 2°, subtract
   the annual cycle and fit 7 EEOFs. This is run on the whole record and on a file a tenth as long.
2. Reading alone: the same latitudes into memory by `read_field`, and by slicing the variable in netCDF4 with its
   defaults, which masks the fill value but neither reorders nor checks anything. Each is the best of a few runs.

Every measurement has a fresh process, and its time leaves out imports. The file has just been written, so all read it
from the page cache where there is room. Before either reader is timed, its process fills and frees as much memory as
they need: a virtual machine can take longer to hand out memory for the first time than the reading itself takes.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from pipeline.config.base import NINO_BOXES, TROPICS, Box
from pipeline.features import EEOF
from pipeline.io.field import read_field
from pipeline.preprocess.anomalies import anomalies
from pipeline.preprocess.clean import clean_field

DOMAIN = Box(south=-45, north=45)
FIRST_YEAR = 1981
THREADS = 2


class Cost(NamedTuple):
    """What a piece of work took."""

    seconds: float
    cpu_seconds: float
    peak_gb: float


def write_field(path: Path, months: int) -> None:
    """Write a warm tropics with an oscillation, noise and some land, a month at a time."""
    lat, lon = np.arange(89.875, -90, -0.25), np.arange(-179.875, 180, 0.25)
    y, x = np.radians(lat)[:, None], np.radians(lon)
    mean = (29 * np.cos(y) ** 2 + 0 * x).astype("f4")
    pattern = (np.exp(-((y / 0.15) ** 2)) * np.sin(x)).astype("f4")
    land = np.sin(3 * x) * np.cos(2 * y) > 0.75
    land[np.abs(lat) < 11] = False
    noise = np.random.default_rng(0).normal(scale=0.3, size=mean.shape).astype("f4")
    with netCDF4.Dataset(path, "w") as file:
        for name, values in {"time": np.arange(months) + 0.5, "lat": lat, "lon": lon}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = f"months since {FIRST_YEAR}-01-01"
        sst = file.createVariable("sst", "f4", ("time", "lat", "lon"), fill_value=-999, chunksizes=(1, *mean.shape))
        sst.units = "degC"
        for month in range(months):
            values = mean + np.float32(np.sin(month / 7)) * pattern + np.roll(noise, 37 * month, axis=1)
            sst[month] = np.where(land, np.float32(-999), values)


def to_eeofs(path: Path) -> None:
    """Go from the file to fitted EEOFs."""
    boxes = NINO_BOXES | {"tropics": TROPICS}
    sst = clean_field(path, "sst", domain=DOMAIN, step=2, boxes=boxes, threads=THREADS)["sst"]
    weights = np.repeat(np.sqrt(np.cos(np.radians(sst["lat"].values))), sst.sizes["lon"])
    EEOF(7, weights=weights).fit(anomalies(sst, (FIRST_YEAR, FIRST_YEAR + 29)).values.reshape(len(sst), -1))


def read_ours(path: Path) -> None:
    """Load the domain in the clean form."""
    read_field(path, domain=DOMAIN).load(num_workers=THREADS)


def read_bare(path: Path) -> None:
    """Load the domain as it is stored."""
    with netCDF4.Dataset(path) as file:
        rows = np.flatnonzero(np.abs(file["lat"][:]) <= DOMAIN.north)
        file["sst"][:, rows[0] : rows[-1] + 1]


def _timed(work: Callable[[Path], None], path: Path, warm_bytes: int) -> Cost:
    np.ones(warm_bytes, np.uint8)
    start, cpu_start = time.perf_counter(), time.process_time()
    work(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, time.process_time() - cpu_start, peak / 1e9)


def measure(work: Callable[[Path], None], path: Path, warm_bytes: int = 0) -> Cost:
    """Do some work in a fresh process."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_timed, work, path, warm_bytes).result()


def main() -> None:
    """Run the comparisons, and print them."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, default=40, help="length of the record (at least 10)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each reader")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sst.nc"
        sizes, times = [], []
        for months in (12 * args.years // 10, 12 * args.years):
            write_field(path, months)
            seconds, _, peak = measure(to_eeofs, path)
            sizes.append(path.stat().st_size / 1e9)
            times.append(seconds)
            print(f"synthetic, {months} months, {sizes[-1]:.2f} GB: file to EEOFs in {seconds:.2f} s and {peak:.2f} GB")
        print(f"{sizes[1] / sizes[0]:.1f} times the data took {times[1] / times[0]:.1f} times as long")
        room = int(1.25 * path.stat().st_size)
        runs = [[measure(read, path, room) for read in (read_bare, read_ours)] for _ in range(args.repeats)]
    (bare, bare_cpu, _), (ours, ours_cpu, _) = np.min(runs, axis=0)
    print(f"reading, CPU time: netCDF4 {bare_cpu:.2f} s, ninocast {ours_cpu:.2f} s on {THREADS} threads")
    print(f"reading 45°S-45°N: netCDF4 {bare:.2f} s, ninocast {ours:.2f} s; netCDF4 / ninocast = {bare / ours:.2f}")


if __name__ == "__main__":
    main()
