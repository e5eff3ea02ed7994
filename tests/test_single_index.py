"""A field that is a single index."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from field_files import months_of
from runs import read_plan, run_steps, stage
from synthetic import ocean

from pipeline.config import layout
from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf

pytestmark = pytest.mark.usefixtures("scratch")

TIME = pd.date_range("1990-01", periods=48, freq="MS")
SOI = pd.Series(np.random.default_rng(0).normal(size=48).round(1), TIME.rename("time"), name="soi")
BY_YEAR = "YEAR JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC\n" + "".join(
    f"{year} {' '.join(map(str, values))}\n" for year, values in SOI.groupby(TIME.year)
)


def cleaned(path, field="slp", until=None, **keys):
    run_steps(
        load_config({"data": {field: {"path": str(Path(path).absolute()), **keys}}, "until": until}),
        "clean",
        field=field,
    )
    return read_netcdf(layout.clean(field))


def assert_holds(array, series):
    assert months_of(array) == [f"{time:%Y-%m}" for time in series.index]
    np.testing.assert_allclose(array.values[:, 0, 0], series, atol=1e-6)


@pytest.mark.parametrize(("name", "path"), [("soi", "in/soi"), ("soi", "in"), ("soi.txt", "in/*"), ("a.data", "in")])
def test_a_table_is_found_whatever_its_suffix(scratch, name, path):
    (scratch / "in").mkdir()
    (scratch / "in" / name).write_text(BY_YEAR)
    (scratch / "in/README.md").write_text("From NOAA")
    assert_holds(cleaned(path).slp, SOI)


@pytest.mark.parametrize("place", [{}, {"lat": [0.0], "lon": [0.0]}])
def test_a_netcdf_series_is_the_eastward_wind_and_one_of_several_must_be_named(place):
    xr.Dataset({"zonal_stress": SOI, "nino34": -SOI}).expand_dims(place).to_netcdf("a.nc")
    wind = cleaned("a.nc", "wind", variable="zonal_stress")
    assert list(wind) == ["u"]
    assert_holds(wind.u, SOI)
    with pytest.raises(InputError, match=r"Give data\.wind\.variable: 1 'zonal_stress', 2 'nino34'"):
        cleaned("a.nc", "wind")


def test_the_readers_options_and_notes_use_the_configs_keys():
    table = pd.DataFrame({"a": SOI.where(TIME != "1991-03", 7.0), "b": -SOI})
    table.to_csv("a.csv")
    result = cleaned("a.csv", missing=7, until="1992-06", shift_months=-1)
    assert_holds(result.slp, SOI.where(TIME != "1991-03").shift(-1, "MS")[:"1992-06"])
    assert "data.slp.variable chooses another" in result.attrs["notices"]
    assert "lacks 1 month(s), the last 1991-02" in result.attrs["notices"]
    assert_holds(cleaned("a.csv", variable=2).slp, -SOI)


@pytest.mark.parametrize("freq", ["D", "7D"])
def test_days_and_weeks_are_averaged_into_whole_months(freq):
    days = pd.date_range("1990-01-20", "1993-06-10", freq=freq)
    series = pd.Series(np.random.default_rng(0).normal(size=len(days)).round(2), days.rename("date"), name="soi")
    series.to_csv("a.csv")
    result = cleaned("a.csv")
    assert_holds(result.slp, series.resample("MS").mean()["1990-02":"1993-05"])
    assert "1993-06 is unfinished" in result.attrs["notices"]


def test_files_are_joined_in_time_and_checked():
    SOI[:30].to_csv("a.csv")
    SOI[30:].to_csv("b.csv")
    assert_holds(cleaned("*.csv").slp, SOI)
    (SOI[30:] + 1010).to_csv("b.csv")
    with pytest.raises(InputError, match=r"b\.csv has a step: .*a\.csv"):
        cleaned("*.csv")
    SOI.to_csv("b.csv")
    with pytest.raises(InputError, match="both begin in 1990-01"):
        cleaned("*.csv")


@pytest.mark.parametrize(
    ("text", "field", "cause"),
    [
        (SOI.to_csv(), "sst", "SST must be a gridded field"),
        (SOI[::3].to_csv(), "slp", "longer than a month"),
        (SOI.to_csv(index=False), "slp", "no dates"),
        ("<!DOCTYPE html><title>502 Bad Gateway</title>", "slp", "page"),
    ],
    ids=["SST", "quarters", "undated", "a web page"],
)
def test_what_cannot_serve_is_refused(scratch, text, field, cause):
    (scratch / "a.csv").write_text(text)
    with pytest.raises(InputError, match=rf"a\.csv.*{cause}"):
        cleaned("a.csv", field)


@pytest.mark.parametrize(("name", "start", "cause"), [("pgb", b"GRIB", "truncated"), ("a.zip", b"PK\3\4", "ZIP")])
def test_a_damaged_or_packed_grid_is_not_taken_for_a_table(scratch, name, start, cause):
    (scratch / name).write_bytes(start + b"\0\1\0\1" + bytes(40))
    with pytest.raises(InputError, match=cause):
        cleaned(name)


def test_box_predictors_use_an_index_and_those_that_need_a_grid_are_left_out_with_one_notice():
    fields = ocean()
    index = fields["wind"][["u"]].sel(lat=[0], lon=[200])
    box = {"south": -5, "north": 5, "west": 120, "east": 150}
    predictors = {
        "by_fold": {"kind": "index", "field": "wind", "box": box, "anomaly": "base"},
        "gradient": {"kind": "index", "field": "wind", "box": box, "minus": box | {"east": 280}},
    }
    models = dict.fromkeys(["eeof_net", "slow_poly", "gp", "net", "ridge"])
    models["lim"] = {"optional": ["wind_west", "by_fold", "gradient", "wind_patterns"]}
    stage({"sst": fields["sst"], "wind": index}, "plan", predictors=predictors, models=models)
    plan = read_plan()
    assert plan.fits["lim"][-1].predictors[-2:] == ["wind_west", "by_fold"]
    anomaly = read_netcdf(layout.staged("anomalies", "wind")).u.values.ravel()
    smoothed = read_netcdf(layout.staged("indices", "wind_west")).anomaly
    np.testing.assert_allclose(smoothed[2:], np.convolve(anomaly, [3, 2, 1], "valid") / 6, atol=1e-6)
    assert [each.text for each in plan.notices if "single index" in each.text] == [
        "The model “Tang's bagged networks” is left out: wind is a single index, not a grid.",
        "The newest forecast goes without gradient, Wind patterns: wind is a single index, not a grid.",
    ]
