"""Land in fields of the sea, heat in its usual forms, and editions."""

import re

import numpy as np
import pytest
import xarray as xr
from field_files import assert_same, notices, read, save, truth

from pipeline.config.base import NINO_BOXES, TROPICS
from pipeline.errors import InputError
from pipeline.forecast.provenance import describe_fields
from pipeline.preprocess.clean import clean_field

GRID = {"lat": np.arange(-40.0, 41, 5), "lon": np.arange(0.0, 360, 5)}
MAP = truth(1, **GRID)[0].drop_vars("time").drop_attrs()
LAND = ((MAP.lon >= 15) & (MAP.lon <= 35) | (MAP.lon >= 285) & (MAP.lon <= 310)) & (MAP.lat < 20)
LAND = (LAND | (MAP.lon >= 120) & (MAP.lon <= 145) & (MAP.lat < -15)).transpose("lat", "lon")
PACKED = {"dtype": "i2", "scale_factor": 0.0013, "add_offset": 0.3, "_FillValue": -32767}


@pytest.mark.parametrize(("name", "units"), [("ssta", "degC"), ("sla", "m"), ("taux", "N/m2")])
@pytest.mark.parametrize("encoding", [{}, PACKED])
def test_zero_over_land_is_left_out(tmp_path, caplog, name, units, encoding):
    field = truth(14, **GRID, name=name, mean=0, units=units)
    path = save(field.where(~LAND, 0), tmp_path / "a.nc", encoding={name: encoding})
    assert_same(*read(path).values(), field.where(~LAND), atol=1e-3)
    assert notices(caplog, "land_masked")


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize(
    ("name", "mask"),
    [
        ("sftlf", 100.0 * LAND),
        ("LANDFRAC", 0.8 * LAND),
        ("OCNFRAC", 1.0 - LAND),
        ("mask", 1 - LAND),
        ("lsm", (1.0 * LAND).expand_dims(time=truth(14).time)),
        ("sftof", xr.where(LAND, np.nan, 100)),
    ],
)
def test_a_surface_temperature_is_masked_where_the_files_show_land(tmp_path, caplog, name, mask, apart):
    ts = truth(14, **GRID, name="ts", mean=298.15, units="K")
    save(ts if apart else xr.Dataset({"ts": ts, name: mask}), tmp_path / "a.nc")
    if apart:
        save(mask.rename(name), tmp_path / "b.nc")
    assert_same(read(tmp_path, "sst")["sst"], truth(14, **GRID).where(~LAND))
    assert not notices(caplog, "land_as_sea") + notices(caplog, "file_left_out")


@pytest.mark.parametrize("cells", [{}, {"lat": slice(-20, 20), "lon": slice(150, 290)}])
def test_values_over_land_without_a_mask_are_reported_where_they_matter(tmp_path, caplog, cells):
    field = truth(**GRID).sel(cells)
    # A mask of something else is not believed.
    path = save(xr.Dataset({"sst": field, "mask": 1 * (field.lon > 220) + 0 * field.lat}), tmp_path / "a.nc")
    read(path, "sst", domain=NINO_BOXES["nino34"])
    read(save(field.where(~LAND), tmp_path / "b.nc"), "sst")
    assert not notices(caplog, "land_as_sea")
    assert_same(read(path, "sst")["sst"], field)
    assert notices(caplog, "land_as_sea")[0].severity == "warning"


# A mean of 1 °C over 300 m holds 1.23 GJ/m², and raises the sea by 9 cm.
@pytest.mark.parametrize(
    ("name", "label", "scale", "offset"),
    [
        ("thetaot300", "degC", 1, 0),
        ("T300", "K", 1, 273.15),
        ("hc300", "°C m", 300, 0),
        ("ohc", "K*m", 300, 0),
        *[("ohc", label, 1.23e9, 0) for label in ("J m-2", "J/m^2", "J m**-2", "joules per square metre", "W s m-2")],
        *[("ohc", label, 1.23, 0) for label in ("GJ/m2", "10^9 J/m2", "1e9 J m-2", "10⁹ J m⁻²", "J/m^2 x 10^9")],
        *[("ohc", label, 123, 0) for label in ("kJ/cm2", "kJ cm-2", "(10**7) J/m2", "J/m2 (1e7)")],
        ("ohc", "kcal/cm2", 123 / 4.184, 0),
    ],
)
def test_heat_in_any_usual_unit_is_the_sea_level_that_it_raises(tmp_path, name, label, scale, offset):
    mean = truth(mean=18)
    path = save((mean * scale + offset).rename(name).assign_attrs(units=label), tmp_path / "a.nc")
    assert_same(read(path, "heat")["heat"], 0.09 * mean)


@pytest.mark.parametrize(("label", "joules"), [("10^18_joules", 1e18), ("J", 1)])
def test_the_joules_of_each_cell_are_divided_by_its_area(tmp_path, label, joules):
    anomaly = truth(**GRID, mean=0)
    stored = anomaly * 1.23e9 * (5 * 111_195) ** 2 * np.cos(np.radians(anomaly.lat)) / joules
    path = save(stored.rename("h18_hc").assign_attrs(units=label, long_name="ocean_heat_content"), tmp_path / "a.nc")
    assert_same(read(path, "heat")["heat"], 0.09 * anomaly)


@pytest.mark.parametrize(("units", "scale"), [("m", 1), ("m", -1), ("centimeters", 100)])
def test_levels_of_temperature_are_averaged_over_the_top_300_m(tmp_path, units, scale):
    depth = xr.DataArray([50.0, 150, 250, 350, 1000], dims="depth")
    thetao = (truth() - 0.04 * depth).where((truth().lon != 20) | (depth < 200), 0).rename("thetao")
    thetao = thetao.assign_attrs(units="degC").assign_coords(depth=(scale * depth).assign_attrs(units=units))
    assert_same(read(save(thetao, tmp_path / "a.nc"), "heat")["heat"], 0.09 * (truth() - 6).where(truth().lon != 20))


def test_the_remedy_for_unknown_units_of_heat_works(tmp_path):
    path = save(truth(name="ohc", units="heat units"), tmp_path / "a.nc")
    with pytest.raises(InputError) as refusal:
        read(path, "heat")
    offered, example = re.search(r"where (.*) or the like.*as in '(.*)'", str(refusal.value)).groups()
    for units in [*offered.split(", "), example]:
        heat = read(path, "heat", units=units)["heat"]
        np.testing.assert_allclose(heat / heat.mean(), truth() / truth().mean(), rtol=1e-5)


@pytest.mark.parametrize(
    ("first", "second", "editions"),
    [
        (
            ("a.nc", {"product_version": "Version 5"}),
            ("b.nc", {"product_version": "Version 6"}),
            "Version 5, Version 6",
        ),
        (("a.nc", {"title": "NOAA ERSSTv5"}), ("b.nc", {"title": "NOAA ERSSTv6"}), "v5, v6"),
        (("ersst.v3b.nc", {}), ("ersst.v4.nc", {}), "v3b, v4"),
        (("a.v5.nc", {}), ("b.nc", {"version": "Version 5"}), None),
        (("nov20.nc", {}), ("nov21.nc", {}), None),
    ],
)
def test_two_editions_are_reported_and_listed(tmp_path, caplog, first, second, editions):
    for (name, attrs), part in ((first, truth()[:3]), (second, truth()[3:])):
        save(part.to_dataset().assign_attrs(attrs), tmp_path / name)
    clean = clean_field(tmp_path, "sst", domain=TROPICS, step=20, boxes={})
    assert len(notices(caplog, "mixed_editions")) == bool(editions)
    provenance = describe_fields({"sst": clean.assign_attrs(provider="local files", checksums="{}")})
    assert list(provenance.editions["sst"]) == [str(tmp_path / name) for name, _ in (first, second)]
    assert editions in (None, provenance.fields["sst"]["editions"])
