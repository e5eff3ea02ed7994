"""Climate-model runs as clean SST: those of the public CMIP6 archive, or a user's own."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from pipeline.config.predictors import ModePredictor
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.io.variables import variable
from pipeline.months import to_dates, to_months
from pipeline.preprocess.boxes import box_means, cut
from pipeline.preprocess.clean import clean_field
from pipeline.preprocess.screening import Screening
from pipeline.pretrain.progress import progress

# One centre in this many is held out.
_HELD_OUT_EVERY = 5
# The global attributes that tell one run from another, in CMIP6 and in CMIP5. The first names the model.
_IDENTITIES = (
    ("source_id", "experiment_id", "variant_label"),
    ("model_id", "experiment_id", "realization", "initialization_method", "physics_version"),
)


class Run(NamedTuple):
    """One simulation."""

    model: str
    centre: str
    """Who made the model. One centre's models share their errors, so they are held out together."""
    load: Callable[[], xr.Dataset]
    """Returns ``sst(time, lat, lon)`` and ``box_mean(region, time)``, as the rule ``clean`` would."""


def _header(path: Path) -> dict[str, str]:
    """Return a file's global attributes; none if it is not NetCDF."""
    with suppress(OSError), netCDF4.Dataset(path) as file:
        return {name: str(file.getncattr(name)) for name in file.ncattrs()}
    return {}


def _from_components(path: Path, patterns: xr.DataArray, config: Config) -> xr.Dataset:
    """Rebuild a run of the archive from its principal components. A region that holds no sea cell is NaN."""
    file = xr.load_dataset(path, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True))
    first = file.time.values[0]
    components = file["tos"].values
    time = to_dates(12 * first.year + first.month - 1 + np.arange(len(components)))
    inside = cut(patterns, config.grid.domain)
    means = np.array([components @ of_modes for of_modes in box_means(patterns, config.sst_boxes).values], float)
    sst = variable(
        ["time", "lat", "lon"], np.tensordot(components, inside.values, 1), "sea surface temperature", "degC"
    )
    coords = {"time": time, "lat": inside.lat.values, "lon": inside.lon.values, "region": list(config.sst_boxes)}
    return xr.Dataset({"sst": sst, "box_mean": (("region", "time"), means)}, coords, {"files": path.name})


def archive_runs(files: Sequence[Path], config: Config) -> list[Run]:
    """Return the runs of the archive. Its ``eofs.nc`` holds the patterns, and each other file holds one run's PCs."""
    (common,) = [path for path in files if path.name == "eofs.nc"]
    # In this file the modes lie along an axis that is named time, whose values cannot be decoded as dates.
    patterns = xr.load_dataset(common, decode_times=False)["tos"].rename(time="mode").drop_vars("mode")
    patterns = (
        patterns.assign_coords(lon=patterns.lon % 360)
        .sortby(["lat", "lon"])
        .where(lambda each: (each != 0).any("mode"))
    )
    headers = {path: _header(path) for path in files if path != common}
    return [
        Run(header["source_id"], header["institution_id"], partial(_from_components, path, patterns, config))
        for path, header in headers.items()
    ]


def own_runs(files: Sequence[Path], config: Config, scratch: Path) -> list[Run]:
    """Read a user's runs into a `scratch` folder.

    Each file is a run, unless CMIP's attributes show that several are parts of one.
    """
    groups: dict[tuple, list[Path]] = defaultdict(list)
    for path in files:
        header = _header(path)
        identities = (tuple(header.get(key) for key in keys) for keys in _IDENTITIES)
        groups[next(filter(all, identities), (path,))].append(path)
    pretrained = [each for each in config.predictors.values() if isinstance(each, ModePredictor) and each.pretrained]
    step = min(min(each.grid) for each in pretrained)
    runs = []
    source = config.simulations
    for number, paths in enumerate(progress("Reading the runs", list(groups.values()))):
        clean = clean_field(
            paths,
            "sst",
            variable=source.variable,
            units=source.units,
            domain=config.grid.domain,
            step=step,
            boxes=config.sst_boxes,
            screening=Screening("simulations.check", overruled=not source.check),
        )
        stored = scratch / f"{number}.nc"
        write_netcdf(clean, stored, "A clean simulation")
        header = _header(paths[0])
        model = header.get("source_id") or header.get("model_id") or paths[0].stem
        centre = header.get("institution_id") or header.get("institute_id") or model
        runs.append(Run(model, centre, partial(read_netcdf, stored)))
    return runs


def _part(load: Callable[[], xr.Dataset], held_out: bool) -> xr.Dataset:
    clean = load()
    months = to_months(clean.time)
    return clean.isel(time=(months >= np.quantile(months, 2 / 3)) == held_out)


def split(runs: list[Run]) -> tuple[list[Run], list[Run]]:
    """Return the runs to learn from, and those to score on: every fifth centre's, in alphabetical order.

    With a single centre, every fifth model is held out. With a single model, each run's last third is.
    """
    if not runs:
        raise InputError("simulations: there are no runs. Name some files in simulations.path.")
    for key in ("centre", "model"):
        names = sorted({getattr(run, key) for run in runs})
        if len(names) > 1:
            held = names[1::_HELD_OUT_EVERY]
            training = [run for run in runs if getattr(run, key) not in held]
            held_out = [run for run in runs if getattr(run, key) in held]
            return training, held_out
    training = [run._replace(load=partial(_part, run.load, held_out=False)) for run in runs]
    held_out = [run._replace(load=partial(_part, run.load, held_out=True)) for run in runs]
    return training, held_out
