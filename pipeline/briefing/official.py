"""NOAA CPC's outlooks: the record of its issues, and their comparison with ours on one base period."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK, Config
from pipeline.errors import InputError
from pipeline.forecast.observed import Base
from pipeline.forecast.outlook import PHASES, STRENGTHS, class_chances
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.io.variables import described, variable
from pipeline.learners.skewed import Skewed
from pipeline.months import BASE_YEARS, month_text, to_dates, to_months
from pipeline.notices import OFFICIAL, notify
from pipeline.preprocess.folds import LEADS
from pipeline.sources.cpc import N_SEASONS, PERCENTILES

_REGION = "nino34_relative"
# CPC's base period, 1991-2020, is that of a fold that begins in this year.
_CPC_FOLD = 2021
_EDGES = np.array([0.5, 1, 1.5, 2])
_LEVELS = np.array(PERCENTILES) / 100
_COORDINATES = {"phase": PHASES, "strength": STRENGTHS, "quantile": variable(["quantile"], _LEVELS, "probability")}
# Each page's variable: its name, its last dimension and its attributes.
_VARIABLES = {
    "probabilities": ("probability", "phase", described("chance of each phase of RONI", threshold=0.5)),
    "strengths": ("strength_probability", "strength", described("chance of each strength", edges=_EDGES)),
    "outlook": ("quantiles", "quantile", described("quantiles of RONI", "degC")),
}


def _tables(starts: list[int], values: Mapping[str, Any]) -> xr.Dataset:
    """Return ``official.nc`` for one start or none, from the `values` of some pages. The others are missing."""
    tables = xr.Dataset(coords={"init": to_dates(starts), "lead": LEADS[:N_SEASONS], **_COORDINATES})
    for page, (name, dim, attrs) in _VARIABLES.items():
        shape = len(starts), N_SEASONS, tables.sizes[dim]
        tables[name] = ("init", "lead", dim), np.full(shape, values.get(page, np.nan)), attrs
    return tables.assign_attrs(base_period="1991-2020", institution="NOAA Climate Prediction Center")


def keep_issues(archive: Path, issues: Mapping[str, Any]) -> xr.Dataset:
    """Add the new or corrected `issues` to the archive, and return all that it holds, as last corrected."""
    record = _tables([], {})
    for path in sorted(archive.glob("????-??_*.nc")):
        try:
            record = read_netcdf(path).combine_first(record)
        except InputError as error:
            notify(OFFICIAL, str(error), routine=True)
    for page, issue in issues.items():
        tables, month = _tables([issue["init"]], {page: issue["values"]}), month_text(issue["init"])
        if not (updated := tables.combine_first(record)).equals(record):
            number = 1 + max((int(path.stem[-3:]) for path in archive.glob(f"{month}_{page}_*[0-9].nc")), default=0)
            write_netcdf(tables, archive / f"{month}_{page}_{number:03d}.nc", f"CPC's outlook from {month}, as fetched")
            record = updated
    return record


def _rebasing(config: Config, regions: xr.Dataset, starts: NDArray) -> tuple[NDArray, NDArray]:
    """Return the (start, lead) scale and offset that turn our RONI into that of CPC's base period."""
    row = list(config.regions).index(_REGION)
    cycle, ratio = Base(config, regions).of_seasons(starts)
    cpc_cycle, cpc_ratio = Base(config, regions, _CPC_FOLD).of_seasons(starts)
    return (cpc_ratio / ratio)[row], ((cycle - cpc_cycle) * cpc_ratio)[row]


def _newest(official: xr.Dataset, forecast: xr.Dataset, scale: NDArray, offset: NDArray) -> xr.Dataset:
    """Set the newest of each of CPC's tables that shares a season with our `forecast` beside it, by our leads."""
    init, mean = int(to_months(forecast.init)), forecast.forecast.sel(model=OUTLOOK).values
    odds = Skewed(scale * mean + offset, scale * forecast.spread.values, forecast.skewness.values)
    ours = *class_chances(odds, _EDGES), odds.quantiles(_LEVELS)
    both = xr.Dataset(coords={"forecaster": ["cpc", "ninocast"], "lead": LEADS, **_COORDINATES})
    for (name, dim, attrs), own in zip(_VARIABLES.values(), ours, strict=True):
        held = official[name].dropna("init")
        shared = [int(start) for start in to_months(held.init) if -N_SEASONS < start - init < len(LEADS)]
        if shared:
            table = held.sel(init=to_dates(shared[-1])).reindex(lead=LEADS + init - shared[-1])
            start = {"start": month_text(shared[-1])}
            both[name] = ("forecaster", "lead", dim), np.stack([table.values, own]), attrs | start
    if "quantiles" in both:
        plume = (both["quantiles"].values[0] - offset[:, None]) / scale[:, None]
        both["plume"] = variable(["lead", "quantile"], plume, "CPC's quantiles on our base period", "degC")
    return both.assign_attrs(start=month_text(init))


def compare(config: Config, official: xr.Dataset, regions: xr.Dataset, results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Return both outlooks on CPC's base period, and their errors. It is empty if they cannot be compared.

    `regions` is a file of the regions' anomalies, and `results` holds ``forecast``, ``issued`` and ``observed``.
    """
    months, box = to_months(regions.time), config.regions.get(_REGION)
    usual = box and (box.south, box.north, box.west % 360, box.east % 360, box.relative) == (-5, 5, 190, 240, True)
    if not (usual and months[0] <= 12 * (_CPC_FOLD - BASE_YEARS) and months[-1] >= 12 * _CPC_FOLD - 1):
        needs = f"the default regions.{_REGION}, and SST for all of 1991-2020"
        notify(OFFICIAL, f"The comparison with NOAA CPC's outlook needs {needs}.", routine=True)
        return xr.Dataset()
    official = official.sel(init=slice(None, config.until))
    (scale,), (offset,) = _rebasing(config, regions, months[-1:])
    both = _newest(official, results["forecast"].sel(region=_REGION).isel(init=0), scale, offset)

    past = official.sel(init=slice(None, month_text(months[-1])), quantile=0.5).reindex(lead=LEADS)
    starts, issued = to_months(past.init), results["issued"].sel(region=_REGION)
    scale, offset = _rebasing(config, regions, starts)
    ours = scale * issued.forecast.where(issued.real_time == 1).reindex(init=past.init).values + offset
    seen = np.append(results["observed"].roni, np.full(len(LEADS), np.nan))[starts[:, None] + LEADS - months[0]]
    errors, text = np.stack([past["quantiles"], ours]) - seen, "CPC's median, or our real-time outlook, less RONI"
    return both.assign(init=to_dates(starts), error=variable(["forecaster", "init", "lead"], errors, text, "degC"))
