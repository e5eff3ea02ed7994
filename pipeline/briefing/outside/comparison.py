"""The contents of ``outside.nc``: others' forecasts on our base period, the consensus, and their scores."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.rebasing import rebasing
from pipeline.config.settings import OUTLOOK, Config
from pipeline.forecast.outlook import verifying
from pipeline.forecast.skill import paired
from pipeline.io.variables import variable
from pipeline.months import to_dates, to_months
from pipeline.notices import OUTSIDE, notify
from pipeline.preprocess.folds import FEWEST_SCORED, LEADS
from pipeline.sources.nmme import BASE_PERIOD

# What is scored against the outlook: an entry's mean, and the consensus.
RIVALS = ["outside", "consensus"]
# A record that lacks part of a base period must have this many of its years to stand for it.
_FEWEST_YEARS = 10
_DIMS = ("model", "region", "init", "lead")


def consensus_of(outlook: NDArray, outside: NDArray) -> NDArray:
    """Return half the outlook and half the outside models' mean; NaN where either is."""
    return (outlook + outside) / 2


def _period(config: Config, name: str, months: NDArray) -> tuple[int, int] | None:
    """Return the years of the record that stand for an entry's base period, or None if it is not to be moved."""
    entry = config.outside[name]
    period = entry.base_period if entry.path else BASE_PERIOD
    if period is None or (entry.path and period == config.base_period):
        return None
    first = max(period[0], int(months[0] + 11) // 12)
    last = min(period[1], int(months[-1] + 1) // 12 - 1)
    if (first, last) == period:
        return period
    fault = f"The SST lacks part of {period[0]}-{period[1]}, the base period of {entry.name(name)}"
    if last - first + 1 < _FEWEST_YEARS:
        notify(OUTSIDE, f"{fault}, so its forecasts are not moved to ours.", routine=True)
        return None
    notify(OUTSIDE, f"{fault}, so {first}-{last} stands for it.", routine=True)
    return first, last


def _newest(given: xr.DataArray, init: int) -> tuple[xr.DataArray, NDArray]:
    """Return each region's newest forecast as if it started from `init`, so by our leads, and its age in months."""
    newest = np.full((given.sizes["model"], given.sizes["region"], 1, len(LEADS)), np.nan)
    ages = np.full(given.sizes["region"], np.nan)
    for place, start in enumerate(to_months(given.init)):
        if init - start >= len(LEADS):
            continue
        ahead = given.isel(init=place).reindex(lead=LEADS + init - start).values
        has_any = np.isfinite(ahead).any(axis=(0, 2))
        newest[:, has_any, 0] = ahead[:, has_any]
        ages[has_any] = init - start
    return given.reindex(init=to_dates([init])).copy(data=newest), ages


def _entry(config: Config, name: str, given: xr.Dataset, regions: xr.Dataset, indices: xr.Dataset) -> xr.Dataset:
    """Return an entry's ``forecast``, its ``newest`` one and that one's ``age``, all on our base period."""
    months = to_months(regions.time)
    starts = to_months(given.init)
    # A later start than ours knows what the run does not.
    forecast = given["forecast"].isel(init=(starts >= months[0]) & (starts <= months[-1]))
    forecast = forecast.reindex(region=list(config.regions)).transpose(*_DIMS)
    newest, ages = _newest(forecast, int(months[-1]))
    period = _period(config, name, months) if forecast.notnull().any() else None
    if period:
        rescaled = config.outside[name].path is not None
        for each in (forecast, newest):
            terms = rebasing(config, regions, indices, to_months(each.init), period, rescaled)
            each.values = terms.to_ours(each.values)
    return xr.Dataset({"forecast": forecast, "newest": newest.isel(init=0, drop=True), "age": ("region", ages)})


def _model_names(entries: Mapping[str, xr.Dataset]) -> list[str]:
    """Name every model once. One without a name takes its entry's, and a name that comes twice begins with it."""
    pairs = [(name, str(model) or name) for name, entry in entries.items() for model in entry.model.values]
    counts = Counter(model for _, model in pairs)
    return [model if counts[model] == 1 else f"{name}/{model}" for name, model in pairs]


def _scores(outlook: NDArray, means: NDArray, consensus: NDArray, observed: NDArray, starts: NDArray) -> dict:
    """Score the outlook, each of the (entry, region, init, lead) `means` and the consensus, where all three are."""
    shape = len(means), len(outlook), len(LEADS)
    counts = np.zeros(shape, np.int32)
    errors = np.full((*shape, 1 + len(RIVALS)), np.nan)
    bounds = np.full((*shape, len(RIVALS), 2), np.nan)
    for entry, region in np.ndindex(shape[:2]):
        losses = (np.array([outlook[region], means[entry, region], consensus[region]]) - observed[region]) ** 2
        shared = np.isfinite(losses).all(axis=0)
        counts[entry, region] = shared.sum(axis=0)
        if counts[entry, region].max() < FEWEST_SCORED:
            continue
        rows = shared.any(axis=1)
        ours, *rivals = np.where(shared, losses, np.nan)[:, rows]
        for place, rival in enumerate(rivals):
            scores, interval = paired(ours, rival, starts[rows], root=True)
            errors[entry, region][:, [0, place + 1]] = scores[:, :-1].T
            bounds[entry, region, :, place] = interval[:-1]
    dims = "entry", "region", "lead"
    difference = "90% interval of the outlook's RMSE less the rival's"
    return {
        "count": variable(dims, counts, "verified starts that the entry shares with the outlook"),
        "rmse": variable([*dims, "forecaster"], errors, "root mean squared error on those starts", "degC"),
        "difference_interval": variable([*dims, "rival", "bound"], bounds, difference, "degC"),
    }


def compare_outside(
    config: Config, given: Mapping[str, xr.Dataset], regions: xr.Dataset, hindcast: xr.Dataset, indices: xr.Dataset
) -> xr.Dataset:
    """Return ``outside.nc``, from each entry as it was `given`, a file of the regions' anomalies, and two results."""
    init = to_dates(to_months(regions.time)[-1:])
    # An entry that has nothing keeps its place, as one model without a forecast.
    coords = {"model": [""], "region": list(config.regions), "init": init, "lead": LEADS}
    blank = xr.DataArray(np.nan, coords, _DIMS).to_dataset(name="forecast")
    entries = {
        name: _entry(config, name, each if "forecast" in each else blank, regions, indices)
        for name, each in given.items()
    }
    starts = np.unique(np.concatenate([to_months(init), *(to_months(each.init) for each in entries.values())]))
    entries = {name: entry.reindex(init=to_dates(starts)) for name, entry in entries.items()}
    means = xr.concat([entry["forecast"].mean("model") for entry in entries.values()], "entry")
    outlook = hindcast["forecast"].sel(model=OUTLOOK).reindex(init=means.init).values
    consensus = consensus_of(outlook, means.mean("entry").values)
    observed = verifying(indices["index"], means.init)

    def joined(name: str) -> NDArray:
        return np.concatenate([entry[name].values for entry in entries.values()])

    owners = [name for name, entry in entries.items() for _ in entry.model]
    labels = [config.outside[name].name(name) for name in entries]
    ages = [entry["age"].values for entry in entries.values()]
    newest = "the newest forecast of each entry, by the leads of our own newest start"
    outside = xr.Dataset(
        {
            "forecast": variable(_DIMS, joined("forecast"), "three-month mean anomaly, on our base period", "degC"),
            "entry_mean": variable(["entry", *_DIMS[1:]], means.values, "mean of an entry's models", "degC"),
            "consensus": variable(_DIMS[1:], consensus, "half the outlook, half the mean of the entries", "degC"),
            "newest": variable(["model", "region", "lead"], joined("newest"), newest, "degC"),
            "age": variable(["entry", "region"], ages, "months by which its start is older than ours", "months"),
            "model_entry": variable(["model"], owners, "the entry of the config that holds the model", None),
            "label": variable(["entry"], labels, "what the report calls the entry", None),
            **_scores(outlook, means.values, consensus, observed, starts),
        },
        coords
        | {"model": _model_names(entries), "init": to_dates(starts), "entry": list(entries)}
        | {"forecaster": [OUTLOOK, *RIVALS], "rival": RIVALS, "bound": variable(["bound"], [0.05, 0.95], "quantile")},
    )
    return outside.isel(model=np.isfinite(joined("forecast")).any(axis=(1, 2, 3)))
