"""``ninocast run``: check the providers, then let Snakemake bring the results up to date."""

import argparse
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.cli.progress import RunProgress
from pipeline.cli.settings import add_config_arguments, read_settings
from pipeline.config import layout
from pipeline.config.load import WORKFLOW
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.files import wait_for_lock, write_text
from pipeline.wiring.hooks import closing_words, failures
from pipeline.wiring.sources import source_files

_GIVEN, _LOG = layout.WORK / "given.json", layout.LOGS / "snakemake.log"


def _cores(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is no number of cores; give 1 or more")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("--sample", action="store_true", help="use the sample of 1991-2021, which needs no network")
    add_config_arguments(parser)
    add("--cores", type=_cores, metavar="N", help="use at most N cores (default: all)")
    add("--profile", type=Path, metavar="DIR", help="a Snakemake profile, such as profiles/slurm")
    add("--papers", action="store_true", help="also repeat the five papers' experiments")


def _snakemake(directory: Path, config: Config, lock: int, *arguments: str) -> int:
    """Run Snakemake with its progress on show and all else in a log, and return its exit code."""
    words = [sys.executable, "-P", "-m", "snakemake", *arguments, "--snakefile", str(WORKFLOW / "Snakefile")]
    words += ["--configfile", str(directory / _GIVEN), "--directory", str(directory)]
    words += ["--rerun-incomplete", "--nocolor", "--logger", "ninocast"]
    with (
        (directory / _LOG).open("w", encoding="utf-8", buffering=1) as log,
        subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", pass_fds=[lock]
        ) as process,
        closing(RunProgress(config)) as progress,
    ):
        assert process.stdout is not None
        for line in process.stdout:
            with suppress(OSError):  # On a full disk, the step that fails says so.
                log.write(progress.read(line))
    return process.returncode


@contextmanager
def turn_in(directory: Path) -> Iterator[int]:
    """Wait until no other run works in a directory, and yield the descriptor of the lock that keeps them out."""
    (directory / layout.LOGS).mkdir(parents=True, exist_ok=True)
    with (directory / layout.LOCK).open("w") as lock:
        wait_for_lock(lock, f"ninocast: waiting for another run in {directory}")
        yield lock.fileno()


def snakemake_options(cores: int | None, profile: Path | None, papers: bool) -> list[str]:
    """Return the targets and options of a run."""
    if profile and not (profile / "config.yaml").is_file():
        raise InputError(f"{profile} holds no config.yaml. Name a profile, such as `ninocast init` writes.")
    options = ["all", *["papers"] * papers, *(["--profile", str(profile.resolve())] if profile else [])]
    return options + (["--cores", str(cores or "all")] if cores or not profile else [])


def update(directory: Path, lock: int, config: Config, values: dict[str, Any], options: list[str]) -> dict[str, str]:
    """Bring the results up to date. Return the message of each failure, with its kind: ``input`` or ``work``."""
    write_text(directory / _GIVEN, json.dumps(values, default=str))
    shutil.rmtree(directory / layout.FAILURES, ignore_errors=True)
    snakemake = partial(_snakemake, directory, config, lock)
    # Our lock ends with its process. So no other run is alive now, and a lock of Snakemake's is from a killed one.
    if any(directory.glob(".snakemake/locks/*")):
        snakemake("--unlock", "--cores", "1")
    downloads = config.official or not all(source.is_local for source in config.sources.values())
    if (downloads and snakemake("refresh", "--cores", "1")) or snakemake(*options):
        return failures(directory) or {f"The workflow stopped; see {directory / _LOG}.": "work"}
    return {}


def run(args: argparse.Namespace) -> int:
    """Run the workflow, and print the outlook."""
    directory = args.directory.resolve()
    config, values = read_settings(args.config, directory, args.sample)
    for field in config.sources:
        source_files(config, field)
    options = snakemake_options(args.cores, args.profile, args.papers)
    with turn_in(directory) as lock:
        failed = update(directory, lock, config, values, options)
    if not failed:
        print(closing_words(directory))
        return 0
    for message in failed:
        print(f"ninocast: {message}", file=sys.stderr)
    return 2 if set(failed.values()) == {"input"} else 1
