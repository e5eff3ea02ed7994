"""The files in ``issued/``, whose names begin with their start month. No run changes or deletes one."""

import re
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from pipeline.io.netcdf import UnreadableError, read_netcdf
from pipeline.months import month_text, to_months


def next_number(archive: Path, stem: str) -> str:
    """Return the three digits that follow the highest number among the files named ``STEM_NUMBER…``."""
    found = [re.match(rf"{stem}_(\d{{3}})[_.]", path.name) for path in archive.glob(f"{stem}_*.nc")]
    highest = max((int(match[1]) for match in found if match), default=0)
    return f"{highest + 1:03d}"


def read_kept(path: Path, pick: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset | str:
    """Return what `pick` takes from a kept file, or else a sentence for the user on why the file is passed over.

    `pick` may raise a KeyError, a TypeError or a ValueError if the file lacks what it needs.
    """
    try:
        kept = pick(read_netcdf(path))
        if kept["init"].dtype.kind == "M" and list(map(month_text, to_months(kept["init"]))) == [path.name[:7]]:
            return kept
        fault = f"{path} does not start from the month in its name"
    except UnreadableError as error:
        fault = error.fault
    except (KeyError, TypeError, ValueError):
        fault = f"{path} does not hold a forecast as ninocast keeps them"
    return f"{fault}, so the track record goes without it. Restore it from a backup, if you have one."
