"""What the reader chooses among levels, members and variables, what it says, and when it asks."""

import numpy as np
import pytest
import xarray as xr
from field_files import assert_same, read, save, truth

from pipeline.errors import InputError

WIND = truth(name="U", mean=-5, units="m/s")
HYBRID = {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate", "positive": "down"}


def on_levels(field, dim, levels, attrs, surface):
    """A field at the level `surface`, and other values at the other levels."""
    stacked = xr.concat([field + 3 * (level != surface) for level in levels], dim).assign_attrs(field.attrs)
    return stacked.assign_coords({dim: (dim, levels, attrs)})


@pytest.mark.parametrize(
    ("dim", "levels", "attrs", "surface"),
    [
        ("lev", [3.6, 524.7, 992.6], {"units": "level", **HYBRID}, 992.6),  # CAM
        ("lev", [0.99, 0.5, 0.01], {"units": "1", **HYBRID}, 0.99),  # CMIP
        ("lev", [0.99, 0.5, 0.01], {"units": "level", "positive": "up"}, 0.99),  # GEOS-Chem
        ("sigma", [0.2, 0.995], {}, 0.995),
        ("level", [2101, 9950], {"long_name": "sigma"}, 9950),
        ("lev", [1, 36, 72], {"units": "layer", "positive": "down"}, 72),  # MERRA-2
        ("level", [60, 137], {"long_name": "model_level_number"}, 137),  # ERA5
        ("model_level_number", [1, 85], {"positive": "up"}, 1),  # the Unified Model
        ("lev", [20.0, 980.0], {"units": "m", "standard_name": "atmosphere_hybrid_height_coordinate"}, 20),
        ("lv_ISBL1", [200, 1000], {"units": "hPa"}, 1000),  # NCL
        ("level", [200, 850, 1000], {}, 1000),
        ("lev", [100_000, 20_000], {}, 100_000),
        ("pfull", [2.0, 996.0], {"units": "mb"}, 996),  # FMS
        ("Z", [100, 1000], {"units": "hectopascals"}, 1000),
        ("height", [1000, 10], {}, 10),
    ],
)
def test_the_lowest_level_of_the_air_is_read(tmp_path, caplog, dim, levels, attrs, surface):
    assert_same(read(save(on_levels(WIND, dim, levels, attrs, surface), tmp_path / "a.nc"))["u"], WIND)
    assert f"({dim} = {surface}). Choose another with --select {dim}=" in caplog.text


@pytest.mark.parametrize(
    ("dim", "levels", "attrs", "surface"),
    [
        ("z_t", [500.0, 100_000.0], {"units": "centimeters", "positive": "down"}, 500),  # POP
        ("s_rho", [-0.95, -0.05], {"standard_name": "ocean_s_coordinate_g2", "positive": "up"}, -0.05),  # ROMS
        ("lev", [0.05, 0.95], {"standard_name": "ocean_sigma_coordinate", "positive": "down"}, 0.05),
        ("pres", [5, 1000], {"units": "dbar"}, 5),  # Argo
        ("lev", [1, 40], {"positive": "down"}, 1),
        ("Z", [-5, -1000], {"units": "m"}, -5),  # MITgcm
    ],
)
def test_the_highest_level_of_the_sea_is_read(tmp_path, dim, levels, attrs, surface):
    path = save(on_levels(truth(name="thetao"), dim, levels, attrs, surface), tmp_path / "a.nc")
    assert_same(read(path)["sst"], truth())


def test_levels_numbered_from_the_ground_are_known_by_their_centre_or_coefficients(tmp_path):
    levels = on_levels(WIND, "hybrid", [1, 3], HYBRID, 1)
    assert_same(read(save(levels.assign_attrs(GRIB_centre="rjtd"), tmp_path / "a.nc"))["u"], WIND)
    levels.hybrid.attrs["formula_terms"] = "ap: hyam b: hybm ps: aps"
    assert_same(read(save(levels.to_dataset().assign(hybm=("nhym", [0.99, 0.5, 0])), tmp_path / "b.nc"))["u"], WIND)


@pytest.mark.parametrize(
    ("dim", "values", "attrs"), [("lev", [1, 30], {}), ("lev", [300, 850], {"units": "K"}), ("run", ["a", "b"], {})]
)
def test_what_the_file_cannot_settle_is_asked_and_can_be_selected(tmp_path, dim, values, attrs):
    path = save(on_levels(WIND, dim, values, attrs, values[1]), tmp_path / "a.nc")
    with pytest.raises(InputError, match=rf"a\.nc has 2 values along.*--select {dim}={values[0]}"):
        read(path)
    assert_same(read(path, select={dim: values[1]})["u"], WIND)
    with pytest.raises(InputError, match=f"has no {dim} = 7. Select one of {values[0]}, {values[1]}"):
        read(path, select={dim: 7})


@pytest.mark.parametrize("fill", [np.nan, -999, 9.96921e36])
@pytest.mark.parametrize("dim", ["member_id", "M", "realization"])
def test_a_month_is_the_mean_of_the_members_that_have_it(tmp_path, dim, fill):
    month = truth().time.dt.month
    members = xr.concat([truth() - 1, truth(), (truth() + 1).where((month != 3) & (month != 6), fill)], dim)
    path = save(members, tmp_path / "a.nc")
    assert_same(read(path)["sst"], truth() - 0.5 * month.isin([3, 6]))
    assert_same(read(path, select={dim: 1})["sst"], truth())


def test_members_in_files_of_their_own_are_averaged(tmp_path, caplog):
    save((truth() - 1).assign_coords(realization=1), tmp_path / "a.nc")
    save((truth() + 1)[:5].assign_coords(realization=2), tmp_path / "b.nc")
    assert_same(read(tmp_path)["sst"], truth() - (truth().time.dt.month == 6))
    assert "2 ensemble members are averaged, but 2000-06 has only 1" in caplog.text
    assert_same(read(tmp_path, select={"realization": 1})["sst"], truth() - 1)


@pytest.mark.parametrize(
    ("name", "attrs", "stress", "described"),
    [
        ("u", {"standard_name": "sea_water_x_velocity"}, "taux", {}),
        ("u", {"long_name": "i-current"}, "tau_x", {}),
        ("U", {"long_name": "ZONAL VELOCITY"}, "TAUX", {}),
        ("u", {"long_name": "u-momentum component"}, "sustr", {}),
        ("u", {}, "fx", {"standard_name": "surface_downward_x_stress"}),
        ("U10", {"long_name": "10m wind speed"}, "TAUX", {}),
    ],
)
def test_a_current_or_a_speed_is_not_the_wind(tmp_path, caplog, name, attrs, stress, described):
    tau = (WIND / 100).assign_attrs(described, units="N/m2")
    assert_same(read(save(xr.Dataset({name: WIND.assign_attrs(attrs), stress: tau}), tmp_path / "a.nc"))["u"], tau)
    assert f"{stress} is read, and not {name}. Choose otherwise with --variable" in caplog.text


def test_currents_alone_are_refused_as_wind_and_a_true_wind_wins_over_stress(tmp_path):
    current = WIND.expand_dims(depth=[5.0])
    with pytest.raises(InputError, match="holds u, v, but not both components of the wind"):
        read(save(xr.Dataset({"u": current, "v": current}), tmp_path / "a.nc"), "wind")
    both = xr.Dataset({"U": WIND.assign_attrs(long_name="Zonal wind"), "TAUX": WIND.assign_attrs(units="Pa") / 100})
    assert_same(read(save(both, tmp_path / "b.nc"))["u"], WIND)


def test_nothing_is_said_where_nothing_was_chosen(tmp_path, caplog):
    sst = truth().where(truth().lon != 20)
    read(save(xr.Dataset({"sst": sst, "sst_error": sst}), tmp_path / "a.nc"))
    assert not caplog.text
