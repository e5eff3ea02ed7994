"""The ``ninocast`` command: parses the words, runs a sub-command, and turns faults into messages and exit codes."""

import argparse
import importlib
import os
import sys

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.surroundings import ignore_matplotlib_settings

COMMANDS = {
    "run": "check the providers for new months, then bring the forecast up to date",
    "check": "ask each provider for its newest month, and say what works and what does not",
    "init": "write a commented config and the Slurm profile into a folder",
    "skill": "score a run's hindcast, or compare it with another forecast",
    "index": "print a Niño index, or any box mean, from field files",
    "series": "forecast any one series from a CSV, NetCDF or NOAA text file",
}
_EXIT_CODES = "exit codes: 0 done; 1 the work failed; 2 a fault in the command, the config or a file; 130 interrupted"


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ninocast", description="El Niño forecasts from public monthly fields.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action="version", version=f"ninocast {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, epilog=_EXIT_CODES)
        if name == chosen:
            module = importlib.import_module(f"pipeline.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(command=module.run)
    return parser


def main(words: list[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    words = sys.argv[1:] if words is None else words
    ignore_matplotlib_settings()
    args = _parser(next(iter(words), None)).parse_args(words)
    try:
        return args.command(args) or 0
    except InputError as error:
        print(f"ninocast: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted; Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(f"ninocast: {error}. Check the path, its permissions and the free space.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
