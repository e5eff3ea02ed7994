"""``ninocast run``: check the providers, then let Snakemake bring the results up to date."""

import argparse
import fcntl
import json
import shutil
import subprocess
import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import IO

from pipeline.cli.progress import RunProgress
from pipeline.cli.settings import add_config_arguments, read_settings
from pipeline.config import layout
from pipeline.config.load import WORKFLOW
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.wiring.hooks import closing_words, failures
from pipeline.wiring.sources import source_files

_GIVEN = layout.WORK / "given.json"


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
        (directory / layout.LOGS / "snakemake.log").open("w", encoding="utf-8", buffering=1) as log,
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


def _take_turn(lock: IO[str], directory: Path) -> None:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print(f"ninocast: waiting for another run in {directory}", file=sys.stderr)
        fcntl.flock(lock, fcntl.LOCK_EX)
    except OSError:
        pass  # Some shared file systems have no locks.


def run(args: argparse.Namespace) -> int:
    """Run the workflow, and print the outlook."""
    directory = args.directory.resolve()
    config, values = read_settings(args.config, directory, args.sample)
    for field in config.sources:
        source_files(config, field)
    if args.profile and not (args.profile / "config.yaml").is_file():
        raise InputError(f"{args.profile} holds no config.yaml. Name a profile, such as `ninocast init` writes.")
    (directory / layout.LOGS).mkdir(parents=True, exist_ok=True)
    options = ["--profile", str(args.profile.resolve())] if args.profile else []
    options += ["--cores", str(args.cores or "all")] if args.cores or not args.profile else []
    with (directory / layout.LOCK).open("w") as lock:
        _take_turn(lock, directory)
        write_text(directory / _GIVEN, json.dumps(values, default=str))
        shutil.rmtree(directory / layout.FAILURES, ignore_errors=True)
        snakemake = partial(_snakemake, directory, config, lock.fileno())
        # Our lock ends with its process. So no other run is alive now, and a lock of Snakemake's is from a killed one.
        if any(directory.glob(".snakemake/locks/*")):
            snakemake("--unlock", "--cores", "1")
        downloads = not all(source.is_local for source in config.sources.values())
        failed = (downloads and snakemake("refresh", "--cores", "1")) or snakemake(
            "all", *["papers"] * args.papers, *options
        )
    if not failed:
        print(closing_words(directory))
        return 0
    failed_steps = failures(directory)
    for message in failed_steps or [f"The workflow stopped; see {directory / layout.LOGS / 'snakemake.log'}."]:
        print(f"ninocast: {message}", file=sys.stderr)
    return 2 if set(failed_steps.values()) == {"input"} else 1
