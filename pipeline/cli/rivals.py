"""What ``ninocast skill --against`` can name: a table, another run, or a model or an outside entry of this run."""

import json
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from pipeline.briefing.outside.tables import read_table
from pipeline.config import layout
from pipeline.config.predictors import Region
from pipeline.config.settings import OUTLOOK
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf
from pipeline.text import listed


class Rival(NamedTuple):
    """A forecast to compare the outlook with."""

    name: str
    forecast: xr.DataArray
    """Its (init, lead) anomalies in °C, against the moving base that the ONI follows too."""
    is_outside: bool
    """Whether it is made by others, so that a consensus with it means something."""


def _unshifted(forecast: xr.DataArray, hindcast: xr.Dataset, region: str) -> xr.DataArray:
    """Take a run's ``base_period`` out of a region's forecast."""
    forecast = forecast.sel(region=region)
    return forecast - hindcast["shift"].sel(region=region) if "shift" in hindcast else forecast


def _table(path: Path, hindcast: xr.Dataset, region: str) -> Rival:
    forecast = read_table(path, hindcast.region.values.tolist(), region)["forecast"]
    if region not in forecast.region.values:
        held = listed(forecast.region.values.tolist())
        raise InputError(f"{path} forecasts {held}, and not {region}. Choose another --region.")
    models = forecast.sel(region=region).dropna("model", how="all")
    count = models.sizes["model"]
    return Rival(f"{path.name}, mean of {count} models" if count > 1 else path.name, models.mean("model"), True)


def _definition(hindcast: xr.Dataset, region: str) -> object:
    stored = json.loads(hindcast.attrs.get("config", "{}")).get("regions", {}).get(region)
    return stored and Region.model_validate(stored).definition


def _other_run(folder: Path, hindcast: xr.Dataset, region: str) -> Rival:
    other = read_netcdf(folder / layout.HINDCAST)
    if region not in other.region.values or _definition(other, region) != _definition(hindcast, region):
        raise InputError(
            f"The run in {folder} does not forecast {region} as this run defines it. Choose a shared --region."
        )
    return Rival(f"outlook in {folder}", _unshifted(other["forecast"].sel(model=OUTLOOK), other, region), False)


def find_rival(word: str, directory: Path, region: str) -> Rival:
    """Return the forecast of a `region` that a `word` names, beside the run in `directory`."""
    hindcast = read_netcdf(directory / layout.HINDCAST)
    path = Path(word).expanduser()
    if path.exists() and not path.is_dir():
        return _table(path, hindcast, region)
    if (path / layout.HINDCAST).is_file():
        return _other_run(path, hindcast, region)
    models = [name for name in hindcast.model.values.tolist() if name != OUTLOOK]
    if word in models:
        return Rival(word, _unshifted(hindcast["forecast"].sel(model=word), hindcast, region), False)
    file = directory / layout.OUTSIDE
    outside = read_netcdf(file) if file.is_file() else xr.Dataset()
    entries = outside.entry.values.tolist() if "entry_mean" in outside else []
    if word in entries and region in outside.region.values:
        return Rival(word, _unshifted(outside["entry_mean"].sel(entry=word), hindcast, region), True)
    if path.is_dir():
        raise InputError(f"{path} holds no {layout.HINDCAST}. Name the folder in which the other run was made.")
    raise InputError(
        f"'{word}' is no file, and no run's folder. Check the path, or name {', '.join(models + entries)}."
    )
