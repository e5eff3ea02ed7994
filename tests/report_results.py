"""Small invented results, laid out as the workflow leaves them, for the report's tests."""

import json

import numpy as np
import xarray as xr
from runs import run_steps
from scipy.special import ndtr, ndtri

from pipeline.briefing.calibration import score_statements
from pipeline.briefing.state import ocean_state
from pipeline.config import layout
from pipeline.config.load import load_config
from pipeline.config.pretrained import simulations_of
from pipeline.config.settings import FORECAST_KEYS
from pipeline.io.netcdf import write_netcdf
from pipeline.months import month_text, to_dates
from pipeline.notices import notice_attrs

LEADS = np.arange(1, 19)
REGION = "<script>document.title='hacked'</script> $x^$ \"a\" ../'b'"
MODEL = "<img src=x onerror=\"document.title='hacked'\">$\\bad$"
ONLY_NINO34 = dict.fromkeys(["nino12", "nino3", "nino4", "nino34_relative"])
LABEL = "<b>Mine</b> & $\\yours$"
GRADES = ["weak", "moderate", "strong", "very_strong"]
STRENGTHS = [*(f"{grade}_la_nina" for grade in GRADES[::-1]), "neutral", *(f"{grade}_el_nino" for grade in GRADES)]
EDGES = np.array([0.5, 1, 1.5, 2])
QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
DIMS = ("region", "init", "lead")
FORMULA = "0.0312 + 0.7123*pc_nino3 - 1.1e-01*pc_nino34_past_lag4to9 + 0.08*Abs(pc_nino3)*tanh(sst_eeof_3)"
SYMBOLS = {"pc_nino3": 0.81234567, "pc_nino34_past_lag4to9": -1.2345678, "sst_eeof_3": 2.5, "unused": 9.0}
FORMULA_VALUE = 0.0312 + 0.7123 * 0.81234567 + 0.11 * 1.2345678 + 0.08 * 0.81234567 * np.tanh(2.5)


def configured(regions=ONLY_NINO34, **values):
    return load_config({"regions": regions, "official": None, "outside": None, "impacts": None, **values}, "the test")


def field(name, months, lat, lon, units):
    values = np.random.default_rng(0).normal(size=(len(months), len(lat), len(lon)))
    coords = {"time": to_dates(months), f"{name}_lat": np.array(lat, float), f"{name}_lon": np.array(lon, float)}
    return xr.DataArray(values, coords, attrs={"units": units})


def observed(regions, months):
    noise = np.random.default_rng(0).normal(0, 0.1, (len(regions), len(months)))
    return xr.DataArray(1.4 * np.sin(months / 7) + noise, {"region": regions, "time": to_dates(months)})


def with_odds(forecast):
    """Add a normal distribution about the outlook of ``forecast(model, region, init, lead)``."""
    mean, spread = forecast.sel(model="outlook").values[..., None], (0.2 + 0.04 * LEADS)[:, None]
    below = ndtr((np.array([-np.inf, *-EDGES[::-1], *EDGES, np.inf]) - mean) / spread)
    return xr.Dataset(
        {
            "forecast": forecast,
            "threshold": ("region", np.full(forecast.sizes["region"], 0.5)),
            "own_index": ("region", np.zeros(forecast.sizes["region"], np.int8)),
            "spread": (DIMS, (spread + 0 * mean)[..., 0]),
            "skewness": (DIMS, 0 * mean[..., 0]),
            "shift": (DIMS, np.zeros(mean.shape[:-1])),
            "weight": xr.full_like(forecast, 0.5).where(forecast.model != "outlook"),
            "quantiles": ((*DIMS, "quantile"), mean + spread * ndtri(QUANTILES)),
            "probability": ((*DIMS, "phase"), np.diff(below[..., [0, 4, 5, 9]]), {"threshold": 0.5}),
            "strength_probability": ((*DIMS, "strength"), np.diff(below), {"edges": EDGES}),
        },
        {"quantile": QUANTILES, "phase": ["la_nina", "neutral", "el_nino"], "strength": STRENGTHS},
    )


def scores(hindcast, seen):
    """Invent ``skill.nc``. As in a real one, a score needs five starts whose seasons were `seen`."""
    count = (hindcast.forecast + seen).count("init")
    correlation = (1 - 0.05 * hindcast.lead).broadcast_like(count).where(count >= 5)
    rmse, bound = 1.1 - correlation, xr.DataArray([-0.08, 0.08], dims="bound")
    by_month = correlation.where(count >= 60) - 0.01 * xr.DataArray(np.arange(12), dims="month")
    outlook = correlation.sel(model="outlook", drop=True)
    bins = xr.DataArray(np.linspace(0.1, 0.9, 5), dims="bin").expand_dims(region=seen.region, phase=hindcast.phase)
    return xr.Dataset(
        {
            "count": count,
            "observed": seen,
            "own_index": hindcast.own_index,
            "correlation": correlation,
            "correlation_interval": correlation + bound,
            "correlation_by_month": by_month,
            "rmse": rmse,
            "rmse_interval": rmse + bound,
            "rmse_climatology": 0.7 + 0 * outlook,
            "skilful_lead": (1.1 - outlook < 0.7).sum("lead"),
            "gain": 0.3 * rmse,
            "gain_interval": 0.3 * rmse + bound,
            "rpss": outlook**2,
            "coverage": 0.8 + 0 * outlook,
            "reliability": bins**1.2,
            "reliability_forecast": bins,
            "reliability_count": xr.full_like(bins, seen.sizes["init"] // 2),
        }
    )


SHARES = xr.DataArray([0.7, 0.5, -0.2], {"source": ["equatorial_pacific", "heat", "atlantic"]})


def write_forecasts(config, models, months, starts, *, stopped=(), provider="local files", notices=(), pretrained=()):
    """Write the results of models that know the future but for some noise. `stopped` ones miss the newest start."""
    regions, init = list(config.regions), months[-starts:]
    index, centres = observed(regions, months), init[:, None] + LEADS
    coords = {"region": regions, "init": to_dates(init), "lead": LEADS}
    truth = xr.DataArray(np.tile(1.4 * np.sin(centres / 7), (len(regions), 1, 1)), coords)
    values = truth.values + np.random.default_rng(1).normal(0, 0.2, (len(models), *truth.shape))
    values[[name in stopped for name in models], :, -1] = np.nan
    outlook = np.ma.masked_invalid(values).mean(axis=0).filled(np.nan)
    hindcast = with_odds(xr.DataArray([*values, outlook], {"model": [*models, "outlook"], **coords}))
    sst = {"provider": provider, "files": "a/<b>.nc", "first": month_text(months[0]), "last": month_text(months[-1])}
    origin = {"fields": {"sst": sst | {"checksum": "0"}}, "config": config.part(*FORECAST_KEYS)}
    origin["pretrained"] = pretrained
    running = [name for name in config.models if name in models and name not in stopped]
    origin["inputs"] = {name: config.models[name].predictors for name in running}
    origin["simulations"] = simulations_of(config) if pretrained else None
    hindcast.attrs = {name: json.dumps(value) for name, value in origin.items()} | {"version": "1.2.3"}
    hindcast.attrs |= notice_attrs(notices)
    seen = truth.where(xr.DataArray(centres < months[-1], dims=("init", "lead")))
    issued = xr.Dataset({"forecast": (DIMS, outlook), "observed": seen}).isel(init=slice(-2, None))
    issued = issued.assign(issued=issued.init.variable.to_base_variable(), real_time=("init", 0 * init[-2:]))
    nino34 = index.sel(region="nino34", drop=True)
    base_end = (months // 12 - 1) // 5 * 5
    base = {"base_end": ("time", base_end), "base_start": ("time", np.maximum(base_end - 29, months[0] // 12))}
    source = {"sst_provider": provider, "sst_files": "a/<b>.nc"}
    indices = xr.Dataset({"index": index, "oni": nino34, "roni": nino34, **base}, attrs=source)
    heat = field("heat", months, [0], [200], "m").rename(heat_lat="lat", heat_lon="lon").to_dataset(name="heat")
    for path, dataset in {
        layout.INDICES: indices,
        layout.STATE: ocean_state({"heat": heat}, index, config.headline, (base_end[-1] - 29, base_end[-1])),
        layout.HINDCAST: hindcast,
        layout.FORECAST: hindcast.isel(init=[-1]),
        layout.SKILL: scores(hindcast, seen).merge(score_statements(hindcast, index, seed=0)),
        layout.TRACK_RECORD: issued,
        layout.ATTRIBUTION: (hindcast.forecast.sel(model="outlook")[:, -2:] * SHARES).to_dataset(name="contribution"),
    }.items():
        write_netcdf(dataset, path, "Invented")


def forecast_maps(scored=True):
    """A warm tongue on the sample's grid, with land at its eastern end, and skill within 10° of the equator."""
    lat, lon = np.arange(-30.0, 31, 5), np.arange(20.0, 301, 5)
    grid = xr.DataArray(np.ones((18, len(lat), len(lon))), {"lead": LEADS, "lat": lat, "lon": lon})
    grid = grid.where(grid.lon < 285)
    tongue = grid * np.exp(-((grid.lat / 18) ** 2)) * np.cos((grid.lon - 230) / 35)
    error = grid * xr.where(abs(grid.lat) <= 10, 0.5, 1.0) * (1 if scored else np.nan)
    return xr.Dataset(
        {
            "forecast": tongue * (2 - 0.1 * grid.lead),
            "correlation": 1.2 - error,
            "rmse": error,
            "rmse_climatology": 1 + 0 * error,
        }
    )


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


def analyses(models, regions, predictors, share=np.nan):
    """The analyses of `models`, of which the first was pretrained and has the formulas."""
    random = np.random.default_rng(0).uniform

    def filled(size, **more):
        coords = {"model": models, "region": regions, "lead": LEADS} | more
        return xr.DataArray(random(0, size, [len(each) for each in coords.values()]), coords)

    def simulated(array):
        return (0.7 * array).where(array.model == models[0])

    groups, nonlinear = filled(0.3, group=[*predictors, "kept inputs", "dropped inputs"]), filled(4) + filled(0).lead
    amplitude = filled(0.2, frequency=[40, 80]).assign_coords(order=("frequency", [1, 2]))
    areas = {"area": predictors[:10], "lag": [0, 3, 6, 12, 18], "lead": LEADS}
    links = xr.DataArray(random(-0.4, 0.4, [len(each) for each in areas.values()]), areas)
    blank, symbols = filled(0)[:1], list(SYMBOLS)
    return {
        "pruning": xr.Dataset(
            {
                "group_rms": groups,
                "simulated_group_rms": simulated(groups),
                "precursor": links,
                "simulated_precursor": 0.7 * links,
            }
        ),
        "nonlinearity": xr.Dataset(
            {"nonlinear_share": nonlinear, "simulated_nonlinear_share": simulated(nonlinear), "amplitude": amplitude}
        ),
        "formulas": xr.Dataset(
            {
                "formula": blank.copy(data=np.full(blank.shape, FORMULA)),
                "result": blank + FORMULA_VALUE,
                "definitions": blank.copy(data=np.full(blank.shape, "")),
                "usage": blank + xr.DataArray([1, 1, 1, 0], {"input": symbols}),
                "value": blank + xr.DataArray(list(SYMBOLS.values()), {"input": symbols}),
                "symbol": ("input", symbols),
                "meaning": ("input", ["Niño 3, °C", "Niño 3.4, mean of 4 to 9 months before, °C", f"{LABEL}\nx", "-"]),
                "share": ("model", [share]),
            }
        ),
    }


def finish(config, recent, patterns=None, analysed=None, maps=None):
    """Write the remaining results, run the report's steps, and return the page."""
    for path, dataset in {layout.ANOMALIES: recent, layout.FEATURES: patterns, layout.MAPS: maps}.items():
        write_netcdf(dataset or xr.Dataset(), path, "Invented")
    for path in (layout.PRUNING, layout.NONLINEARITY, layout.FORMULAS):
        write_netcdf(analysed[path.stem] if analysed else xr.Dataset(), path, "Invented")
    run_steps(config, "scenarios", "draw_outlook", "draw_maps", "draw_skill", "draw_models")
    return report(config)


def report(config):
    run_steps(config, "report")
    return layout.REPORT.read_text(encoding="utf-8")
