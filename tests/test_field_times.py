"""Calendars, stamps and daily data."""

import numpy as np
import pytest
import xarray as xr
from field_files import assert_same, months_of, read, save, truth

from pipeline.errors import InputError

STARTS = np.array([0, 31, 60, 91])


def stamped(values, **attrs):
    return truth(len(values)).assign_coords(time=("time", values, attrs))


@pytest.mark.parametrize(
    ("values", "units", "calendar", "first"),
    [
        (STARTS + 14.5, "days since 2000-1-1 00:00:0.0", "gregorian", "2000-01"),
        (np.array([30, 59, 90, 120]) * 24 + 23, "hours since 2000-01-01T00:00:00Z", "standard", "2000-01"),
        (np.arange(4) + 480.5, "months since 1960-01-01", "360", "2000-01"),
        (np.arange(4), "months since 1999-12-15", "standard", "1999-12"),
        (np.arange(4) * 30 + 29, "days since 2000-01-01", "360_day", "2000-01"),
        (np.array([0, 31, 59, 90]) + 365 * 2999, "days since 0001-01-01", "noleap", "3000-01"),
        (np.array([0, 31, 59, 90]) + 365, "days since 0000-01-01", "365_day", "0001-01"),
        (np.array([0, 31, 60, 91]) * 24 + 17067072, "hours since 1-1-1 00:00:0.0", "", "1948-01"),
        (((STARTS + 10957) * 86400).astype("f4"), "seconds since 1970-01-01", "", "2000-01"),
        (np.array([20000101, 20000201, 20000301, 20000401]), "", "", "2000-01"),
        (np.array([20000131.75, 20000229.75, 20000331.75, 20000430.75]), "day as %Y%m%d.%f", "", "2000-01"),
        (np.array([199911, 199912, 200001, 200002]), "YYYYMM", "", "1999-11"),
        (np.array([2000.0, 2000.083, 2000.167, 2000.25]), "year", "", "2000-01"),
        (np.array(["2000-01", "2000-02", "2000-03", "2000-04"]), "", "", "2000-01"),
    ],
)
def test_every_encoding_of_time_gives_month_starts(tmp_path, values, units, calendar, first):
    field = read(save(stamped(values, units=units, calendar=calendar), tmp_path / "a.nc"))
    np.testing.assert_array_equal(field["time"], (np.datetime64(first) + np.arange(4)).astype("datetime64[s]"))
    np.testing.assert_allclose(field["sst"], truth(4), atol=1e-5)


def test_a_stamp_at_the_end_of_its_bounds_belongs_to_the_month_before(tmp_path):
    data = stamped(STARTS[1:], units="days since 2000-01-01", bounds="time_bound").to_dataset()
    data["time_bound"] = ("time", "d2"), np.column_stack([STARTS[:-1], STARTS[1:]])
    assert_same(read(save(data, tmp_path / "a.nc"))["sst"], truth(3))


def test_the_calendar_may_change_between_files(tmp_path):
    save(stamped([0, 30], units="days since 2007-11-01", calendar="360_day"), tmp_path / "a.nc")
    save(stamped([56247], units="days since 1854-01-15 00:00", calendar="gregorian"), tmp_path / "b.nc")
    assert months_of(read(tmp_path)) == ["2007-11", "2007-12", "2008-01"]


def test_steps_without_a_date_yet_are_left_out(tmp_path):
    path = save(stamped([0, 31, np.nan], units="days since 2000-01-01"), tmp_path / "a.nc")
    assert_same(read(path)["sst"], truth(2))


@pytest.mark.parametrize(("freq", "steps"), [("D", 75), ("6h", 300), ("7D", 11)])
def test_finer_steps_are_averaged_and_partial_months_at_the_ends_left_out(tmp_path, caplog, freq, steps):
    fine = truth(steps, "2000-01-20", freq)
    field = read(save(fine, tmp_path / "a.nc"))
    assert_same(field["sst"], fine.resample(time="MS").mean()[1:3])
    assert freq == "7D" or "2000-04 is unfinished" in caplog.text


def test_files_of_one_day_are_averaged(tmp_path):
    daily = truth(31, "2000-01-31T12:00", "D")
    for day in range(31):
        save(daily[[day]], tmp_path / f"{day}.nc", format="NETCDF3_CLASSIC")
    assert_same(read(tmp_path)["sst"], daily.resample(time="MS").mean()[[1]])


def test_daily_files_may_carry_on_a_monthly_record(tmp_path):
    daily = truth(45, "2000-02-15", "D")
    save(truth(2), tmp_path / "monthly.nc")
    save(xr.concat([daily, truth(1, "2000-03-31")], "time"), tmp_path / "daily.nc")
    field = read(tmp_path)
    assert months_of(field) == ["2000-01", "2000-02", "2000-03"]
    assert_same(field["sst"][:2], truth(2))


def test_a_few_missing_days_are_reported_and_many_refused(tmp_path, caplog):
    daily = truth(91, freq="D")
    assert read(save(daily.drop_isel(time=[40]), tmp_path / "a.nc")).sizes["time"] == 3
    assert "2000-02 is missing 1 of its days" in caplog.text
    with pytest.raises(InputError, match=r"b\.nc: 2000-02 is missing 10 of its days"):
        read(save(daily.drop_isel(time=range(40, 50)), tmp_path / "b.nc"))
