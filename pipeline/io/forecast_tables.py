"""NOAA CPC's tables of its indices, against which a hindcast can be verified."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.months import season_name
from pipeline.text import decode

_SEASONS = [season_name(month)[:3] for month in range(12)]


def _lines(path: Path) -> list[str]:
    try:
        return decode(path.read_bytes()).splitlines()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its name and permissions.") from error


def read_oni(path: Path, relative: bool = False) -> dict[int, float]:
    """Read NOAA CPC's table of the ONI, or of the RONI if `relative`. Return the anomalies by centre month."""
    name, example = ("RONI", "DJF 1950 -1.19") if relative else ("oni", "DJF 1950 24.72 -1.53")
    rows = [row for row in map(str.split, _lines(path)) if len(row) == len(example.split()) and row[0] in _SEASONS]
    if not rows:
        raise InputError(f"{path} has no rows such as `{example}`. Give NOAA CPC's {name}.ascii.txt for this region.")
    try:
        return {12 * int(row[1]) + _SEASONS.index(row[0]): float(row[-1]) for row in rows}
    except ValueError as error:
        raise InputError(f"{path} cannot be read ({error}). Give NOAA CPC's {name}.ascii.txt, unchanged.") from error
