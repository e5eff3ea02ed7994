"""Small synthetic results, laid out as the workflow leaves them, for the report's tests."""

import json
from datetime import date

import numpy as np
import xarray as xr

from pipeline.config import layout
from pipeline.config.load import load_config
from pipeline.config.settings import FORECAST_KEYS
from pipeline.forecast.issued import keep, track_record
from pipeline.forecast.outlook import add_outlook, verifying
from pipeline.forecast.skill import score_hindcast
from pipeline.io.netcdf import write_netcdf
from pipeline.months import month_text, to_dates
from pipeline.steps import draw_models, draw_outlook, draw_skill, report
from pipeline.steps.job import Job

LEADS = np.arange(1, 19)
REGION = "<script>document.title='hacked'</script> $x^$ \"a\" ../'b'"
MODEL = "<img src=x onerror=\"document.title='hacked'\">$\\bad$"
ONLY_NINO34 = dict.fromkeys(["nino12", "nino3", "nino4", "nino34_relative"])


def job(regions=None, models=None):
    return Job(load_config({"regions": ONLY_NINO34 | (regions or {}), "models": models or {}}, "the test", []), 1)


def field(name, months, lat, lon, units):
    values = np.random.default_rng(0).normal(size=(len(months), len(lat), len(lon)))
    coords = {"time": to_dates(months), f"{name}_lat": np.array(lat, float), f"{name}_lon": np.array(lon, float)}
    return xr.DataArray(values, coords, attrs={"units": units})


def observed(regions, months):
    noise = np.random.default_rng(0).normal(0, 0.1, (len(regions), len(months)))
    return xr.DataArray(1.4 * np.sin(months / 7) + noise, {"region": regions, "time": to_dates(months)})


def write_forecasts(config, models, months, starts, *, stopped=(), provider="local files", notices=()):
    """Write all that follows from models that know the future but for some noise; `stopped` ones miss the newest."""
    regions, init = list(config.regions), xr.DataArray(to_dates(months[-60 - starts :]), dims="init")
    truth = verifying(observed(regions, np.arange(months[0], months[-1] + 20)), init)
    values = truth + np.random.default_rng(1).normal(0, 0.3, (len(models), *truth.shape))
    values[[name in stopped for name in models], :, -1] = np.nan
    forecasts = xr.DataArray(values, {"model": models, "region": regions, "init": init.values, "lead": LEADS})
    index = observed(regions, months)
    sst = {"provider": provider, "files": "a/<b>.nc", "first": month_text(months[0]), "last": month_text(months[-1])}
    origin = {"fields": {"sst": sst | {"checksum": "0"}}, "notices": notices, "config": config.part(*FORECAST_KEYS)}
    hindcast = add_outlook(config, forecasts, index).isel(init=slice(-starts, None))
    hindcast.attrs = {name: json.dumps(value) for name, value in origin.items()} | {"version": "1.2.3"}
    keep(hindcast.isel(init=[-1]), date(2026, 1, 1))
    headline = index.sel(region="nino34", drop=True)
    base_end = ("time", (months // 12 - 1) // 5 * 5)
    for path, dataset in {
        layout.INDICES: xr.Dataset({"index": index, "oni": headline, "roni": headline, "base_end": base_end}),
        layout.HINDCAST: hindcast,
        layout.FORECAST: hindcast.isel(init=[-1]),
        layout.SKILL: score_hindcast(hindcast, index, 0),
        layout.TRACK_RECORD: track_record(index),
    }.items():
        write_netcdf(dataset, path, "Synthetic")


def anomalies(months):
    """A globe with land, a heat field of one cell, a wind that lags and crosses 0°, and a pressure that stopped."""
    sst = field("sst", months, range(-20, 21, 10), range(0, 360, 20), "degC")
    wind = field("wind", months[:-2], range(-20, 21, 10), [0, 20, 40, *range(160, 360, 20)], "m s-1")
    fields = {"sst": sst.where(sst.sst_lon != 20), "heat": field("heat", months, [0], [200], "m"), "u": wind, "v": wind}
    return xr.merge([fields, {"slp": field("slp", months, [0, 10], [100, 110], "hPa") * np.nan}], join="outer")


def features(months, predictor):
    random, attrs = np.random.default_rng(0).normal, {"predictor": predictor}
    pattern = attrs | {"long_name": "sea surface temperature anomaly at one deviation", "units": "degC"}
    return xr.Dataset(
        {
            "e_pattern_sst": (("e_mode", "e_lag", "e_lat", "e_lon"), random(size=(1, 2, 1, 3)), pattern),
            "e_series": (("e_mode", "time"), random(size=(1, len(months))), attrs),
            "e_variance": ("e_mode", [40.0], attrs),
            "s_series": (("s_mode", "time"), random(size=(1, len(months))), attrs),
            "s_slowness": ("s_mode", [0.1], attrs),
        },
        {"time": to_dates(months), "e_mode": [1], "e_lag": [0, 3], "e_lat": [0.0], "e_lon": [0.0, 10, 350]},
    )


def analyses(model, region):
    def filled(value, **more):
        return xr.DataArray(value).expand_dims({"model": [model], "region": [region], "lead": LEADS} | more)

    amplitude = filled(0.2, frequency=[40, 80]).assign_coords(order=("frequency", [1, 2]))
    formulas = {"formula": filled("0.5*slow_1 - <b>"), "definitions": filled(""), "usage": filled(0.5, input=[MODEL])}
    return {
        "pruning": xr.Dataset({"group_rms": filled(0.3, group=[MODEL, "kept inputs", "dropped inputs"])}),
        "nonlinearity": xr.Dataset({"nonlinear_share": filled(10.0), "amplitude": amplitude}),
        "formulas": xr.Dataset(formulas | {"share": ("model", [0.5])}),
    }


def finish(work, recent, patterns=None, analysed=None):
    """Write the remaining results, run the report's steps, and return the page."""
    write_netcdf(recent, layout.ANOMALIES, "Synthetic")
    write_netcdf(patterns or xr.Dataset(), layout.FEATURES, "Synthetic")
    for name, path in layout.ANALYSES.items():
        write_netcdf(analysed[name] if analysed else xr.Dataset(), path, "Synthetic")
    for step in (draw_outlook, draw_skill, draw_models, report):
        step.run(work)
    return layout.REPORT.read_text(encoding="utf-8")
