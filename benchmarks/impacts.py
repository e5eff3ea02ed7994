"""What a global field of rainfall, on 2.5° and over 75 years, adds to a cold run and to a month's update.

    python benchmarks/impacts.py [--land SHARE] [--step DEGREES]

The SST and the rainfall are invented, and cover 1951-2025; the starts are the default ones, from 1996. Every cell has
values, unless ``--land`` keeps only a share of them, as PREC/L does with 0.3. The peer is the same run without the
entry, which has the default models. The two take turns, and of seven updates the median difference counts.
The last line ends with the peer's cold time divided by ours.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from run import Timing, snakemake
from scipy.signal import lfilter

from pipeline.config.load import WORKFLOW
from pipeline.months import to_dates

MONTHS = np.arange(12 * 1951, 12 * 2026)
UNTILS = [f"2025-{month:02d}" for month in range(5, 13)]
LEAF = ("read_target", "impacts", "draw_impacts")


def invented(name: str, units: str, mean: float, lat: np.ndarray, lon: np.ndarray) -> xr.Dataset:
    """Return a field of noise, with a pattern that follows one invented El Niño."""
    random = np.random.default_rng(0)
    nino = lfilter([0.4], [1, -0.9], random.normal(size=len(MONTHS)))
    pattern = np.exp(-((lat[:, None] / 20) ** 2)) * np.cos(np.radians(lon - 220))
    values = random.standard_normal((len(MONTHS), len(lat), len(lon)), np.float32) / 2
    values += mean + nino[:, None, None] * pattern
    coords = {"time": to_dates(MONTHS), "lat": lat, "lon": lon}
    return xr.Dataset({name: (("time", "lat", "lon"), values, {"units": units})}, coords)


def write_inputs(folder: Path, step: float, land: float) -> None:
    """Write ``sst.nc`` and ``rain.nc``."""
    invented("sst", "degC", 26, np.arange(-40.0, 41, 5), np.arange(0.0, 360, 5)).to_netcdf(folder / "sst.nc")
    rain = invented("precip", "mm/day", 5, np.arange(step / 2 - 90, 90, step), np.arange(step / 2, 360, step))
    rain.where(rain.lon < 360 * land).to_netcdf(folder / "rain.nc", encoding={"precip": {"zlib": True, "complevel": 1}})


def measure(scratch: Path) -> list[list[Timing]]:
    """Return the runs to each of the `UNTILS`, without the entry and with it."""
    data = {"sst": {"path": str(scratch / "sst.nc")}, "slp": None, "wind": None, "heat": None}
    configs: dict[str, dict[str, Any]] = {
        "without": {"data": data},
        "with": {"data": data, "impacts": {"rainfall": {"path": str(scratch / "rain.nc")}}},
    }
    runs: list[list[Timing]] = [[], []]
    for until in UNTILS:
        for own, (name, config) in zip(runs, configs.items(), strict=True):
            (scratch / name).mkdir(exist_ok=True)
            own.append(snakemake(WORKFLOW, scratch / name, config | {"until": until}))
    return runs


def show(label: str, peer: Timing, ours: Timing) -> None:
    """Print what the entry adds to one kind of run."""
    jobs = ", ".join(f"{rule} {ours.rules[rule]:.1f}" for rule in LEAF)
    print(
        f"{label}: {ours.seconds - peer.seconds:+.1f} s on {peer.seconds:.1f} s; seconds of CPU in {jobs}; "
        f"the largest job takes {ours.megabytes:.0f} MB, against {peer.megabytes:.0f} MB"
    )


def main() -> None:
    """Time the runs."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--step", type=float, default=2.5)
    parser.add_argument("--land", type=float, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch), args.step, args.land)
        peer, ours = measure(Path(scratch))
    show("A cold run", peer[0], ours[0])
    updates = sorted(zip(peer[1:], ours[1:], strict=True), key=lambda pair: pair[1].seconds - pair[0].seconds)
    show("A new month", *updates[len(updates) // 2])
    print(f"Without the entry ÷ with it: {peer[0].seconds / ours[0].seconds:.2f}")


if __name__ == "__main__":
    main()
