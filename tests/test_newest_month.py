"""The newest month decides the forecast, so one that is unfinished or full of holes must not pass for a whole one."""

import numpy as np
import pytest
import xarray as xr
from field_files import assert_same, months_of, notices, read, save, truth
from runs import stage
from synthetic import ocean

from pipeline.config.base import NINO_BOXES, Box
from pipeline.preprocess.boxes import box_mean
from pipeline.preprocess.clean import clean_field

NINO34 = NINO_BOXES["nino34"]
OPTIONS = {"domain": Box(south=-8, north=8, west=150, east=250), "step": 2, "boxes": {"nino34": NINO34}}


def means(field, last_days, stamp=0.5):
    """Return monthly means whose last one covers `last_days`, stamped at a share of their intervals."""
    starts = field.time.values
    ends = np.append(starts[1:], starts[-1] + np.timedelta64(last_days, "D"))
    file = field.to_dataset().assign_coords(time=starts + (ends - starts) * stamp)
    file["time_bnds"] = ("time", "bnds"), np.stack([starts, ends], axis=1)
    file.time.attrs["bounds"] = "time_bnds"
    file.time.encoding.update(units="days since 1970-01-01", dtype="f8")
    return file


@pytest.mark.parametrize("stamp", [0, 0.5, 1])
@pytest.mark.parametrize(("name", "mean", "units"), [("sst", 25, "degC"), ("slp", 1010, "hPa"), ("ssh", 0, "m")])
def test_a_mean_of_four_days_is_left_out(tmp_path, caplog, stamp, name, mean, units):
    field = truth(15, name=name, mean=mean, units=units)
    assert_same(*read(save(means(field, 4, stamp), tmp_path / "a.nc")).values(), field[:-1])
    assert "2001-03 is unfinished (its mean covers 4 days)" in notices(caplog, "unfinished_month")[0].text


@pytest.mark.parametrize("days", [30, 31])
def test_a_whole_mean_is_kept_even_if_its_bounds_end_on_the_last_day(tmp_path, caplog, days):
    assert_same(read(save(means(truth(15), days), tmp_path / "a.nc"))["sst"], truth(15))
    assert not notices(caplog, "unfinished_month")


def test_an_unfinished_month_in_a_file_of_its_own_or_in_one_component_is_left_out(tmp_path):
    save(means(truth(15, name="u10", mean=0, units="m/s"), 31), tmp_path / "u.nc")
    v = means(truth(15, name="v10", mean=0, units="m/s"), 20)
    save(v.isel(time=slice(-1)), tmp_path / "v.nc")
    save(v.isel(time=[-1]), tmp_path / "v_newest.nc")
    assert months_of(read(tmp_path, "wind"))[-1] == "2001-02"


@pytest.mark.parametrize(("days", "last"), [(4, "2001-02"), (31, "2001-03")])
@pytest.mark.parametrize("stamp", [0.5, 0.97])
def test_without_bounds_an_early_stamp_shows_an_unfinished_month(tmp_path, days, last, stamp):
    field = truth(15).assign_coords(time=means(truth(15), days, stamp).time.values)
    assert months_of(read(save(field, tmp_path / "a.nc")))[-1] == last


def test_a_short_mean_inside_the_record_is_reported(tmp_path, caplog):
    save(means(truth(15), 4), tmp_path / "a.nc")
    save(means(truth(3, "2001-04"), 30), tmp_path / "b.nc")
    assert len(months_of(read(tmp_path))) == 18
    assert "2001-03 covers only 4 days" in notices(caplog, "missing_days")[0].text


@pytest.fixture
def sst():
    """Five equal years, cooler to the east, and then a month that is 0.7 °C warmer everywhere."""
    field = truth(61, lat=np.arange(-9.0, 10, 2), lon=np.arange(151.0, 260, 2))
    return field * 0 + 28 - 0.08 * (field.lon - 190) + np.cos(field.time.dt.month) + 0.7 * (field.time.dt.year == 2005)


def test_a_hole_does_not_shift_a_region(tmp_path, caplog, sst):
    holed = sst.where((sst.time < sst.time[-1]) | (sst.lon < 215)).rename("sst")
    assert box_mean(holed, NINO34)[-1] - box_mean(sst, NINO34)[-1] > 1
    result = clean_field(save(holed, tmp_path / "a.nc"), "sst", **OPTIONS)
    np.testing.assert_allclose(result["box_mean"][0], box_mean(sst, NINO34), atol=1e-4)
    assert "missing, in 2005-01: 52% of the box nino34." in notices(caplog, "box_gaps")[0].text


def test_a_month_with_holes_does_not_depend_on_later_months(tmp_path, sst):
    noise = np.random.default_rng(0).normal(size=sst.shape)
    path = save((sst + noise).where(noise < 1).rename("sst"), tmp_path / "a.nc")
    early = clean_field(path, "sst", **OPTIONS, until="2002-06")
    xr.testing.assert_equal(clean_field(path, "sst", **OPTIONS).isel(time=slice(30)), early)


@pytest.mark.parametrize(("east", "told"), [(200, 1), (360, 0)])
def test_a_hole_in_the_predictors_of_any_field_is_one_notice(scratch, caplog, east, told):
    fields = ocean()
    heat = fields["heat"]["heat"]
    holed = fields["heat"].assign(heat=heat.where((heat.time < heat.time[-1]) | (heat.lon < east)))
    stage(fields | {"heat": holed}, "anomalies")
    assert ["100% of the box -5 to 5°N, 230 to 280°E" in each.text for each in notices(caplog, "box_gaps")] == [
        True
    ] * told
