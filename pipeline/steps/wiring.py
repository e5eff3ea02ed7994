"""What the Snakefile needs while it is parsed. Nothing here imports the numerical libraries or reads the clock."""

import json
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from pipeline.config import layout
from pipeline.config.fingerprint import code_fingerprint, fingerprint, folder_name
from pipeline.config.load import load_config, read_yaml
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.sources.local import local_files


def checked(values: dict[str, Any], files: list[str], launched_in: str) -> Config:
    """Return the run's config, or end the run with one message."""
    paths = [Path(file) for file in files]
    try:
        for path in paths:
            read_yaml(path)
        folders = [Path.cwd(), *(path.parent for path in paths), Path(launched_in)]
        config = load_config(values, ", ".join(map(str, paths)) or "the config", folders)
        for field in config.sources:
            source_files(config, field)
    except InputError as error:
        print(f"ninocast: {error}", file=sys.stderr)
        sys.exit(2)
    return config


def command(step: str, *wildcards: str) -> str:
    """Return the shell command of a step, which gets the named wildcards as arguments."""
    python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    words = " ".join([step, *(f"{{wildcards.{name}:q}}" for name in wildcards)])
    return f"{python} -P -m pipeline.steps {words} --threads {{threads}} --log {{log:q}}"


def version(step: str, *settings: Any) -> str:
    """Hash a step's code and its own settings. Snakemake reruns a rule when this changes."""
    return fingerprint(code_fingerprint(f"pipeline.steps.{step}"), *settings)


def listing(config: Config, field: str) -> Path:
    """Return a field's listing. `refresh` writes it without Snakemake's knowledge, so its name must tell a change."""
    return layout.listing(field, fingerprint(config.sources[field], config.download, config.until))


def source_files(config: Config, field: str) -> list[Path]:
    """List a field's local files, or the listing of its downloads."""
    source = config.sources[field]
    return local_files(field, source) if source.is_local else [listing(config, field)]


def file_states(paths: list[Path]) -> list[tuple[str, int, int]]:
    """List each file's size and time, inside Zarr stores too. This notices a file replaced by an older one."""
    files = [file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    return [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]


def clean_version(config: Config, field: str) -> str:
    """Hash what a clean field depends on, beyond the times of its files."""
    source = config.sources[field]
    states = file_states(local_files(field, source)) if source.is_local else config.download.require_all
    regions = config.regions if field == "sst" else None
    return version("clean", source, states, regions, config.until, config.grid.domain, config.grid.step)


def ozone_file(config: Config) -> list[Path]:
    """List the file of Wang and Chen's ozone. One that is missing is left for the experiment to explain."""
    name = config.papers.wang_chen.ozone
    return [path] if name and (path := Path(name).expanduser()).is_file() else []


def fit_threads(config: Config, folder: str, cores: int) -> int:
    """Give threads to learners whose kernels run without Python: the most to GP, where a run's time goes."""
    learner = next(model.learner for name, model in config.models.items() if folder_name(name) == folder)
    return min(cores, 8) if learner == "gp" else min(max(cores // 2, 1), 4) if learner == "network" else 1


def planned_fits(plan: str) -> dict[str, Path]:
    """Return the list of fits that each planned model needs, by the model's folder."""
    keys = json.loads(Path(plan).read_text(encoding="utf-8"))["keys"]
    return {folder_name(name): layout.fitted(folder_name(name), key) for name, key in keys.items()}


def planned_analyses(config: Config, plan: str) -> list[Path]:
    """List the analyses of the planned models."""
    folders = [folder_name(name) for name, model in config.models.items() if model.analyse]
    return [layout.analysis(each, name) for each in planned_fits(plan) if each in folders for name in layout.ANALYSES]


def begin(config: Config, directory: Path = Path()) -> None:
    """Leave the config where the steps read it, and forget an earlier run's failures."""
    shutil.rmtree(directory / layout.FAILURES, ignore_errors=True)
    write_text(directory / layout.CONFIG, config.model_dump_json(indent=1))


def failures(directory: Path = Path()) -> dict[str, str]:
    """Return the messages of the steps that failed, each with its kind: ``input`` or ``work``."""
    files = sorted((directory / layout.FAILURES).glob("*"))
    return {text: file.suffix[1:] for file in files if (text := file.read_text(encoding="utf-8"))}


def closing_words(directory: Path = Path()) -> str:
    """Return the outlook as a table, and where the report is."""
    summary = (directory / layout.SUMMARY).read_text(encoding="utf-8")
    text, encoding = f"\n{summary}\nReport: {(directory / layout.REPORT).resolve()}", sys.stdout.encoding or "utf-8"
    # Cron's locale may have no ñ.
    return text.encode(encoding, errors="replace").decode(encoding)
