"""Checking the config before any job runs."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from pipeline.config.load import WORKFLOW, load_config, read_yaml
from pipeline.config.settings import Config
from pipeline.errors import InputError
from pipeline.wiring.asking import JUST_ASKED
from pipeline.wiring.learners import check_learners
from pipeline.wiring.sources import check_local_files


def _command_line() -> tuple[list[Path], Path]:
    """Return the config files on Snakemake's command line, and the folder in which that was typed.

    Snakemake passes on only their values, and has moved to ``--directory`` by now.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", type=Path, default=[])
    parser.add_argument("--directory", "-d", nargs="?")
    given = parser.parse_known_args()[0]
    folders = [Path(os.environ.get("PWD", "")), WORKFLOW, Path.cwd()] if given.directory else [Path.cwd()]
    for folder in folders:
        if all((folder / file).is_file() for file in given.configfile):
            return [folder / file for file in given.configfile], folder
    return [], folders[0]


def checked(values: dict[str, Any]) -> Config:
    """Return the run's config, or end the run with one message."""
    files, typed_in = _command_line()
    try:
        for file in files:
            read_yaml(file)
        folders = [Path.cwd(), *(file.parent for file in files), typed_in]
        config = load_config(values, ", ".join(map(str, files)) or "the config", folders)
        check_local_files(config)
        # ``ninocast run`` has checked them already, and that takes a second.
        if JUST_ASKED not in os.environ:
            check_learners(config, Path.cwd())
    except InputError as error:
        print(f"ninocast: {error}", file=sys.stderr)
        sys.exit(2)
    return config
