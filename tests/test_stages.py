"""The stages between the clean fields and the fits, and the files that they leave."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from runs import stage
from synthetic import ocean, small_config, until

from pipeline.config import layout
from pipeline.errors import InputError
from pipeline.features.estimates import advance, estimate
from pipeline.io.netcdf import read_netcdf
from pipeline.preprocess.boxes import box_mean
from pipeline.preprocess.normal import base_normal, running_normal, trend_normal
from pipeline.preprocess.regrid import onto
from pipeline.preprocess.smoothing import smooth_time

pytestmark = pytest.mark.usefixtures("scratch")

FIELDS, MONTHS = ocean(1980, 2004), np.arange(12 * 1950 + 4, 12 * 1990)
CYCLE = 26 + np.cos(MONTHS * np.pi / 6)[:, None]
NO_MODELS = dict.fromkeys(
    ["persistence", "climatology", "lim", "eeof_net", "bagged_net", "slow_poly", "gp", "net", "ridge"]
)


def staged(fields, names, **values):
    """Make the predictors that `names` lists, or defines."""
    own = names if isinstance(names, dict) else {}
    models = NO_MODELS | {"mine": {"learner": "ridge", "predictors": ["region"], "optional": list(names)}}
    return stage(fields, "predictors", models=models, predictors=own, **values)


def read(stage, name):
    return read_netcdf(layout.staged(stage, name))


def test_each_normal_of_a_pure_annual_cycle_is_that_cycle_at_every_step():
    steps = np.array([0, 7])
    normals = (
        running_normal(CYCLE, MONTHS, steps, 30, 9),
        base_normal(CYCLE, MONTHS, steps, 30, 1981),
        trend_normal(CYCLE, MONTHS, steps, MONTHS < 12 * 1981),
    )
    for normal in normals:
        np.testing.assert_allclose(normal[:, 0], CYCLE)
        np.testing.assert_allclose(normal[:-7, 1], CYCLE[7:])


def test_a_running_normal_trails_a_trend_by_half_its_window():
    trend = 0.001 * np.arange(len(MONTHS))[:, None]
    anomaly = CYCLE + trend - running_normal(CYCLE + trend, MONTHS, np.zeros(1, int), 10, 9)[:, 0]
    assert anomaly[-120:].mean() == pytest.approx(0.001 * 60, abs=0.007)


@given(st.integers(108, len(MONTHS) - 1), st.integers(2, 30))
def test_a_running_normal_reads_only_earlier_months(row, years):
    values = np.random.default_rng(row).normal(size=(len(MONTHS), 3))
    values[values > 2] = np.nan
    spoiled = np.where((np.arange(len(MONTHS)) >= row)[:, None], 99, values)
    real, fake = (running_normal(each, MONTHS, np.arange(3), years, 9)[: row + 1] for each in (values, spoiled))
    np.testing.assert_array_equal(real, fake)


def test_regridding_keeps_a_constant_and_the_mean_and_leaves_out_what_it_lacks():
    sst = FIELDS["sst"].sst[:2]
    moved = onto(sst, np.arange(-27.5, 30, 5), np.arange(2.5, 360, 5))
    assert moved.sel(lat=[-27.5, -22.5, 22.5, 27.5]).isnull().all()
    np.testing.assert_allclose(moved.mean(["lat", "lon"]), sst.mean(["lat", "lon"]), atol=0.02)
    np.testing.assert_allclose(onto(0 * sst + 3, moved.lat.values[2:-2], moved.lon.values), 3, rtol=1e-6)


def test_only_the_modes_that_exist_are_kept_with_one_notice(caplog):
    many = {"kind": "eof", "box": {"south": -10, "north": 10}, "smooth_space": False, "modes": 5000}
    slow = {"kind": "slow", "of": ["region"], "embedding": 2, "degree": 1, "features": 50}
    staged({"sst": FIELDS["sst"]}, {"many": many, "slowest": slow})
    value = read("predictors", "many").value
    assert value.sizes["column"] == 5 * 36
    # The first fold has too few months for them all.
    assert (value.std("time") > 0).sum("column").values.tolist() == [120, 180, 180]
    assert value.notnull().all()
    assert read("predictors", "slowest").sizes["column"] == 2
    assert caplog.messages == [
        "predictors.many asks for 5000 modes, but only 180 of them exist in its SST. Those are kept.",
        "predictors.slowest asks for 50 modes, but only 2 of them exist in its SST. Those are kept.",
    ]


def test_each_stage_is_made_from_the_file_before():
    eeof = {"kind": "eeof", "box": {"south": -20, "north": 20}, "smooth": [1, 2, 1], "smooth_space": False, "modes": 3}
    config = staged(
        {"sst": FIELDS["sst"]},
        {"modes": eeof, "index": {"kind": "index", "box": {"south": -5, "north": 5}, "lags": [0, [1, 2]]}},
    )
    anomaly, smoothed, modes = read("anomalies", "sst").sst, read("smoothed", "modes").sst, read("eeofs", "modes")
    assert anomaly.dims == ("time", "lat", "lon")
    assert anomaly.time.equals(FIELDS["sst"].time)
    np.testing.assert_allclose(smoothed, smooth_time(anomaly), atol=1e-6)

    assert modes.fold.values.tolist() == [1991, 1996, 2001]
    first = modes.sel(fold=2001, mode=1)
    past = first.series.sel(time=slice("1981", "2000"))
    regression = (past * smoothed.shift(time=3)).mean("time") / past.var()
    assert xr.corr(first.pattern_sst.sel(lag=3), regression) > 0.995
    assert first.series.sel(time=slice("2000")).std() == pytest.approx(1, abs=0.01)
    np.testing.assert_array_equal(read("predictors", "modes").value, modes.series)

    index, mean = read("predictors", "index").sel(fold=1996), box_mean(anomaly, config.predictors["index"].box)
    assert index.column.values.tolist() == ["index_lag0", "index_lag1to2"]
    np.testing.assert_allclose((index.value * index.scale)[:, 1], mean.rolling(time=2).mean().shift(time=1), atol=1e-6)


@pytest.mark.parametrize("anomaly", ["running", "base", "detrended", "recent"])
def test_no_kind_of_anomaly_reads_what_was_unpublished(anomaly, scratch, monkeypatch):
    predictors = {
        "own": {"kind": "index", "absolute": True, "anomaly": anomaly},
        "index": {"kind": "index", "field": "heat", "box": {"south": -5, "north": 5}, "anomaly": anomaly},
        "modes": {"kind": "eof", "fields": ["sst", "wind", "heat"], "modes": 2, "anomaly": anomaly},
        "slowest": {"kind": "slow", "of": ["own", "modes"], "embedding": 1},
    }
    fields = FIELDS | {"heat": FIELDS["heat"].isel(lon=slice(10, 30))}
    staged(fields, predictors, data={"heat": {"latency": 2}})
    real = {name: read("predictors", name).sel(time=slice("2001-01")) for name in predictors}
    (scratch / "then").mkdir()
    monkeypatch.chdir(scratch / "then")
    staged(until(fields, "2001-01", heat="2000-11"), predictors, data={"heat": {"latency": 2}})
    for name in predictors:
        xr.testing.assert_allclose(read("predictors", name), real[name], atol=1e-6)
    assert real["slowest"].value.dims == ("fold", "region", "time", "column")


def test_a_latency_delays_a_field_and_the_months_without_it_are_marked():
    fields = {"sst": FIELDS["sst"], "heat": FIELDS["heat"].sel(time=slice("1990", "2004-10"))}
    staged(fields, ["heat_west"], data={"heat": {"latency": 1}})
    heat, index = read("predictors", "heat_west").sel(fold=2001), read("indices", "heat_west").anomaly
    observed = heat.time[heat.estimated == 0]
    assert np.datetime_as_string(observed.values[[0, -1]], "M").tolist() == ["1990-02", "2004-11"]
    np.testing.assert_allclose(
        (heat.value * heat.scale).sel(time=observed)[:, 0], index.shift(time=1).sel(time=observed)
    )
    assert heat.value.notnull().all()
    assert heat.scale.attrs["units"] == "m"


def test_latencies_are_the_providers_own_and_sst_has_none():
    assert small_config().latency_of("heat_west") == 1
    assert small_config(data={"heat": {"path": "heat.nc"}}).latency_of("heat_west") == 0
    with pytest.raises(InputError, match=r"data\.sst\.latency"):
        small_config(data={"sst": {"latency": 1}})


def test_a_field_is_estimated_from_sst_and_advanced_by_what_sst_has_done_since():
    sst = np.random.default_rng(0).normal(size=(1000, 2)).cumsum(axis=0) / 3
    values, known = 2 * sst[:, :1] + np.sin(np.arange(1000) / 90)[:, None] / 9, np.arange(1000) // 300 == 1
    assert np.corrcoef(estimate(np.where(known[:, None], values, np.nan), sst, known)[:, 0], values[:, 0])[0, 1] > 0.95
    change = values[2:] - values[:-2]
    assert np.std(advance(values, sst, known, 2)[2:] - change) < 0.3 * np.std(change)
