"""A folder of pretrained weights: NetCDF files, and a manifest of the settings that they were made with."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.config.added import SET_ASIDE
from pipeline.config.fingerprint import folder_name
from pipeline.config.pretrained import MANIFEST, model_signature, predictor_signature, weights_folder
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.files import checksum, write_text
from pipeline.io.netcdf import FORMAT_VERSION, check_format, read_netcdf, write_netcdf
from pipeline.pretrain.format2 import migrated_file, migrated_settings

# A file's kind and name, such as ("model", "net").
Part = tuple[str, str]
# The kind of file that holds the shape of a region's errors. Folders of every release name it so.
ERROR_SHAPE = "tails"


def _file_name(kind: str, name: str) -> str:
    return f"{kind}-{folder_name(name.removeprefix(SET_ASIDE))}.nc"


def _signature(config: Config, kind: str, name: str) -> Any:
    """Return the settings that a file was made with. A run can use the file only if its own are the same."""
    if kind == ERROR_SHAPE:
        return config.regions[name].definition
    settings = predictor_signature(config, name) if kind == "predictor" else model_signature(config, name)
    # A default predictor that gave its name up to one of the user's is still the same predictor.
    return json.loads(json.dumps(settings).replace(f'"{SET_ASIDE}', '"'))


def write_weights(config: Config, parts: dict[Part, xr.Dataset], folder: Path) -> None:
    """Write the files, and then the manifest that lists them."""
    files = {}
    for (kind, name), dataset in parts.items():
        path = folder / _file_name(kind, name)
        write_netcdf(dataset, path, f"Pretrained on simulations: {kind} of {name}", compress=True)
        files[path.name] = {"sha256": checksum(path), "settings": _signature(config, kind, name)}
    write_text(folder / MANIFEST, json.dumps({"format": FORMAT_VERSION, "files": files}, ensure_ascii=False) + "\n")


class Weights:
    """The weights that a config points to. They are opened when something is first asked of them."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.folder = weights_folder(config)
        self._files: dict[str, Any] | None = None
        self._loaded: dict[Part, xr.Dataset] = {}

    def _manifest(self) -> dict[str, Any]:
        if self._files is None:
            path = self.folder / MANIFEST
            try:
                manifest = json.loads(path.read_bytes())
                check_format(manifest["format"], path)
                self._files = dict(manifest["files"])
            except InputError:
                raise
            except (OSError, ValueError, LookupError, TypeError) as error:
                raise InputError(
                    f"weights: {path} cannot be read ({error}). Run `snakemake pretrain` to make it, or remove the "
                    "key `weights` to use those that come with ninocast."
                ) from error
        return self._files

    def key(self, kind: str, name: str) -> str | None:
        """Return the checksum of a file, or None if there is none that was made with the config's settings."""
        entry = self._manifest().get(_file_name(kind, name))
        if not entry:
            return None
        settings = entry["settings"]
        if kind in ("model", "analysis"):
            settings = migrated_settings(settings, self.config.models[name])
        return entry["sha256"] if settings == _signature(self.config, kind, name) else None

    def get(self, kind: str, name: str) -> xr.Dataset | None:
        """Return a ``predictor``, ``model`` or ``analysis``, or a region's `ERROR_SHAPE`, if `key` finds it."""
        if (kind, name) in self._loaded:
            return self._loaded[kind, name]
        key = self.key(kind, name)
        if key is None:
            return None
        path = self.folder / _file_name(kind, name)
        if not path.is_file() or checksum(path) != key:
            raise InputError(f"{path} is missing, or is not the file that {MANIFEST} lists. Copy or pretrain again.")
        file = read_netcdf(path)
        self._loaded[kind, name] = migrated_file(file, self.config.models[name], path) if kind == "model" else file
        return self._loaded[kind, name]
