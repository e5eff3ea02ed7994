"""Extended EOFs: ours beside xeofs's ``ExtendedEOF``.

Both find 10 modes at lags 0, 3, 6 and 9 of the same area-weighted field, on one thread, and both give patterns and
amplitudes. xeofs keeps its default solver. The fields are synthetic, red in time and with a falling spectrum of
modes, so no data is needed: one of the size that the hindcast fits, and one of a 2° grid of the tropics. After a
first call of each, the times are medians of alternating runs. The run fails if the variances differ. The last line
gives the smaller of the two ratios.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits
from xeofs.single import ExtendedEOF

from pipeline.features import EEOF

MONTHS, MODES, REPEATS = 800, 10, 5
GRIDS = ((11, 45), (21, 180))
# xeofs's randomised solver is not exact.
TOLERANCE = 1e-3


def make_field(n_lat: int, n_lon: int) -> xr.DataArray:
    """Return (time, lat, lon) anomalies with a strip of land."""
    random = np.random.default_rng(0)
    amplitudes = lfilter([1], [1, -0.9], random.normal(size=(MONTHS, 60)), axis=0) / np.arange(1, 61)
    values = amplitudes @ random.normal(size=(60, n_lat * n_lon)) + random.normal(size=(MONTHS, n_lat * n_lon))
    coords = {"time": np.arange(MONTHS), "lat": np.linspace(-20, 20, n_lat), "lon": np.arange(n_lon) * 2.0}
    field = xr.DataArray(values.reshape(MONTHS, n_lat, n_lon).astype(np.float32), coords)
    return field.where(field.lon >= 0.2 * n_lon)


def ours(field: xr.DataArray) -> NDArray[np.float64]:
    """Return the variances of our modes."""
    weights = np.repeat(np.sqrt(np.cos(np.deg2rad(field.lat.values))), field.sizes["lon"])
    eeof = EEOF(MODES, lags=(0, 3, 6, 9), weights=weights)
    eeof.fit_transform(field.values.reshape(MONTHS, -1))
    return eeof.explained_variance_


def peer(field: xr.DataArray) -> NDArray[np.float64]:
    """Return the variances of xeofs's modes."""
    eeof = ExtendedEOF(MODES, tau=3, embedding=4, use_coslat=True, random_state=0).fit(field, dim="time")
    return eeof.explained_variance().values


def seconds(work: Callable[[], object]) -> float:
    """Return the processor time of one call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def megabytes(work: Callable[[], object]) -> float:
    """Return the most memory that one call holds."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(field: xr.DataArray) -> float:
    """Print one field's comparison, and return the peer's time divided by ours."""
    difference = np.abs(peer(field) / ours(field) - 1).max()
    if difference > TOLERANCE:
        raise SystemExit(f"The variances differ by a share of {difference:.1e}.")
    works = partial(ours, field), partial(peer, field)
    our_time, peer_time = np.median([[seconds(work) for work in works] for _ in range(REPEATS)], axis=0)
    print(
        f"Synthetic, {MONTHS} months x {field[0].size} cells: ours {our_time:.3f} s and {megabytes(works[0]):.0f} MB, "
        f"xeofs {peer_time:.3f} s and {megabytes(works[1]):.0f} MB; variances agree to {difference:.0e}"
    )
    return peer_time / our_time


if __name__ == "__main__":
    warnings.filterwarnings("ignore", category=FutureWarning, module="xeofs")
    with threadpool_limits(1):
        ratios = [compare(make_field(*grid)) for grid in GRIDS]
    print(f"xeofs's time divided by ours: {min(ratios):.1f}")
