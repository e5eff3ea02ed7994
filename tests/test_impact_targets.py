"""The config's `impacts`, and reading a target from a user's files or from a provider."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from downloads import set_time
from providers import Providers, no_network
from runs import read_rules_again, run_steps
from synthetic import ocean, rainfall

from pipeline.briefing.impacts import target as reading
from pipeline.cli.main import main
from pipeline.cli.settings import read_settings
from pipeline.config import layout
from pipeline.config.impacts import Impact, file_stem
from pipeline.config.load import load_config
from pipeline.config.settings import FORECAST_KEYS
from pipeline.errors import InputError
from pipeline.io.field import NoMonthsError
from pipeline.io.netcdf import read_netcdf
from pipeline.wiring import asking
from pipeline.wiring.sources import check_local_files

RAIN = rainfall(ocean(1999, 2001)["sst"])
ONLY_SST = {"sst": {"source": "sample"}, "slp": None, "wind": None, "heat": None}


def read(path, until=None, name="mine", **keys):
    return reading.read_target([path], name, Impact(path=str(path), **keys), until)


@pytest.mark.parametrize(
    ("keys", "sources"),
    [
        ({}, ["precl"]),
        ({"impacts": {"river": {"path": "river.csv"}, "sea": {"source": "gpcp"}}}, ["precl", "gpcp"]),
        ({"impacts": {"rainfall": {"path": "rain.nc"}}}, []),
        ({"impacts": {"rainfall": None}}, []),
        ({"impacts": None}, []),
        ({"until": "2020-01"}, []),
        ({"data": {"sst": {"path": "sst.nc"}}}, []),
        ({"download": {"psl_url": "http://127.0.0.1:9"}}, []),
    ],
)
def test_only_a_live_run_has_rainfall_by_default(keys, sources, tmp_path):
    assert load_config(keys).target_sources == sources
    # `ninocast run` hands its keys on to Snakemake, which must come to the same.
    assert load_config(read_settings(None, tmp_path, keys=keys)[1]).target_sources == sources
    assert "impacts" not in FORECAST_KEYS


@pytest.mark.parametrize(
    ("impacts", "message"),
    [
        ({"a": {"source": "prec"}}, "did you mean 'precl'"),
        ({"a": {}}, "give a source or a path"),
        ({"a": "river.csv"}, "path: river.csv"),
        ({"a": {"path": "a.csv", "regions": "nino5"}}, "impacts.a.regions: unknown region 'nino5'"),
        ({"a": {"path": "a.csv"}, "A": {"path": "b.csv"}}, "differ only in their capitals"),
        ({"a": {"path": "nowhere.csv"}}, "impacts.a.path: no .* matches 'nowhere.csv'"),
        (["a"], "give entries by name"),
    ],
)
def test_a_bad_entry_is_refused(impacts, message):
    with pytest.raises(InputError, match=message):
        check_local_files(load_config({"data": ONLY_SST, "impacts": impacts}))


def test_a_plain_name_is_kept_and_any_other_is_made_safe():
    assert [file_stem(name) for name in ("Rio-Negro", "2024_rain")] == ["Rio-Negro", "2024_rain"]
    stems = {file_stem(name) for name in ("../a", "a b", "a{b}", "-a", "Río", "雨")}
    assert len(stems) == 6
    assert all(stem.isidentifier() and stem.isascii() for stem in stems)


@pytest.mark.parametrize(
    ("name", "units", "level", "quantity"),
    [
        ("precip", "", 290, "rain"),
        ("ts", "K", 210, "temperature"),
        ("sst", "degC", 0, "temperature"),
        ("u", "", 0, "other"),
    ],
)
def test_a_field_is_read_as_it_is_stored_with_its_gaps(tmp_path, name, units, level, quantity):
    values = (RAIN.precip * 20 + level).assign_attrs(units=units).assign_coords(lat=np.linspace(90, 60, 7))
    values[:, 0] = 0
    values[5] = np.nan
    values = values.drop_isel(time=[9, 10])
    values.to_dataset(name=name).to_netcdf(tmp_path / "field.nc")
    target = read(tmp_path / "field.nc")
    np.testing.assert_array_equal(target, values.sortby("lat"))
    assert target.attrs["quantity"] == quantity
    assert len(read(tmp_path / "field.nc", until="1999-08")) == 8


def test_too_many_cells_are_refused_and_a_box_mends_that(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MOST_CELLS", 50)
    RAIN.to_netcdf(tmp_path / "rain.nc")
    with pytest.raises(InputError, match=r"rain.nc has 56 cells, and the limit is 50.*impacts.mine.box"):
        read(tmp_path / "rain.nc")
    assert read(tmp_path / "rain.nc", box={"south": 0, "north": 90}).shape == (36, 4, 8)
    assert read(tmp_path / "rain.nc", box={"south": 0, "north": 5, "west": 40, "east": 50}).dims == ("time",)


def test_a_series_may_be_monthly_daily_or_netcdf(tmp_path):
    (tmp_path / "station.csv").write_text(
        "year;month;flow;rain\n2000;1;5,5;1\n2000;2;-9;2\n2000;3;7,5;3\n2000;4;8,5;4\n"
    )
    flow = read(tmp_path / "station.csv", column="flow", missing=-9)
    assert (flow.values.tolist(), flow.time.dt.month.values.tolist()) == ([5.5, 7.5, 8.5], [1, 3, 4])
    assert read(tmp_path / "station.csv", variable="rain").attrs["quantity"] == "rain"
    with pytest.raises(NoMonthsError):
        read(tmp_path / "station.csv", until="1999-12")

    days = pd.date_range("2000-01-01", "2000-03-04", name="date")
    pd.Series(days.day, days, name="level").to_csv(tmp_path / "daily.csv")
    assert read(tmp_path / "daily.csv").values.tolist() == [16, 15]

    places = {"station": ["a", "b"], "lat": ("station", [1.0, 2]), "lon": ("station", [30.0, 35])}
    stations = xr.Dataset({"flow": (("time", "station"), RAIN.precip.values[:, 0, :2])}, {"time": RAIN.time, **places})
    stations.to_netcdf(tmp_path / "stations.nc")
    np.testing.assert_allclose(read(tmp_path / "stations.nc", column=2), RAIN.precip[:, 0, 1])

    RAIN.isel(lat=[0], lon=[0]).to_netcdf(tmp_path / "point.nc")
    np.testing.assert_allclose(read(tmp_path / "point.nc"), RAIN.precip[:, 0, 0])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("yearly.csv", "year,rain\n2000,1\n2001,2\n2002,4\n", "longer than a month"),
        ("undated.csv", "rain\n1.5\n2.5\n4.1\n", "no dates"),
        ("cut.nc", "CDF\x01", "truncated"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path / name)


@pytest.fixture
def server(site, scratch, monkeypatch):
    """A provider that has rainfall to February 2001, on the 5th of March."""
    set_time(monkeypatch, "2001-03-05T00:00")
    read_rules_again()
    with Providers({"rainfall": RAIN}, through="2001-02") as server:
        yield server


def keys_for(server, source="precl", **download):
    settings = server.download | {"retries": 0, "require_all": True} | download
    return {"data": ONLY_SST, "impacts": {"rain": {"source": source}}, "download": settings}


def downloaded(keys):
    config = load_config(keys)
    read_rules_again()
    run_steps(config, "download", field=config.target_sources[0])
    run_steps(config, "read_target", impact="rain")
    return read_netcdf(layout.target("rain"))


@pytest.mark.parametrize("source", ["precl", "gpcp"])
def test_a_provider_is_downloaded_updated_and_then_served_from_the_cache(server, source):
    np.testing.assert_array_equal(downloaded(keys_for(server, source)).target, RAIN.precip[:26])
    server.publish("2001-03")
    xr.testing.assert_equal(downloaded(keys_for(server, source)).target.time[-1], RAIN.time[26])
    offline = downloaded(keys_for(server, source, **no_network()))
    assert (len(offline.target), "Using the cached files" in offline.attrs["notices"]) == (27, True)


@pytest.mark.parametrize("fault", [404, "page", "short"])
def test_a_failed_download_leaves_an_empty_target_that_says_why(server, fault):
    server.fail("precl", fault)
    assert "Cannot get rainfall from NOAA PSL (PREC/L)" in downloaded(keys_for(server)).attrs["absent"]


def test_a_month_of_rainfall_is_awaited_by_the_week(server, monkeypatch):
    set_time(monkeypatch, "2001-06-01T00:00")
    config = load_config(keys_for(server))
    downloaded(keys_for(server))
    answer = asking.read_answer(layout.answer("precl"), asking.request_of(config, "precl"))
    for time, is_due in (("06-07T23:00", False), ("06-08T01:00", True)):
        set_time(monkeypatch, f"2001-{time}")
        assert asking.is_due(config, "precl", answer) == is_due


@pytest.mark.parametrize("source", ["precl", "gpcp"])
def test_the_check_asks_for_rainfall_too(server, scratch, capsys, source):
    (scratch / "config.yaml").write_text(json.dumps(keys_for(server, source)))
    assert main(["check"]) == 0
    assert capsys.readouterr().out.split()[-2:] == ["2001-02", "works"]
    server.fail(source, 404)
    assert main(["check"]) == 1
    assert "costs a run only its own section" in capsys.readouterr().out
