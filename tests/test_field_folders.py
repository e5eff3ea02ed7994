"""Folders and files that hold more than the field, staggered winds, and the sign of stress."""

import numpy as np
import pytest
import xarray as xr
from field_files import LAT, LON, assert_same, notices, read, save, truth

from pipeline.errors import InputError

MSL = truth(name="msl", mean=1010, units="hPa")
U = truth(name="u", mean=-6, units="m/s")
V = truth(name="v", mean=1, units="m/s")


def other(name="tp", hours=6):
    field = truth(name=name, mean=0.003, units="m")
    return field.assign_coords(time=field.time + np.timedelta64(hours, "h"))


def at(field, value, units="hPa", dim="level", scalar=False):
    field = field.assign_coords({dim: ((), value, {"units": units})})
    return field if scalar else field.expand_dims(dim).assign_coords({dim: (dim, [value], {"units": units})})


def wind(factor=1):
    return xr.Dataset({"u": U.copy(data=factor * U.values), "v": V.copy(data=factor * V.values)})


@pytest.mark.parametrize("name", ["a.nc", "z.nc"])
@pytest.mark.parametrize(
    "beside",
    [other(), xr.merge([other(), other("e")]), other()[0].drop_vars("time"), other().expand_dims(run=2)],
    ids=["rain", "several", "static", "unclear"],
)
def test_other_variables_in_a_folder_are_left_out(tmp_path, name, beside):
    save(beside, tmp_path / name)
    save(MSL, tmp_path / "msl.nc")
    assert_same(read(tmp_path, "slp")["slp"], MSL)
    assert_same(read(tmp_path)["slp"], MSL)
    save(wind(), tmp_path / "wind.nc")
    assert_same(read(tmp_path, "wind")["u"], U)


def test_the_best_variable_wins_across_files_and_another_can_be_named(tmp_path, caplog):
    save(wind().rename(u="u10", v="v10"), tmp_path / "a.nc")
    save(wind(2).rename(u="uwnd", v="vwnd"), tmp_path / "b.nc")
    assert_same(read(tmp_path, "wind")["u"], U)
    assert "and not uwnd in b.nc, vwnd in b.nc" in caplog.text
    assert_same(read(tmp_path, "wind", variable="uwnd,vwnd")["v"], 2 * V)


def test_a_renamed_variable_continues_the_record_and_equal_rivals_are_asked_about(tmp_path):
    sst = truth(12)
    paths = [save(sst[:7], tmp_path / "a.nc"), save(sst[6:].rename("tos"), tmp_path / "b.nc")]
    assert_same(read(paths, "sst")["sst"], sst)
    paths = [save(sst.rename("one"), tmp_path / "c.nc"), save(sst.rename("two"), tmp_path / "d.nc")]
    with pytest.raises(InputError, match=r"c\.nc, with .*d\.nc, holds one, two, and it is not clear"):
        read(paths, "sst")


@pytest.mark.parametrize("scalar", [False, True])
def test_of_a_file_for_each_level_the_lowest_is_read_or_the_one_selected(tmp_path, caplog, scalar):
    for level, factor in ((1000, 1), (850, 2), (200, -1)):
        for name, array in wind(factor).items():
            save(at(array[:3], level, scalar=scalar), tmp_path / f"{name}{level}-early.nc")
            save(at(array[3:], level, scalar=scalar), tmp_path / f"{name}{level}-late.nc")
    assert_same(read(tmp_path, "wind")["v"], V)
    (told,) = caplog.messages
    assert "level = 200, 850, 1000 hPa, and the level nearest the surface is read (1000)" in told
    assert_same(read(tmp_path, "wind", select={"level": 850})["u"], 2 * U)
    with pytest.raises(InputError, match="level = 500"):
        read(tmp_path, "wind", select={"level": 500})


def test_a_record_keeps_to_one_level_whatever_its_name_and_units(tmp_path):
    early = save(at(U[:3], 1000), tmp_path / "a.nc")
    assert_same(read([early, save(at(U[3:], 1e5, "Pa", "plev"), tmp_path / "b.nc")])["u"], U)
    with pytest.raises(InputError, match=r"a\.nc is at level = 1000 hPa, but .*c\.nc is at level = 850 hPa"):
        read([early, save(at(U[3:], 850), tmp_path / "c.nc")])


def test_a_file_for_each_depth_gives_the_sst_and_the_heat_that_one_file_gives(tmp_path):
    (tmp_path / "each").mkdir()
    layers = [at(truth(name="thetao", mean=25 - depth / 20), depth, "m", "depth") for depth in (5, 100, 250, 400)]
    for place, layer in enumerate(layers):
        save(layer, tmp_path / f"each/{place}.nc")
    whole = save(xr.concat(layers, "depth"), tmp_path / "whole.nc")
    for field in ("sst", "heat"):
        assert_same(read(tmp_path / "each", field)[field], read(whole, field)[field], atol=1e-6)
    save(layers[1][:, :3], tmp_path / "each/1.nc")
    with pytest.raises(InputError, match="Give every depth for the same months"):
        read(tmp_path / "each", "heat")


@pytest.mark.parametrize("hours", [6, -6, 14 * 24])
@pytest.mark.parametrize("months", [6, 1])
def test_the_empty_steps_of_a_merge_are_passed_over(tmp_path, caplog, hours, months):
    if months == 1 and hours != 6:
        months = 4
    merged = xr.merge([MSL[:months], other(hours=hours)[: months + (months > 1)]], join="outer")
    assert_same(read(save(merged, tmp_path / "a.nc"), "slp")["slp"], MSL[:months])
    assert not notices(caplog, "hours_averaged")


def plane(lat, lon, name):
    """A wind that linear interpolation gives exactly, except across 0°E."""
    field = truth(lat=lat, lon=lon, name=name, units="m/s")
    return field.copy(data=0 * field.values + lat[:, None] / 10 + lon / 100)


@pytest.mark.parametrize("one_file", [False, True])
def test_staggered_v_is_interpolated_onto_u(tmp_path, one_file):
    u = plane(LAT, LON + 10, "uas")
    v = plane(np.r_[LAT - 5, 45], LON, "vas")
    paths = [save(u, tmp_path / "u.nc"), save(v, tmp_path / "v.nc")]
    if one_file:
        paths = [save(xr.Dataset({"uas": u.rename(lon="lon_u"), "vas": v.rename(lat="lat_v")}), tmp_path / "a.nc")]
    field = read(paths, "wind")
    assert_same(field["u"], u)
    assert_same(field["v"][..., :-1], u[..., :-1])
    np.testing.assert_allclose(field["v"][0, :, -1], LAT / 10 + 1.7, atol=1e-5)


def test_u_and_v_of_different_resolutions_or_regions_are_refused(tmp_path):
    for lat in (np.arange(-40.0, 41, 5), LAT + 30):
        with pytest.raises(InputError, match="u and v differ in grid"):
            read([save(U, tmp_path / "u.nc"), save(plane(lat, LON, "v"), tmp_path / "v.nc")], "wind")


def stress(eastward, lon=LON, **attrs):
    """A stress with one eastward value for each month."""
    field = truth(len(eastward), lon=lon, units="Pa").assign_attrs(attrs)
    return xr.Dataset({"tauu": field.copy(data=0 * field.values + np.reshape(eastward, (-1, 1, 1))), "tauv": field})


@pytest.mark.parametrize(
    ("data", "sign", "notice"),
    [
        (stress([0.03] + [-0.05] * 23), 1, None),
        (stress([-0.01] + [0.05] * 23), -1, "stress_reversed"),
        (stress([0.05] * 24, lon=np.arange(300.0, 360, 10)), -1, "stress_reversed"),
        (stress(0.03 * np.cos(np.arange(48) / 4)), 1, "stress_sign_unknown"),
        (stress([0.025] * 3), 1, "stress_sign_unknown"),
        (stress([0.05] * 24, long_name="wind stress anomaly"), 1, "stress_sign_unknown"),
        (stress([0.05] * 24, lon=np.arange(120.0, 170, 10)), 1, "stress_sign_unknown"),
    ],
    ids=["a westerly first month", "upward", "Atlantic", "anomalies", "a season", "said to be anomalies", "no trades"],
)
def test_the_sign_of_stress_is_turned_only_where_the_record_shows_it(tmp_path, caplog, data, sign, notice):
    data["tauv"] = data["tauv"].copy(data=data["tauv"].values / 1000)
    field = read(save(data, tmp_path / "a.nc"), "wind")
    np.testing.assert_array_equal(np.sign(field["u"]), sign * np.sign(data["tauu"]))
    assert [record.notice.kind for record in caplog.records] == ([notice] if notice else [])
