"""The files that the fields are read from."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeline.config import layout
from pipeline.config.fingerprint import fingerprint
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.files import file_states, matches
from pipeline.sources.local import local_files, matching_files


def source_files(config: Config, field: str) -> list[Path]:
    """List a field's local files, or the listing of its downloads."""
    source = config.sources[field]
    return local_files(field, source) if source.is_local else [layout.listing(field)]


def without_braces(paths: list[Path]) -> list[Path]:
    """Leave out the paths with braces, which Snakemake would take for wildcards."""
    return [path for path in paths if not set("{}") & set(str(path))]


def field_inputs(config: Config, field: str) -> list[Path]:
    """List the inputs of ``clean``."""
    return without_braces(source_files(config, field))


def _states(files: list[Path]) -> dict[str, Any]:
    return {"names": list(map(str, files)), "states": fingerprint(file_states(files))}


def local_states(config: Config, field: str) -> dict[str, Any]:
    """Return the names of a field's local files, and a hash of their sizes and times."""
    return _states(source_files(config, field) if config.sources[field].is_local else [])


def target_states(config: Config, name: str) -> dict[str, Any]:
    """Return the `local_states` of an entry of ``impacts``."""
    return _states([] if config.impacts[name].provider else target_files(config, name))


def target_files(config: Config, name: str) -> list[Path]:
    """List the local files of an entry of ``impacts``, or the listing of its downloads."""
    impact = config.impacts[name]
    if impact.provider:
        return [layout.listing(impact.provider)]
    return matching_files(impact.files.patterns, f"impacts.{name}.path", "`source: precl`", tables=True)


def target_inputs(config: Config, name: str) -> list[Path]:
    """List the inputs of ``read_target``."""
    return without_braces(target_files(config, name))


def outside_file(config: Config, name: str) -> Path:
    """Return the table of an entry of ``outside``."""
    path = str(config.outside[name].path)
    files = [file for file in matches(path) if file.is_file()]
    if len(files) != 1:
        fault = f"{len(files)} files match" if files else "no file matches"
        raise InputError(f"outside.{name}.path: {fault} '{path}'. Name one table, or remove the entry.")
    return files[0]


def outside_states(config: Config, name: str) -> dict[str, Any]:
    """Return the `local_states` of an entry of ``outside``."""
    return _states([outside_file(config, name)])


def check_local_files(config: Config) -> None:
    """Refuse a config whose fields, targets or outside forecasts name files that are not there."""
    for field in config.sources:
        source_files(config, field)
    for name in config.impacts:
        target_files(config, name)
    for name, entry in config.outside.items():
        if entry.path:
            outside_file(config, name)


def ozone_file(config: Config) -> list[Path]:
    """List the file of Wang and Chen's ozone. One that is missing is left for the experiment to explain."""
    name = config.papers.wang_chen.ozone
    return without_braces([path] if name and (path := Path(name).expanduser()).is_file() else [])


def simulation_files(config: Config) -> list[Path]:
    """List a user's own runs."""
    return matching_files(config.simulations.patterns, "simulations.path", "the public archive")


def pretraining_inputs(config: Config) -> list[Path]:
    """List the inputs of ``pretrain``: the user's own runs, or else the listing of the downloaded archive.

    The list is empty for a local copy of the archive. It is also empty if ``simulations.path`` matches nothing, which
    the step itself then reports.
    """
    if not (config.simulations.path or config.simulations.archive):
        return [layout.ARCHIVE_LISTING]
    with suppress(InputError):
        return without_braces(simulation_files(config))
    return []
