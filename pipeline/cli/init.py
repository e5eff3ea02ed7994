"""``ninocast init``: a folder to run in."""

import argparse
import shlex
from pathlib import Path

from pipeline.config.load import CONFIGS
from pipeline.errors import InputError
from pipeline.files import write_text

_FILES = ("config.yaml", "profiles/slurm/config.yaml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("directory", type=Path, metavar="DIR", help="the folder; it is made if it does not exist")


def run(args: argparse.Namespace) -> None:
    """Write the config and the Slurm profile, and overwrite neither."""
    texts = {args.directory / name: (CONFIGS / name).read_text(encoding="utf-8") for name in _FILES}
    for path, text in texts.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists, and was left as it is. Move it away, or choose another folder.")
    for path, text in texts.items():
        write_text(path, text)
        print(f"Wrote {path}")
    print(f"Next: ninocast run --directory {shlex.quote(str(args.directory))}")
