"""``ninocast.run``: turns a call's arguments into a config, and does what ``ninocast run`` does."""

import json
import re
from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ninocast._arrays import as_dataset, write_if_changed
from pipeline.briefing.impacts.hindcast import KEPT_LEADS
from pipeline.cli.run import snakemake_options, turn_in, update
from pipeline.cli.settings import read_settings
from pipeline.config import layout
from pipeline.config.impacts import file_stem
from pipeline.config.settings import FIELDS, Config
from pipeline.errors import InputError
from pipeline.files import plain_name
from pipeline.io.field.names import recognise
from pipeline.io.netcdf import read_netcdf
from pipeline.wiring.sources import check_local_files


def run(
    *,
    directory: str | PathLike[str] = ".",
    config: str | PathLike[str] | None = None,
    sample: bool = False,
    cores: int | None = None,
    profile: str | PathLike[str] | None = None,
    papers: bool = False,
    **keys: Any,
) -> xr.DataTree:
    """Bring the forecast in a directory up to date, and return its results.

    Parameters
    ----------
    directory
        The working directory. A later call repeats only the work that its changes need.
    config
        A config file. By default it is ``config.yaml`` in `directory`, if there is one.
    sample
        Whether to use the sample of 1991-2021 as the data.
    cores
        The most cores to use. By default, all.
    profile
        The folder, file or name of a Snakemake profile, such as the one for Slurm.
    papers
        Whether to repeat the five papers' experiments too.
    **keys
        The fields ``sst``, ``slp``, ``wind`` and ``heat``, and any top-level key of the config, which overrides the
        file's. A field is a path, a DataArray or a Dataset, or a pandas Series for a single index; a list of those,
        such as u and v; or the keys of ``data.FIELD``, such as ``{"source": "godas"}``. Once any field is given, those
        that the call does not name are left out, and are not downloaded. With ``sst={"source": "ersst"}`` and no
        ``until``, NOAA CPC's outlook, NMME and PREC/L's rainfall are downloaded too, unless ``official``, ``outside``
        and ``impacts`` are None.

    Returns
    -------
    xarray.DataTree
        A node for each NetCDF file in ``results/``, such as ``forecast``, ``skill`` and ``impacts/rainfall``, loaded
        into memory. An impact's ``hindcast`` has only the leads at which it is kept, along ``kept_lead``. The
        attribute ``summary`` is the text that the command prints, and ``report`` is the path of the report.

    Raises
    ------
    InputError
        If an argument, the config or the data is at fault.
    RuntimeError
        If the work fails for another reason, such as a full disk.
    """
    if cores is not None and not (isinstance(cores, Integral) and cores >= 1):
        raise InputError(f"{cores!r} is no number of cores; give 1 or more")
    folder, file = Path(directory).expanduser().resolve(), Path(config).expanduser() if config else None
    options = snakemake_options(cores, [str(Path(profile).expanduser())] if profile else [], papers)
    if not isinstance(data := keys.pop("data", {}), dict):
        raise InputError("data must hold the fields by name, as in data={'sst': 'sst.nc'}.")
    fields = data | {field: keys.pop(field) for field in FIELDS if field in keys}
    if sample and fields:
        raise InputError(f"sample=True sets the data, and so does {', '.join(fields)}. Give one or the other.")
    with turn_in(folder) as lock:
        if fields:
            keys["data"] = dict.fromkeys(FIELDS) | {name: _source(name, each, folder) for name, each in fields.items()}
        settings, values = read_settings(file, folder, sample, json.loads(json.dumps(keys, default=_plain)))
        check_local_files(settings)
        if failed := update(folder, lock, settings, values, options):
            raise (InputError if set(failed.values()) == {"input"} else RuntimeError)("\n".join(failed))
        return _results(folder, settings, papers)


def _plain(value: Any) -> Any:
    """Turn what JSON lacks, such as a path, a date or NumPy's numbers, into what a config file would hold."""
    if isinstance(value, np.ndarray | np.number | np.bool | range):
        return np.asarray(value).tolist()
    return value.model_dump() if hasattr(value, "model_dump") else str(value)


def _source(field: str, given: Any, directory: Path) -> dict[str, Any] | None:
    """Return a field's entry in the config."""
    if given is None:
        return None
    entry = given if isinstance(given, dict) else {"path": given}
    if entry.get("path") is None:
        return entry
    parts = entry["path"] if isinstance(entry["path"], list | tuple) else [entry["path"]]
    if field == "wind" and entry.get("variable") is None and _are_u_and_v(parts):
        parts = _named_winds(parts)
        entry = entry | {"variable": [part.name for part in parts]}
    return entry | {"path": [_file(field, place, part, directory) for place, part in enumerate(parts)]}


def _are_u_and_v(parts: Sequence[Any]) -> bool:
    """Tell whether the parts of a wind are two arrays on a grid, and not the two halves of an index."""
    return len(parts) == 2 and all(isinstance(part, xr.DataArray) and part.ndim > 1 for part in parts)


def _named_winds(arrays: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Name two arrays so that the reader takes them as u and v: in that order, unless their names say otherwise."""
    names = [str(array.name) for array in arrays]
    # Arithmetic hands on a name and a description, so two arrays may both claim to be u.
    claims = {(recognise(name, array.attrs, "wind") or ("",))[0] for name, array in zip(names, arrays, strict=True)}
    if claims != {"u", "v"} or not all(re.fullmatch(r"\w+", name) for name in names) or names[0] == names[1]:
        names = ["u", "v"]
    return [array.rename(name) for array, name in zip(arrays, names, strict=True)]


def _file(field: str, place: int, part: Any, directory: Path) -> str:
    """Return the path of one part of a field. An array is written to a file, for the jobs to read."""
    if isinstance(part, str | PathLike):
        return str(Path(part).absolute() if part and Path(part).exists() else part)
    path = directory / layout.array_file(field, place)
    write_if_changed(as_dataset(part, field, "uv"[place % 2] if field == "wind" else field), path, field)
    return str(path)


def _read_impact(path: Path) -> xr.Dataset:
    """Load ``impacts/NAME.nc``. Its ``hindcast`` is read only at the kept leads, since NaN would fill gigabytes."""
    dataset = read_netcdf(path, without="hindcast")
    if "absent" in dataset.attrs:
        return dataset
    with plain_name(path) as link, xr.open_dataset(link, engine="netcdf4", decode_timedelta=False) as stored:
        past = stored["hindcast"].sel(lead=list(KEPT_LEADS)).rename(lead="kept_lead").load()
    return dataset.assign_coords(kept_lead=past.kept_lead).assign(hindcast=past.variable)


def _results(directory: Path, config: Config, papers: bool) -> xr.DataTree:
    """Load the result files, less those that only an earlier run asked for."""
    folder = directory / layout.RESULTS
    files = sorted([*folder.glob("*.nc"), *(folder.glob("papers/*.nc") if papers else [])])
    files = [file for file in files if config.official or file != directory / layout.OFFICIAL]
    files = [file for file in files if config.outside or file != directory / layout.OUTSIDE]
    nodes = {str(file.relative_to(folder).with_suffix("")): read_netcdf(file) for file in files}
    for stem in map(file_stem, config.impacts):
        if (file := directory / layout.impact(stem)).exists():
            nodes[f"impacts/{stem}"] = _read_impact(file)
    tree = xr.DataTree.from_dict(nodes)
    tree.attrs = {"summary": (directory / layout.SUMMARY).read_text("utf-8"), "report": str(directory / layout.REPORT)}
    return tree
