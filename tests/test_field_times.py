"""Calendars, stamps and daily data."""

import netCDF4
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


@pytest.mark.parametrize(
    ("calendar", "year"),
    [
        ("THIRTY_DAY_MONTHS", 360),
        ("360d", 360),
        ("gregorian_noleap", 365),
        ("NO_LEAP", 365),
        ("365_days", 365),
        ("366d", 366),
        ("365.25 days in every year", 365.25),
        ("gregorian_proleptic", 365.2425),
    ],
)
@pytest.mark.parametrize("attribute", ["calendar", "calendar_type"])
def test_a_models_own_spelling_of_a_calendar_is_understood(tmp_path, attribute, calendar, year):
    data = stamped([3000 * year + 5], units="days since 0001-01-01", **{attribute: calendar})
    assert months_of(read(save(data, tmp_path / "a.nc"))) == ["3001-01"]


def test_an_unknown_calendar_is_refused(tmp_path):
    with pytest.raises(InputError, match="the calendar 'mars' is unknown"):
        read(save(stamped([0], units="days since 2000-01-01", calendar="mars"), tmp_path / "a.nc"))


ENDS = np.column_stack([STARTS[:-1], STARTS[1:]])


@pytest.mark.parametrize(
    ("link", "bounds"),
    [
        ("edges", {"edges": (("time", "d2"), 24 * (ENDS + 365), {"units": "hours since 1999-01-01"})}),
        ("time_bnds", {"time_bnds": (("time", "d2"), ENDS, {"units": "days"})}),
        ("time_bnds", {"time_bnds": (("time", "d2"), [[0, 1], [1, 2], [2, 3]], {"units": "months since 2000-01"})}),
        ("gone", {"time_bound": (("time", "d2"), ENDS)}),
        ("", {"tbnds": (("d2", "time"), ENDS.T)}),
        ("", {"time_bounds": (("time", "d2"), ENDS - [0, 1])}),
        ("", {"average_T1": ("time", ENDS[:, 0]), "average_T2": ("time", ENDS[:, 1])}),
    ],
)
def test_bounds_count_in_any_units_and_without_a_link(tmp_path, caplog, link, bounds):
    path = save(stamped(STARTS[1:], units="days since 2000-01-01").to_dataset().assign(bounds), tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["time"].bounds = link
    assert_same(read(path)["sst"], truth(3))
    assert "means are dated by their intervals" in caplog.text


@pytest.mark.parametrize("bounds", [ENDS + 900, [[-15.5, 15.5], [15.5, 45.5], [45.5, 74.5]]])
def test_bounds_that_were_left_behind_or_invented_do_not_move_the_stamps(tmp_path, bounds):
    data = stamped(STARTS[:-1], units="days since 2000-01-01").to_dataset()
    assert_same(read(save(data.assign(time_bnds=(("time", "d2"), bounds)), tmp_path / "a.nc"))["sst"], truth(3))


@pytest.mark.parametrize(("months", "attrs"), [(12, {}), (3, {"cell_methods": "time: mean"})])
def test_stamps_that_may_be_ends_are_reported_and_can_be_shifted(tmp_path, caplog, months, attrs):
    path = save(truth(months, "2000-02").assign_attrs(attrs), tmp_path / "a.nc")
    assert_same(read(path, shift_months=-1, until="2000-02")["sst"], truth(2))
    assert months_of(read(path, shift_months=0))[0] == "2000-02"
    assert "--shift-months" not in caplog.text
    assert months_of(read(path))[0] == "2000-02"
    assert "give -1 as --shift-months" in caplog.text


@pytest.mark.parametrize("hours", [[0, 12], [0, 6, 12, 18], range(24)])
@pytest.mark.parametrize("split", [None, "time.month", "time.hour"])
def test_monthly_means_by_hour_of_day_are_averaged(tmp_path, caplog, hours, split):
    each = [
        (truth(3) + (hour - np.mean(hours)) / 10).assign_coords(time=truth(3).time + np.timedelta64(hour, "h"))
        for hour in hours
    ]
    data = xr.concat(each, "time").sortby("time")
    for key, part in data.groupby(split) if split and len(hours) == 4 else [("all", data)]:
        save(part, tmp_path / f"{key}.nc")
    assert_same(read(tmp_path)["sst"], truth(3))
    assert f"monthly means for {len(hours)} hours of the day" in caplog.text
    assert_same(read(tmp_path, until="2000-01")["sst"], truth(1))


def test_the_first_day_of_hourly_data_is_not_a_monthly_mean(tmp_path):
    assert months_of(read(save(truth(4 * 32, freq="6h"), tmp_path / "a.nc"))) == ["2000-01"]


@pytest.mark.parametrize("names", [["xtime_startMonthly", "xtime_endMonthly"], ["xtime_endMonthly"]])
@pytest.mark.parametrize("form", ["NETCDF3_64BIT", "NETCDF4"])
def test_mpas_dates_its_means_in_text(tmp_path, form, names):
    cells = truth(3).drop_vars("time").rename(time="Time").stack(nCells=("lat", "lon")).reset_index("nCells")
    levels = xr.concat([cells, cells - 9], "nVertLevels").drop_vars(["lat", "lon"])
    data = xr.Dataset({"timeMonthly_avg_activeTracers_temperature": levels, "timeMonthly_counter": ("Time", [9] * 3)})
    data = data.assign(
        latCell=("nCells", np.radians(cells.lat.values)), lonCell=("nCells", np.radians(cells.lon.values))
    )
    for name in names:
        dates = [f"0041-{month + ('end' in name):02d}-01_00:00:00".ljust(64) for month in (1, 2, 3)]
        data[name] = "Time", np.array(dates, "S64")
    sst = read(save(data, tmp_path / "a.nc", format=form))["sst"]
    assert months_of(sst) == ["0041-01", "0041-02", "0041-03"]
    np.testing.assert_allclose(sst.sel(lat=0.5, lon=200.5), truth(3).sel(lat=0, lon=200), atol=1e-4)
