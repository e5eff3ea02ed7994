"""The text files that a hindcast is compared with: NOAA CPC's index tables, and other people's forecasts."""

import csv
import math
from pathlib import Path

from pipeline.config.base import parse_month
from pipeline.errors import InputError
from pipeline.months import month_text, season_name, to_months
from pipeline.text import decode

_SEASONS = [season_name(month)[:3] for month in range(12)]
_COLUMNS = ["init", "lead", "value"]
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null")
# In °C. A larger number is a total temperature, or a code for a missing value.
_LARGEST_ANOMALY = 9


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


def _entry(init: str, lead: str, value: str) -> tuple[tuple[int, int], float]:
    if not lead.removesuffix(".0").removeprefix("-").isdecimal():
        raise ValueError(f"the lead is '{lead}'; give the whole months from init to the middle of the season")
    try:
        anomaly = math.nan if value.lower() in _MISSING else float(value.replace(",", ".").replace("−", "-"))
    except ValueError:
        anomaly = math.inf
    if abs(anomaly) > _LARGEST_ANOMALY:
        raise ValueError(f"the value '{value}' is no anomaly in °C; subtract the climatology, or leave the cell empty")
    return (int(to_months(parse_month(init))), int(float(lead))), anomaly


def read_forecasts(path: Path) -> dict[tuple[int, int], float]:
    """Read a CSV of ``init,lead,value``, and return its anomalies by start month and lead.

    In a file of just three columns, the third may have any name.
    """
    lines = {number: line for number, line in enumerate(_lines(path), 1) if line.strip(" ,;\t")[:1] not in "#"}
    head = next(iter(lines.values()), "")
    forecasts = {}
    names: list[str] = []
    for number, line in lines.items():
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=max(",;\t", key=head.count)))]
            if not names:
                names = [name if (name := cell.lower()) in _COLUMNS or len(cells) > 3 else "value" for cell in cells]
                if any(names.count(name) != 1 for name in _COLUMNS):
                    raise ValueError("these are not the columns' names; begin the file with the line init,lead,value")
                continue
            if len(cells) != len(names):
                raise ValueError(f"it has {len(cells)} cells; give one for each of the {len(names)} columns")
            key, anomaly = _entry(*(cells[names.index(name)] for name in _COLUMNS))
            if key in forecasts:
                raise ValueError(f"lead {key[1]} from {month_text(key[0])} comes again; give one forecast, or a mean")
            forecasts[key] = anomaly
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}, line {number}: {error}.") from error
    if not forecasts:
        raise InputError(f"{path} has no forecasts. Give the line init,lead,value, and rows such as 2014-12,3,0.6.")
    return forecasts
