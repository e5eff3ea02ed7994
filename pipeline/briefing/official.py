"""NOAA CPC's outlook beside ours, on one base period."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.cpc_issues import COORDINATES, EDGES, LEVELS, VARIABLES
from pipeline.briefing.rebasing import Rebasing, rebasing
from pipeline.config.settings import OUTLOOK, Config
from pipeline.forecast.classes import class_chances
from pipeline.forecast.skill import phases, ranked_probability_score
from pipeline.io.variables import variable
from pipeline.learners.skewed import Skewed
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import OFFICIAL, notify
from pipeline.preprocess.folds import LEADS
from pipeline.sources.cpc import N_SEASONS

_REGION = "nino34_relative"
_BASE_PERIOD = (1991, 2020)


def _rebasing(config: Config, regions: xr.Dataset, indices: xr.Dataset, starts: NDArray) -> Rebasing:
    """Return the (start, lead) terms that turn our RONI into that of CPC's base period."""
    row = list(config.regions).index(_REGION)
    scale, offset = rebasing(config, regions, indices, starts, _BASE_PERIOD)
    return Rebasing(scale[row], offset[row])


def _newest(official: xr.Dataset, forecast: xr.Dataset, scale: NDArray, offset: NDArray) -> xr.Dataset:
    """Set the newest of each of CPC's tables that shares a season with our `forecast` beside it, by our leads."""
    init = int(to_months(forecast.init))
    mean = forecast.forecast.sel(model=OUTLOOK).values
    odds = Skewed(scale * mean + offset, scale * forecast.spread.values, forecast.skewness.values)
    ours = *class_chances(odds, EDGES), odds.quantiles(LEVELS)
    both = xr.Dataset(coords={"forecaster": ["cpc", "ninocast"], "lead": LEADS, **COORDINATES})
    for (name, dim, attrs), own in zip(VARIABLES.values(), ours, strict=True):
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


def _past(config: Config, official: xr.Dataset, regions: xr.Dataset, results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Score CPC's outlooks, and those of ours that were issued in real time, against RONI on CPC's base period."""
    months = to_months(regions.time)
    past = official.sel(init=slice(month_text(months[0]), month_text(months[-1]))).reindex(lead=LEADS)
    starts = to_months(past.init)
    issued = results["issued"].sel(region=_REGION)
    issued = issued[["forecast", "spread", "skewness"]].where(issued.real_time == 1).reindex(init=past.init)
    scale, offset = _rebasing(config, regions, results["observed"], starts)
    ours = scale * issued["forecast"].values + offset
    roni = np.append(results["observed"].roni, np.full(len(LEADS), np.nan))
    seen = roni[starts[:, None] + LEADS - months[0]]
    errors = np.stack([past["quantiles"].sel(quantile=0.5), ours]) - seen
    odds = Skewed(ours, scale * issued["spread"].values, issued["skewness"].values)
    chances = np.stack([past["probability"], class_chances(odds, EDGES)[0]])
    scores = ranked_probability_score(chances, phases(seen, EDGES[0]))
    dims = "forecaster", "init", "lead"
    return xr.Dataset(
        {
            "error": variable(dims, errors, "CPC's median, or our real-time outlook, less RONI", "degC"),
            "rps": variable(dims, scores, "ranked probability score of the chances of the phases"),
        },
        {"init": to_dates(starts)},
    )


def compare(config: Config, official: xr.Dataset, regions: xr.Dataset, results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Return both outlooks on CPC's base period, and their scores. It is empty if they cannot be compared.

    `regions` is a file of the regions' anomalies, and `results` holds ``forecast``, ``issued`` and ``observed``.
    """
    months = to_months(regions.time)
    box = config.regions.get(_REGION)
    usual = box and (box.south, box.north, box.west % 360, box.east % 360, box.relative) == (-5, 5, 190, 240, True)
    if not (usual and months[0] <= 12 * _BASE_PERIOD[0] and months[-1] >= 12 * _BASE_PERIOD[1] + 11):
        needs = f"the default regions.{_REGION}, and SST for all of 1991-2020"
        notify(OFFICIAL, f"The comparison with NOAA CPC's outlook needs {needs}.", routine=True)
        return xr.Dataset()
    official = official.sel(init=slice(None, config.until))
    (scale,), (offset,) = _rebasing(config, regions, results["observed"], months[-1:])
    both = _newest(official, results["forecast"].sel(region=_REGION).isel(init=0), scale, offset)
    return both.assign(_past(config, official, regions, results))
