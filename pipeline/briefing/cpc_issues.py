"""The record of NOAA CPC's outlooks. Each issue of each page is a file named ``START_PAGE_NUMBER.nc``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pipeline.forecast.classes import PHASES, STRENGTHS
from pipeline.io.archive import next_number, read_kept
from pipeline.io.netcdf import write_netcdf
from pipeline.io.variables import described, variable
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import OFFICIAL, notify
from pipeline.preprocess.folds import LEADS
from pipeline.sources.cpc import N_SEASONS, PERCENTILES, could_exist

# Where CPC's classes of strength begin, in °C on either side of zero.
EDGES = np.array([0.5, 1, 1.5, 2])
LEVELS = np.array(PERCENTILES) / 100
COORDINATES = {"phase": PHASES, "strength": STRENGTHS, "quantile": variable(["quantile"], LEVELS, "probability")}
# Each page's variable: its name, its last dimension and its attributes.
VARIABLES = {
    "probabilities": ("probability", "phase", described("chance of each phase of RONI", threshold=0.5)),
    "strengths": ("strength_probability", "strength", described("chance of each strength", edges=EDGES)),
    "outlook": ("quantiles", "quantile", described("quantiles of RONI", "degC")),
}
_ORIGIN = {
    "institution": "NOAA Climate Prediction Center",
    "source": "NOAA CPC's official outlook of the Relative Oceanic Niño Index",
    "references": "https://www.cpc.ncep.noaa.gov/products/analysis_monitoring/enso/roni/",
    "comment": "CPC issued each outlook in the month after its init.",
    "base_period": "1991-2020",
}


def _tables(starts: list[int], values: Mapping[str, Any]) -> xr.Dataset:
    """Return ``official.nc`` for one start or none, from the `values` of some pages. The others are missing."""
    tables = xr.Dataset(coords={"init": to_dates(starts), "lead": LEADS[:N_SEASONS], **COORDINATES})
    for page, (name, dim, attrs) in VARIABLES.items():
        shape = len(starts), N_SEASONS, tables.sizes[dim]
        tables[name] = ("init", "lead", dim), np.full(shape, values.get(page, np.nan), float), attrs
    return tables.assign_attrs(_ORIGIN)


def _picked(kept: xr.Dataset) -> xr.Dataset:
    """Return a kept file's tables, and nothing else that it may hold."""
    values = {page: kept[name].transpose("init", "lead", dim).values for page, (name, dim, _) in VARIABLES.items()}
    return _tables(to_months(kept["init"]).tolist(), values)


def _read(archive: Path) -> xr.Dataset:
    """Return all that the archive holds, as last corrected. A file that cannot be used costs only a notice."""
    record = _tables([], {})
    for path in sorted(archive.glob("????-??_*.nc")):
        tables = read_kept(path, _picked)
        if isinstance(tables, str):
            notify(OFFICIAL, tables, routine=True)
        elif not could_exist(int(to_months(tables.init)[0])):
            notify(OFFICIAL, f"{path} has a month of issue that cannot be right, and is passed over.", routine=True)
        else:
            record = tables.combine_first(record)
    return record


def keep_issues(archive: Path, issues: Mapping[str, Any]) -> xr.Dataset:
    """Add the new or corrected `issues` to the archive, and return all that it holds, as last corrected."""
    record = _read(archive)
    for page, issue in issues.items():
        tables = _tables([issue["init"]], {page: issue["values"]})
        updated = tables.combine_first(record)
        if updated.equals(record):
            continue
        # A page never goes back to an earlier month. One that seems to, with other numbers, has the wrong heading.
        if (to_months(record[VARIABLES[page][0]].dropna("init").init) > issue["init"]).any():
            heading = f"NOAA CPC's page {page}/ is headed {month_text(issue['init'] + 1)}"
            notify(OFFICIAL, f"{heading}, though it has had a later issue, so it is not used.", routine=True)
            continue
        stem = f"{month_text(issue['init'])}_{page}"
        title = f"CPC's outlook of {month_text(issue['init'] + 1)}, as fetched"
        write_netcdf(tables, archive / f"{stem}_{next_number(archive, stem)}.nc", title, compress=True)
        record = updated
    return record
