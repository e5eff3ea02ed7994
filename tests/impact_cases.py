"""An invented index with an outlook of it, and targets whose response to it is known."""

import numpy as np
import xarray as xr

from pipeline.briefing.impacts.results import impact
from pipeline.config.load import load_config
from pipeline.months import to_dates, to_months
from pipeline.preprocess.folds import LEADS, ahead

CONFIG = load_config({"official": None, "outside": None, "impacts": None})
REGIONS = ["nino34_relative", "nino12"]
MONTHS = np.arange(12 * 1950, 12 * 2020)
YEARS_SINCE = (MONTHS - MONTHS[0]) / 12


def _red_noise(seed):
    random = np.random.default_rng(seed)
    values = [0.0]
    for _ in MONTHS[1:]:
        values.append(0.9 * values[-1] + random.normal(0, 0.436))
    return np.array(values)


NINO, OTHER = _red_noise(0), _red_noise(1)
INDEX = xr.DataArray([NINO, OTHER], {"region": REGIONS, "time": to_dates(MONTHS)})


def outlook(first="1990-01", last="2018-10", spread=0.3):
    """Return a hindcast.nc whose mean is what then happened."""
    starts = np.arange(to_months(first), to_months(last) + 1)
    mean = ahead(INDEX.values)[:, starts - MONTHS[0]]
    dims = ("region", "init", "lead")
    return xr.Dataset(
        {
            "forecast": (("model", *dims), mean[None].copy()),
            "spread": (dims, np.full(mean.shape, spread)),
            "skewness": (dims, np.zeros(mean.shape)),
        },
        {"model": ["outlook"], "region": REGIONS, "init": to_dates(starts), "lead": LEADS},
    )


def series(signal=0.0, seed=0, quantity="rain"):
    """Return a monthly `signal` in noise whose three-month mean has a variance of 1."""
    values = signal + np.random.default_rng(100 + seed).normal(0, 3**0.5, len(MONTHS))
    attrs = {"quantity": quantity, "target_units": "mm"}
    return xr.DataArray(values, {"time": to_dates(MONTHS)}, attrs=attrs)


def field(signals, step=20):
    """Return a field with a cell for each of some (lat, lon) signals."""
    seeds = iter(range(10**6))
    values = np.array([[series(signal, next(seeds)).values for signal in row] for row in signals]).transpose(2, 0, 1)
    axes = {"lat": step * np.arange(values.shape[1]) - 60.0, "lon": step * np.arange(values.shape[2]) + 0.0}
    return xr.DataArray(np.float32(values), {"time": to_dates(MONTHS), **axes}, attrs=series().attrs)


def forecast(target, hindcast=None, index=INDEX, regions=REGIONS[:1], config=CONFIG):
    """Return all that impacts/NAME.nc holds."""
    dataset, past = impact(config, target, outlook() if hindcast is None else hindcast, index, regions)
    return dataset.assign(hindcast=past).assign_attrs(provider="a test", target_notices="[]")
