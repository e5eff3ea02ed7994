"""A chosen base period shifts every result and changes no fit. What follows `until` reaches only the plume."""

import csv

import numpy as np
import pytest
import xarray as xr
from runs import STEPS, result, run_steps, times
from synthetic import LEAN, ocean

from pipeline.config import layout
from pipeline.config.load import load_config, merged
from pipeline.errors import InputError
from pipeline.months import to_months
from pipeline.preprocess.folds import ahead

SST = ocean(1985, 2006)["sst"]
SST["sst"] += (0.05 * (SST.time.dt.year - 1985) * np.cos(np.radians(SST.lon - 200))).astype("float32")
CONFIG = merged(LEAN, {"hindcast": {"start": "2001-01"}, "until": "2003-04", "outlook": {"warm_up_years": 0}})
CONFIG["models"] = {name: None for name in CONFIG["models"] if name not in ("gp", "climatology")}
del CONFIG["regions"]["nino34_relative"]
NAMES = ("hindcast", "forecast", "indices", "attribution", "maps", "formulas", "issued", "skill", "anomalies")


def run(folder, *more, **keys):
    config = load_config(CONFIG | keys, folders=[folder])
    run_steps(config, "clean", field="sst")
    run_steps(config, "whole_sst", *STEPS, "skill", *more)
    return {name: result(folder, name) for name in NAMES if (folder / "results" / f"{name}.nc").exists()}


def test_a_base_period_only_shifts_the_results(scratch):
    SST.to_netcdf(scratch / "sst.nc")
    usual = run(scratch, "attribution", "maps")
    fits = times(scratch, "work/models/*/fit-*")
    chosen = run(scratch, "attribution", "maps", base_period=[1996, 2005])
    assert times(scratch, "work/models/*/fit-*") == fits

    box = SST.sst.sel(lat=slice(-5, 5), lon=slice(190, 240))
    box = box.weighted(np.cos(np.radians(box.lat))).mean(["lat", "lon"]).groupby("time.month")
    cycle = box.map(lambda months: months.sel(time=slice("1996", "2005")).mean())
    index = chosen["indices"]["index"].sel(region="nino34")
    np.testing.assert_allclose(index, (box - cycle)[: len(index)], atol=1e-4)

    shift = chosen["hindcast"]["shift"]
    moved = ahead((index - usual["indices"]["index"].sel(region="nino34")).values)[-28]
    np.testing.assert_allclose(shift.sel(region="nino34")[0], moved, atol=1e-9)
    assert shift.max() < -0.1
    for name, variable in (("hindcast", "forecast"), ("hindcast", "quantiles"), ("issued", "forecast")):
        assert abs(chosen[name][variable] - usual[name][variable] - shift).max() < 1e-9
    for name, variable in (("hindcast", "weight"), ("hindcast", "spread"), ("skill", "rmse_climatology")):
        xr.testing.assert_allclose(chosen[name][variable], usual[name][variable], atol=0.003)
    assert (chosen["hindcast"].probability > usual["hindcast"].probability).sel(phase="la_nina").all()

    newest = chosen["forecast"].forecast.isel(init=0)
    parts = chosen["attribution"].contribution.isel(init=-1).sum("source")
    assert abs(parts - newest.sel(model="outlook")).max() < 1e-5
    assert abs(chosen["formulas"].result - newest).max() < 0.005
    in_box = chosen["maps"].forecast.sel(lat=slice(-5, 5), lon=slice(190, 240)).mean(["lat", "lon"])
    assert abs(in_box - newest.sel(model="outlook", region="nino34")).max() < 0.005
    shown = chosen["anomalies"].sst.sel(sst_lat=slice(-5, 5), sst_lon=slice(190, 240)).mean()
    assert abs(shown - index[-36:].mean()) < 0.1

    rows = list(csv.DictReader(layout.HINDCAST_CSV.read_text("utf-8").splitlines()))
    outlook = chosen["hindcast"].forecast.sel(model="outlook")
    np.testing.assert_allclose([float(row["forecast"]) for row in rows], outlook.values.ravel(), atol=5.1e-5)
    assert (rows[-1]["init"], rows[-1]["lead"]) == ("2003-04", "18")


def test_what_followed_is_drawn_and_reaches_nothing_else(scratch):
    said, plumes = [], []
    for change in (0, 0.4):
        SST.where(to_months(SST.time)[:, None, None] + 0 * SST.sst <= 2003 * 12 + 3, SST + change).to_netcdf("sst.nc")
        found = run(scratch, "scenarios", "state", "attribution", "features", "draw_outlook", "summary")
        said.append((layout.SUMMARY.read_text("utf-8"), found["hindcast"].forecast.values.tobytes()))
        plumes.append((layout.FIGURES / "outlook_plume_nino34.svg").read_text("utf-8"))
    assert said[0] == said[1]
    assert plumes[0] != plumes[1]
    assert "What then happened" in plumes[0]


def test_a_base_period_beyond_the_record_is_refused(scratch):
    SST.to_netcdf(scratch / "sst.nc")
    with pytest.raises(InputError, match=r"sst\.nc runs from 1985-01 to 2006-12, and so lacks part of 1991-2020"):
        run(scratch, base_period=[1991, 2020])


@pytest.mark.parametrize("given", [[1991, 2020], "1991-2020", "1991–2020", "1991 to 2020", ["1991", "2020"]])
def test_a_base_period_may_be_typed_in_several_ways(given):
    assert load_config({"base_period": given}).base_period == (1991, 2020)


@pytest.mark.parametrize(("given", "remedy"), [(1991, "first and last year"), ([2020, 1991], "swap")])
def test_a_wrong_base_period_is_explained(given, remedy):
    with pytest.raises(InputError, match=f"base_period: .*{remedy}"):
        load_config({"base_period": given})
