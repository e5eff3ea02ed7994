"""The project's own NetCDF files are what xarray would write, and are read as xarray reads them."""

import numpy as np
import pytest
import xarray as xr

from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_dates


def by_xarray(path):
    return xr.load_dataset(path, decode_times=xr.coders.CFDatetimeCoder(time_unit="s"), decode_timedelta=False)


def assert_same(ours, theirs):
    xr.testing.assert_identical(ours, theirs)
    assert [(name, each.dtype) for name, each in ours.variables.items()] == [
        (name, each.dtype) for name, each in theirs.variables.items()
    ]


@pytest.fixture
def every_kind():
    return xr.Dataset(
        {
            "field": (("time", "region"), np.float32([[1, np.nan], [3, 4], [5, 6]]), {"edges": [0.5, 1.0]}),
            "count": ("time", np.int8([-127, 0, 1]), {"units": "days"}),
            "largest": ((), np.int32(-2147483647)),
            "known": ("region", [True, False]),
            "formula": ("region", np.array(["x − 1", ""], object)),
            "word": ((), "Niño"),
            "none": (("empty", "region"), np.zeros((0, 2))),
        },
        {
            "time": to_dates(np.array([12 * 5, 12 * 1997 + 11, 12 * 2400])),
            "region": ["Niño 3.4", "b"],
            "peak": ("region", ["40", "2*40"]),
            "init": to_dates(np.array(12 * 2020)),
            "alone": ("other", [1.5]),
        },
        {"text": "°C", "nothing": "", "names": ["a", "bc"], "number": 2},
    )


@pytest.mark.parametrize("compress", [False, True])
def test_every_kind_of_variable_comes_back(every_kind, compress, tmp_path):
    before = every_kind.copy(deep=True)
    write_netcdf(every_kind, tmp_path / "a.nc", "Title", compress)
    xr.testing.assert_identical(every_kind, before)
    back = by_xarray(tmp_path / "a.nc")
    xr.testing.assert_equal(back, every_kind)
    assert back.attrs.items() >= every_kind.attrs.items()
    assert back["field"].encoding["zlib"] == compress
    assert_same(read_netcdf(tmp_path / "a.nc"), back)


def test_a_text_that_a_join_left_out_is_empty(every_kind, tmp_path):
    write_netcdf(every_kind[["formula"]].reindex(region=["Niño 3.4", "new"]), tmp_path / "a.nc", "Title")
    assert read_netcdf(tmp_path / "a.nc")["formula"].values.tolist() == ["x − 1", ""]


@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"field": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}},
        {"field": {"_FillValue": -999.0}},
        {"time": {"units": "days since 1800-01-01", "dtype": "float64"}},
    ],
)
def test_a_file_that_another_program_saved_again_is_read_alike(every_kind, encoding, tmp_path):
    every_kind.to_netcdf(tmp_path / "a.nc", encoding=encoding)
    back = read_netcdf(tmp_path / "a.nc")
    xr.testing.assert_equal(back, every_kind)
    assert_same(back, by_xarray(tmp_path / "a.nc"))


def test_a_time_of_day_is_not_silently_cut_off(tmp_path):
    with pytest.raises(ValueError, match="no whole day"):
        write_netcdf(xr.Dataset(coords={"time": [np.datetime64("2020-01-01T12:00:00")]}), tmp_path / "a.nc", "Title")
    assert not list(tmp_path.iterdir())
