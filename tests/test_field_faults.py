"""Every fault names the file and the cause, and none after `until` matters."""

import gzip

import netCDF4
import numpy as np
import pytest
from field_files import LAT, assert_same, read, save, truth

from pipeline.config.base import Box
from pipeline.errors import InputError
from pipeline.io.field import NoMonthsError, read_field, reader, require_record


def test_a_missing_month_is_named(tmp_path):
    with pytest.raises(InputError, match=r"2000-03 is missing from .*all\.nc"):
        read_field(save(truth().drop_isel(time=2), tmp_path / "all.nc"))
    with pytest.raises(InputError, match=r"2000-03 to 2000-04 is missing between .*a\.nc and .*b\.nc"):
        read_field([save(truth()[:2], tmp_path / "a.nc"), save(truth()[4:], tmp_path / "b.nc")])


@pytest.mark.parametrize("fill", [np.nan, 0])
def test_an_empty_month_is_missing_inside_the_record_and_padding_at_its_ends(tmp_path, fill):
    month = truth().time.dt.month
    with pytest.raises(InputError, match=r"a\.nc: 2000-03 is missing"):
        read(save(truth().where(month != 3, fill), tmp_path / "a.nc"))
    assert_same(read(save(truth().where((month > 1) & (month < 5), fill), tmp_path / "b.nc"))["sst"], truth()[1:4])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-500], "truncated"),
        (lambda data: b"", "empty"),
        (lambda data: b"<!DOCTYPE html><title>502 Bad Gateway</title>", "web page"),
        (gzip.compress, "archive"),
    ],
)
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_spoilt_file_is_refused(tmp_path, form, spoil, cause):
    path = save(truth(), tmp_path / "a.nc", format=form)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=rf"a\.nc .*{cause}"):
        read_field(path)


def test_damage_inside_compressed_data_is_reported(tmp_path):
    noisy = truth(60) + np.random.default_rng(0).normal(size=(60, 9, 18))
    path = save(noisy, tmp_path / "a.nc", encoding={"sst": {"zlib": True, "chunksizes": (1, 9, 18)}})
    data = bytearray(path.read_bytes())
    data[-20_000:-19_000] = bytes(1000)
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"a\.nc cannot be read"):
        read(path)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (truth()[0].drop_vars("time"), "no time coordinate"),
        (truth().assign_coords(time=range(6)), "dates in 'time'"),
        (truth().expand_dims(scenario=2), "dimension 'scenario'"),
        (truth().mean(["lat", "lon"]), "no variable on latitude and longitude"),
        (truth() * np.nan, "no whole month with values"),
        (truth()[:0], "it is empty"),
    ],
)
def test_a_file_that_is_no_monthly_field_is_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=rf"a\.nc.*{cause}"):
        read_field(save(data, tmp_path / "a.nc"))


def test_no_match_another_grid_and_a_box_outside_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"matches .*\*\.nc"):
        read_field(tmp_path / "*.nc")
    path = save(truth()[:3], tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"a\.nc: the box 50 to 60°N.* outside the grid.*-40 to 40°N"):
        read_field(path, domain=Box(south=50, north=60))
    save(truth(lat=LAT + 1)[3:], tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"b\.nc is on another grid than .*a\.nc"):
        read_field(tmp_path)


def test_a_climatology_or_a_short_record_is_refused_only_where_a_record_is_needed(tmp_path):
    field = read_field(save(truth(12).groupby("time.month").mean(), tmp_path / "a.nc"))
    with pytest.raises(InputError, match=r"a\.nc is a climatology"):
        require_record(field)
    with pytest.raises(InputError, match=r"a\.nc is a climatology"):
        read_field(tmp_path / "a.nc", since="1950-01")
    field = read_field(save(truth(12), tmp_path / "b.nc"))
    require_record(field, 12)
    with pytest.raises(InputError, match=r"b\.nc is too short a record .* 12 of the 24 months"):
        require_record(field, 24)


def test_nothing_outside_since_and_until_matters(tmp_path):
    spoilt = truth(12).copy()
    spoilt[0], spoilt[7], spoilt[8] = 1e6, np.nan, -500
    save(spoilt.drop_isel(time=10), tmp_path / "a.nc")
    save(truth(3, "2001-01", lat=LAT + 1), tmp_path / "other grid.nc")
    save(truth(3, "2002-01", name="slp", mean=1000), tmp_path / "other field.nc")
    (tmp_path / "sst.200104.nc").write_text("<html>404</html>")
    field = read(tmp_path, since="2000-02", until="Jun 2000")
    np.testing.assert_array_equal(field["sst"], truth()[1:].astype("f4"))
    with pytest.raises(InputError, match=r"sst\.200104\.nc"):
        read(tmp_path, until="2001-04")
    with pytest.raises(NoMonthsError, match="until 1999-12; its steps run from 2000-01"):
        read(tmp_path / "a.nc", until="1999-12")


def test_sizes_past_the_limits_are_refused_before_reading(tmp_path, monkeypatch):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, size in {"time": 1, "lat": 18_000, "lon": 36_000}.items():
            file.createDimension(name, size)
            file.createVariable(name, "f4", (name,))
        file.createVariable("sst", "f4", ("time", "lat", "lon"), zlib=True)
    with pytest.raises(InputError, match=r"a\.nc has 648,000,000 cells a step"):
        read_field(tmp_path / "a.nc")
    monkeypatch.setattr(reader, "MAX_VALUES", 900)
    with pytest.raises(InputError, match=r"b\.nc holds 972 values"):
        read_field(save(truth(), tmp_path / "b.nc"))
