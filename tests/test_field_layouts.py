"""Names, shapes, grids and formats."""

import numpy as np
import pytest
import xarray as xr
from field_files import LAT, LON, assert_same, months_of, read, save, truth

from pipeline.config.base import NINO_BOXES, Box
from pipeline.config.data import FieldSource
from pipeline.errors import InputError
from pipeline.io.field import read_field
from pipeline.preprocess.boxes import box_mean
from pipeline.sources.local import local_files


def from_minus_180(array):
    return array.assign_coords(lon=(array.lon + 180) % 360 - 180).sortby("lon")


def declared(array):
    array = array.rename(lat="j", lon="i", time="record")
    array.j.attrs["units"], array.i.attrs["standard_name"] = "degrees_north", "longitude"
    return array


LAYOUTS = {
    "descending": lambda a: a.isel(lat=slice(None, None, -1)),
    "from -180": from_minus_180,
    "from 20 to 380": lambda a: a.assign_coords(lon=a.lon.where(a.lon >= 20, a.lon + 360)).sortby("lon"),
    "repeated column": lambda a: xr.concat([a, a.isel(lon=[0]).assign_coords(lon=[360.0])], "lon"),
    "transposed": lambda a: a.transpose("lon", "time", "lat"),
    "time reversed": lambda a: a.isel(time=slice(None, None, -1)),
    "era5": lambda a: a.rename(time="valid_time", lat="latitude", lon="longitude").assign_coords(number=0),
    "iri": lambda a: a.rename(time="T", lat="Y", lon="X").expand_dims(zlev=[0.0], axis=1),
    "ferret": lambda a: a.rename(time="TIME", lat="LAT21_60", lon="LON1_180").rename("SST"),
    "jra": lambda a: a.rename(time="initial_time0_hours", lat="g0_lat_1", lon="g0_lon_2"),
    "mom": lambda a: a.rename(lat="yt_ocean", lon="xt_ocean"),
    "by attributes": declared,
    "depths": lambda a: xr.concat([a - 9, a], "depth").assign_coords(depth=[100, 5]).rename("thetao"),
    "members": lambda a: xr.concat([a - 1, a + 1], "number"),
    "expver": lambda a: (
        xr.concat([(a + 3).where(a.time.dt.month < 3, a), a.where(a.time.dt.month < 5)], "expver")
        .assign_coords(expver=[5, 1])
        .rename("sst")
    ),
    "oisst": lambda a: xr.Dataset({"anom": a - 25, "err": a * 0, "sst": a, "mask": a[0].drop_vars("time")}),
    "described": lambda a: xr.Dataset({"a": a.assign_attrs(long_name="Sea Surface Temperature"), "b": a * 2}),
    "unnamed": lambda a: a.rename(None),
    "2-D but regular": lambda a: xr.Dataset(
        {"sst": (("time", "y", "x"), a.values)},
        {
            "time": a.time,
            "nav_lat": (("y", "x"), LAT[:, None] + 0 * LON),
            "nav_lon": (("y", "x"), 0 * LAT[:, None] + LON),
        },
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_field(tmp_path, layout):
    field = read(save(LAYOUTS[layout](truth()), tmp_path / "a.nc"), "sst" if layout == "unnamed" else None)
    assert list(field) == ["sst"]
    assert field["time"].dtype == "datetime64[s]"
    assert_same(field["sst"], truth())


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4", "zarr2", "zarr3"])
def test_every_format_unpacks_integers_and_fills(tmp_path, form):
    expected = truth().where(truth().lon != 40)
    encoding = {"sst": {"dtype": "int16", "scale_factor": 0.001, "add_offset": 20.0, "_FillValue": -32000}}
    path = tmp_path / "a"
    if form.startswith("zarr"):
        expected.to_dataset().to_zarr(path, encoding=encoding, zarr_format=int(form[-1]), consolidated=False)
    else:
        save(expected, path, format=form, encoding=encoding)
    assert_same(read(path)["sst"], expected, atol=1e-3)


def test_zarr_honours_the_fill_value_of_floats(tmp_path):
    expected = truth(name="ssh", mean=0.5, units="m").where(truth().lon != 40)
    expected.to_dataset().to_zarr(tmp_path / "a", encoding={"ssh": {"_FillValue": 7.0}}, consolidated=False)
    assert_same(read(tmp_path / "a")["heat"], expected)


@pytest.mark.parametrize(("west", "east", "lon"), [(160, -160, [160, 180, 200]), (-20, 20, [0, 20, 340])])
def test_a_domain_may_cross_the_date_line_or_greenwich(tmp_path, west, east, lon):
    path = save(from_minus_180(truth()), tmp_path / "a.nc")
    field = read_field(path, domain=Box(south=-10, north=0, west=west, east=east))
    assert field["sst"].chunks is not None
    assert_same(field["sst"], truth().sel(lat=[-10, 0], lon=lon))


def test_files_may_come_in_any_order_and_the_later_start_wins(tmp_path, caplog):
    old, new = save(truth()[:4], tmp_path / "z.nc"), save(truth()[2:] + 1, tmp_path / "a.nc")
    expected = xr.concat([truth()[:2], truth()[2:] + 1], "time")
    for paths in ([old, new], [new, old, new], tmp_path, str(tmp_path / "*.nc")):
        assert_same(read(paths)["sst"], expected)
    assert "2 months are given more than once" in caplog.text


def test_an_overlapping_file_fills_months_that_the_winner_leaves_empty(tmp_path):
    save(truth(), tmp_path / "a.nc")
    save(truth().where(truth().time.dt.month != 4)[2:], tmp_path / "b.nc")
    assert_same(read(tmp_path)["sst"], truth())


def test_files_of_one_month_may_differ_in_layout(tmp_path):
    for month, layout in enumerate(["descending", "from -180", "era5"]):
        save(LAYOUTS[layout](truth()[[month]]), tmp_path / f"{month}.nc")
    save(truth()[3], tmp_path / "scalar time.nc")
    assert_same(read(tmp_path)["sst"], truth(4))


def test_wind_comes_from_one_file_or_two_over_the_months_of_both(tmp_path):
    u, v = truth(name="uwnd", mean=-5, units="m/s"), truth(name="vwnd", mean=1, units="m s**-1")
    apart = [save(v[:5], tmp_path / "v.nc"), save(u, tmp_path / "u.nc")]
    together = save(xr.merge([u, v], combine_attrs="drop").isel(time=slice(5)), tmp_path / "uv.nc")
    for wind in (read(apart, "wind"), read(together), read(together, "wind", variable="vwnd, uwnd")):
        assert_same(wind["u"], u[:5])
        assert_same(wind["v"], v[:5])
    with pytest.raises(InputError, match=r"u\.nc holds uwnd, but not both components"):
        read(apart[1], "wind")


def test_wind_on_pressure_levels_is_read_nearest_the_surface(tmp_path, caplog):
    u = truth(name="uwnd", mean=-5, units="m/s")
    levels = xr.concat([u + 9, u], "level").assign_coords(level=("level", [850, 1000], {"units": "millibar"}))
    assert_same(read(save(levels, tmp_path / "u.nc"))["u"], u)
    assert "level = 1000" in caplog.text


def test_several_fields_need_a_choice(tmp_path):
    slp = truth(name="msl", mean=1010, units="hPa")
    path = save(
        xr.Dataset({"sst": truth(), "msl": slp, "t2m": (truth() + 200).assign_attrs(units="K")}), tmp_path / "a.nc"
    )
    with pytest.raises(InputError, match=r"a\.nc holds sst, msl.*--variable"):
        read(path)
    with pytest.raises(InputError, match="no variable 'mls'; did you mean 'msl'"):
        read(path, variable="mls")
    with pytest.raises(InputError, match="but not heat"):
        read(path, "heat")
    assert_same(read(path, "slp")["slp"], slp)
    assert_same(read(path, variable="t2m")["t2m"], truth() - 73.15)


@pytest.mark.parametrize("spacing", [0.6, 2.0])
@pytest.mark.parametrize("listed", [False, True])
def test_a_curvilinear_or_unstructured_grid_is_binned_without_holes(tmp_path, spacing, listed):
    y, x = np.meshgrid(np.arange(-20, 20, spacing), np.arange(150, 260, spacing), indexing="ij")
    lat, lon = y + 2 * np.sin(np.radians(4 * x)), (x + 0.1 * y + 180) % 360 - 180
    values = 25 + 0.1 * lat + 0.02 * (lon % 360 - 215)
    lat[0, :5] = lon[0, :5] = 9.97e36
    dims, shape = (("cell",), -1) if listed else (("j", "i"), lat.shape)
    coords = {"latitude": (dims, lat.reshape(shape)), "longitude": (dims, lon.reshape(shape)), "time": truth(1).time}
    path = save(xr.Dataset({"tos": (("time", *dims), values.reshape(shape)[None])}, coords), tmp_path / "a.nc")
    sst = read(path, domain=NINO_BOXES["nino34"])["sst"]
    assert sst.shape == (1, 10, 50)
    assert np.abs(sst - (25 + 0.1 * sst.lat + 0.02 * (sst.lon - 215))).max(skipna=False) < 0.15
    assert box_mean(sst, NINO_BOXES["nino34"]).item() == pytest.approx(25, abs=0.02)
    with pytest.raises(InputError, match="outside the grid"):
        read(path, domain=NINO_BOXES["nino12"])


def test_one_cell_is_a_field(tmp_path):
    depth = truth(lat=np.array([0.0]), lon=np.array([200.0]), name="heat", mean=130, units="m")
    assert_same(read(save(depth, tmp_path / "a.nc"), "heat")["heat"], depth)


@pytest.mark.parametrize(("field", "names"), [("sst", ["sst"]), ("wind", ["u", "v"])])
def test_the_sample_reads_with_no_options(field, names):
    (path,) = local_files(field, FieldSource(source="sample"))
    clean = read(path)
    assert list(clean) == names
    assert months_of(clean)[::371] == ["1991-01", "2021-12"]
    np.testing.assert_allclose(clean[names[0]], xr.load_dataset(path)[names[0]], atol=1e-5)
