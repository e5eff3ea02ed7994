"""``ninocast run``: check the providers, then let Snakemake bring the results up to date."""

import argparse
import json
import os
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
from pipeline.wiring import asking
from pipeline.wiring.hooks import closing_words, failures
from pipeline.wiring.sources import check_local_files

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
    add("--profile", action="append", default=[], help="a Snakemake profile's folder, file or name; may be repeated")
    add("--papers", action="store_true", help="also repeat the five papers' experiments")


def _snakemake(directory: Path, config: Config, lock: int, *arguments: str, just_asked: bool = False) -> int:
    """Run Snakemake with its progress on show and all else in a log, and return its exit code."""
    words = [sys.executable, "-P", "-m", "snakemake", *arguments, "--snakefile", str(WORKFLOW / "Snakefile")]
    words += ["--configfile", str(directory / _GIVEN), "--directory", str(directory)]
    words += ["--rerun-incomplete", "--nocolor", "--logger", "ninocast"]
    environment = os.environ | ({asking.JUST_ASKED: "1"} if just_asked else {})
    with (
        (directory / _LOG).open("w", encoding="utf-8", buffering=1) as log,
        subprocess.Popen(
            words,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            pass_fds=[lock],
            env=environment,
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


def _profiles_set_cores(profiles: list[str]) -> bool:
    """Tell whether some profiles say how many cores or jobs to use. Snakemake's own code finds and reads them."""
    from snakemake.cli import get_argument_parser, get_profile_dir

    for profile in profiles:
        if not (profile and get_profile_dir(profile)):
            raise InputError(
                f"Snakemake finds no profile '{profile}'. Name a folder that holds profile.yaml or config.yaml, such "
                "as `ninocast init` writes, or the file itself."
            )
    try:
        settings = get_argument_parser(profiles).parse_args([])
    except (Exception, SystemExit) as error:
        cause = "see above" if isinstance(error, SystemExit) else error
        raise InputError(f"Snakemake refuses the profile {', '.join(profiles)} ({cause}). Mend it.") from error
    return bool(settings.cores or settings.jobs)


def snakemake_options(cores: int | None, profiles: list[str], papers: bool) -> list[str]:
    """Return the targets and options of a run."""
    options = ["all", "papers"] if papers else ["all"]
    options += [f"--profile={profile}" for profile in profiles]
    # To Snakemake, "none" means no profile, not even the one in the environment.
    named = [profile for profile in profiles if profile != "none"]
    profiles_decide = bool(named) and _profiles_set_cores(named)
    if cores or not profiles_decide:
        options += ["--cores", str(cores or "all")]
    return options


def _has_all_months(directory: Path, config: Config) -> bool:
    """Tell whether there is nothing to ask for: every field is local, or has reached `until`."""
    for name in asking.providers(config):
        answer = asking.read_answer(directory / layout.answer(name), asking.request_of(config, name))
        if not asking.has_reached_until(config, name, answer):
            return False
    return True


def update(directory: Path, lock: int, config: Config, values: dict[str, Any], options: list[str]) -> dict[str, str]:
    """Bring the results up to date. Return the message of each failure, with its kind: ``input`` or ``work``."""
    write_text(directory / _GIVEN, json.dumps(values, default=str))
    shutil.rmtree(directory / layout.FAILURES, ignore_errors=True)
    snakemake = partial(_snakemake, directory, config, lock)
    # Our lock ends with its process. So no other run is alive now, and a lock of Snakemake's is from a killed one.
    for stale in directory.glob(".snakemake/locks/*"):
        stale.unlink()
    refresh_failed = not _has_all_months(directory, config) and snakemake("refresh", "--cores", "1")
    if refresh_failed or snakemake(*options, just_asked=True):
        return failures(directory) or {f"The workflow stopped; see {directory / _LOG}.": "work"}
    return {}


def run(args: argparse.Namespace) -> int:
    """Run the workflow, and print the outlook."""
    directory = args.directory.resolve()
    config, values = read_settings(args.config, directory, args.sample)
    check_local_files(config)
    options = snakemake_options(args.cores, args.profile, args.papers)
    with turn_in(directory) as lock:
        failed = update(directory, lock, config, values, options)
    if not failed:
        print(closing_words(directory))
        return 0
    for message in failed:
        print(f"ninocast: {message}", file=sys.stderr)
    return 2 if set(failed.values()) == {"input"} else 1
