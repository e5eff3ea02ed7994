"""Units, labels and fill values."""

import numpy as np
import pytest
import xarray as xr
from field_files import assert_same, read, save, truth

from pipeline.errors import InputError


def stored(array, scale=1, offset=0, units=None):
    return (array * scale + offset).drop_attrs().assign_attrs({"units": units} if units else {})


@pytest.mark.parametrize(
    ("name", "mean", "scale", "offset", "label"),
    [
        *[("sst", 25, 1, 273.15, label) for label in ("K", "kelvin", None, "degC", "nonsense")],
        *[("sst", 25, 1, 0, label) for label in ("°C", "C", "deg. C", None, "K")],
        ("sst", 25, 1.8, 32, "degF"),
        ("sst", 0, 1, 0, "K"),
        ("sst", 0, 1.8, 0, "degF"),
        *[("slp", 1010, 100, 0, label) for label in ("Pa", "Pascals", None, "hPa")],
        *[("slp", 1010, 1, 0, label) for label in ("millibars", None, "Pa")],
        *[("slp", 0, 100, 0, label) for label in ("Pa", None, "hPa")],
        *[("slp", 0, 1, 0, label) for label in ("hPa", None)],
        ("u", -5, 3600 / 1852, 0, "knots"),
        ("u", -5, 1, 0, "m s^-1"),
        ("ssh", 0.5, 100, 0, "cm"),
        ("ssh", 0.5, 100, 0, None),
        ("d20", 120, 1, 0, "meters"),
        ("sohtc300", 5, 4.1e6 / 3e-4, 0, "J/m2"),
    ],
)
def test_values_come_out_in_standard_units(tmp_path, name, mean, scale, offset, label):
    expected = truth(name=name, mean=mean)
    (array,) = read(save(stored(expected, scale, offset, label), tmp_path / "a.nc")).values()
    assert_same(array, expected, atol=2e-4)


def test_units_may_change_within_a_record(tmp_path):
    mixed = xr.concat([truth()[:3], truth()[3:] + 273.15], "time")
    assert_same(read(save(mixed, tmp_path / "a.nc"))["sst"], truth())


def test_stated_units_are_binding(tmp_path):
    small = truth(name="slp", mean=0)
    path = save(stored(small, units="hPa"), tmp_path / "a.nc")
    assert_same(read(path, units="Pa")["slp"], small / 100)
    with pytest.raises(InputError, match="units 'furlongs'"):
        read(path, units="furlongs")
    with pytest.raises(InputError, match="not temperatures"):
        read(save(truth() + 273.15, tmp_path / "b.nc"), units="degC")


@pytest.mark.parametrize("fill", [-1000, -999, -99.99, 9.96921e36, 1e20, -1e30, np.inf])
@pytest.mark.parametrize(("name", "mean"), [("sst", 25), ("sst", 0), ("slp", 1010), ("u", -5)])
def test_undeclared_fill_values_are_missing_even_where_they_move(tmp_path, fill, name, mean):
    expected = truth(name=name, mean=mean, units=None)
    expected = expected.where(expected.lon > 40 * expected.time.dt.month + 160)
    (array,) = read(save(expected[:4].fillna(fill), tmp_path / "a.nc")).values()
    assert_same(array, expected[:4], atol=2e-4)


@pytest.mark.parametrize("offset", [0, 273.15])
def test_zeros_in_the_tropics_are_land_and_constant_cells_are_kept(tmp_path, offset):
    expected = truth()
    expected[:, 0] = -1.8
    expected[:, 3:6, :12] = np.nan
    assert_same(read(save((expected + offset).fillna(0), tmp_path / "a.nc"))["sst"], expected)


def test_anomalies_keep_their_zeros(tmp_path):
    expected = truth(mean=0).round()
    assert_same(read(save(expected, tmp_path / "a.nc"))["sst"], expected)


def test_totals_and_anomalies_are_not_joined(tmp_path):
    save(truth()[:3], tmp_path / "a.nc")
    save(truth(name="ssta", mean=0)[3:], tmp_path / "b.nc")
    with pytest.raises(InputError, match="not the same quantity"):
        read(tmp_path)


@pytest.mark.parametrize(("name", "mean", "cause"), [("sst", 2500, "temperatures"), ("slp", 5500, "sea-level")])
def test_impossible_values_are_refused(tmp_path, name, mean, cause):
    with pytest.raises(InputError, match=rf"a\.nc: {name} has values around .* not {cause}"):
        read(save(truth(name=name, mean=mean, units=None), tmp_path / "a.nc"))


@pytest.mark.parametrize(("sign", "label"), [(1, "N/m^2"), (-1, "N m-2"), (1, "Pa"), (1, None)])
def test_stress_becomes_the_wind_that_exerts_it(tmp_path, sign, label):
    u, v = truth(mean=-6), truth(mean=1)
    u[0, 0, 0] = v[0, 0, 0] = 0
    drag = sign * 1.22 * 1.3e-3 * np.hypot(u, v)
    stress = xr.Dataset({"uflx": stored(drag * u, units=label), "vflx": stored(drag * v, units=label)})
    wind = read(save(stress, tmp_path / "a.nc"), "wind")
    assert_same(wind["u"], u)
    assert_same(wind["v"], v)
    assert wind["u"].attrs["units"] == "m s-1"


def stress(steps=6, freq="MS"):
    return truth(steps, freq=freq, name="taux", mean=-9, units=None) / 200


@pytest.mark.parametrize(
    ("label", "scale"),
    [
        *[(label, 1) for label in ("newton meter-2", "N.m-2", "N m^{-2}", "kg m-1 s-2", "N m⁻²", "Newtons/m^2")],
        *[(label, 10) for label in ("dyne/centimeter^2", "dynes/cm**2", "dyn cm-2")],
        *[(label, 100) for label in ("10^-2 N/m2", "1e-2 N m-2", "0.01 Pa")],
        *[(label, 86_400) for label in ("N m**-2 s", "N s m-2", "Pa s", "N/m^2 s")],
        *[(label, 1 / (1.22 * 1.3e-3)) for label in ("m2/s2", "M**2 S**-2")],
        ("N m-2 s per 3 hours", 10_800),
    ],
)
def test_one_component_of_stress_comes_out_in_newtons_per_square_metre(tmp_path, label, scale):
    field = read(save(stored(stress(), scale, units=label), tmp_path / "a.nc"))
    assert_same(field["u"], stress(), atol=1e-6)
    assert field["u"].attrs["units"] == "N m-2"


@pytest.mark.parametrize(("freq", "steps", "seconds"), [("6h", 124, 3600), ("D", 31, 3600), ("D", 31, 86_400)])
def test_finer_steps_of_stress_are_sums_over_an_hour_or_a_day(tmp_path, caplog, freq, steps, seconds):
    field = read(save(stored(stress(steps, freq), seconds, units="N m**-2 s"), tmp_path / "a.nc"))
    assert_same(field["u"], stress(steps, freq).resample(time="MS").mean(), atol=1e-6)
    assert f"divided by {seconds:,} s" in caplog.text


@pytest.mark.parametrize(
    ("label", "scale", "stated"), [("N m-2 s", 3600, "N m-2 s per hour"), (None, 1 / (1.22 * 1.3e-3), "m2/s2")]
)
def test_a_stress_whose_values_do_not_fit_its_units_is_asked_about(tmp_path, label, scale, stated):
    path = save(stored(stress(), scale, units=label), tmp_path / "a.nc")
    with pytest.raises(InputError, match="--units"):
        read(path)
    assert_same(read(path, units=stated)["u"], stress(), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "mean", "label", "size"),
    [("slp", 1010, "bar", 1000), ("slp", 1010, "inHg", 33.8639), ("u", -5, "mph", 0.44704), ("heat", 0, "in", 0.0254)],
)
def test_units_of_other_trades(tmp_path, name, mean, label, size):
    field = truth(name=name, mean=mean)
    assert_same(read(save((field / size).assign_attrs(units=label), tmp_path / "a.nc"))[name], field, atol=1e-3)


def test_a_stress_over_the_density_of_water_is_not_pseudo_stress(tmp_path):
    with pytest.raises(InputError, match="has units 'm2/s2'"):
        read(save(stored(stress(), 1 / 1025, units="m2/s2"), tmp_path / "a.nc"))
