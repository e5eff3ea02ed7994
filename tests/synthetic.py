"""A small invented ocean: a noisy recharge oscillator, painted onto coarse grids."""

import numpy as np
import xarray as xr

from pipeline.config.base import TROPICS
from pipeline.config.load import load_config, merged
from pipeline.months import to_dates
from pipeline.preprocess.boxes import box_mean

LAT, LON = np.arange(-20.0, 21, 5), np.arange(0.0, 360, 10)
# The default models at a size that fits in a moment.
SMALL = {
    "regions": dict.fromkeys(["nino12", "nino3", "nino4"]),
    "hindcast": {"start": "2002-01"},
    "models": {
        "eeof_net": {"options": {"members": 2, "max_iter": 10}},
        "bagged_net": {"options": {"members": 2, "max_iter": 10}},
    },
}
# One local file, one region and one quick model.
LEAN = {
    "data": {"sst": {"path": "sst*.nc"}, "slp": None, "wind": None, "heat": None},
    "regions": dict.fromkeys(["nino12", "nino3", "nino4", "nino34_relative"]),
    "models": dict.fromkeys(
        ["persistence", "climatology", "eeof_net", "bagged_net", "slow_poly", "gp", "net", "ridge"]
    ),
}
# Options that the shipped weights were not made with, so that these models learn from observations alone.
UNPRETRAINED = {
    "gp": {"options": {"runs": 2, "population": 20, "generations": 3}},
    "net": {"options": {"hidden": 3, "members": 2, "max_iter": 10}},
}


def small_config(**values):
    return load_config(merged(SMALL, values))


def ocean(first=1988, last=2004, seed=0):
    """Return the four clean fields."""
    random, months = np.random.default_rng(seed), np.arange(12 * first, 12 * last + 12)
    angle = 2 * np.pi / 44
    step = 0.97 * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    state = [np.array([1.0, 0.0])]
    for _ in months[1:]:
        state.append(step @ state[-1] + random.normal(0, 0.2, 2))
    warmth, recharge = np.array(state).T[:, :, None, None]
    pattern = np.exp(-((LAT[:, None] / 12) ** 2) - ((LON - 220) / 60) ** 2)
    cycle = np.cos(2 * np.pi * months / 12)[:, None, None]

    def field(**signals):
        variables = {
            name: (
                ("time", "lat", "lon"),
                np.float32(
                    mean
                    + size * (0.5 * cycle + signal * pattern + random.normal(0, 0.2, (len(months), *pattern.shape)))
                ),
                {"units": units, "long_name": name},
            )
            for name, (mean, size, signal, units) in signals.items()
        }
        return xr.Dataset(variables, {"time": to_dates(months), "lat": LAT, "lon": LON})

    return {
        "sst": field(sst=(27, 1, warmth, "degC")),
        "slp": field(slp=(1011, 1, -warmth, "hPa")),
        "wind": field(u=(-5, 1, warmth, "m s-1"), v=(1, 1, recharge, "m s-1")),
        "heat": field(heat=(0.5, 0.05, recharge, "m")),
    }


def rainfall(sst, seed=0):
    """Return rain, in mm a day, that rises with the invented El Niño west of 180°, and ignores it elsewhere."""
    warmth = sst.sst.sel(lat=0, lon=220).values - 27 - 0.5 * np.cos(2 * np.pi * (sst.time.dt.month.values - 1) / 12)
    lat = np.arange(-60.0, 61, 20)
    lon = np.arange(0.0, 360, 45)
    noise = np.random.default_rng(seed).normal(0, 0.5, (len(warmth), len(lat), len(lon)))
    precip = np.float32(np.exp(1 + noise + 0.4 * warmth[:, None, None] * (lon < 180)))
    return xr.Dataset(
        {"precip": (("time", "lat", "lon"), precip, {"units": "mm/day"})}, {"time": sst.time, "lat": lat, "lon": lon}
    )


def with_regions(fields, config):
    """Add the regions' means to the SST, and each field's provenance, as the rule `clean` does."""
    boxes = {**config.regions, "tropics": TROPICS}
    means = xr.concat([box_mean(fields["sst"].sst, box) for box in boxes.values()], "region")
    fields = fields | {"sst": fields["sst"].assign(box_mean=means.assign_coords(region=list(boxes)))}
    origin = {"provider": "local files", "files": "invented.nc", "checksums": "{}"}
    return {name: field.assign_attrs(origin | field.attrs) for name, field in fields.items()}


def until(fields, month, **others):
    """Cut every field at a month, or the named ones at their own."""
    return {name: field.sel(time=slice(None, others.get(name, month))) for name, field in fields.items()}
