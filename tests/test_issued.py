"""The archive of issued forecasts: what makes a new one, and what a damaged one costs."""

from datetime import date

import numpy as np
import pytest
import xarray as xr

from pipeline.forecast.issued import keep, track_record
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import Notice
from pipeline.preprocess.folds import LEADS

MONTHS = ["2003-01", "2003-02", "2003-03"]
INDEX = xr.DataArray(np.zeros((1, 39)), {"region": ["nino34"], "time": to_dates(2000 * 12 + np.arange(39))})
INDEX = xr.Dataset({"index": INDEX, "season_shift": INDEX * xr.DataArray(LEADS, {"lead": LEADS})})


def issue(archive, month, value=0.5, notices=()):
    coords = {"model": ["outlook"], "region": ["nino34"], "init": to_dates(to_months([month])), "lead": LEADS}
    forecast = xr.Dataset({"forecast": xr.DataArray(value + LEADS.reshape(1, 1, 1, -1) / 7, coords)})
    keep(archive, forecast, notices, date(2003, 4, 5))


def rewritten(change):
    def spoil(path):
        change(read_netcdf(path)).to_netcdf(path)

    return spoil


def as_folder(path):
    path.unlink()
    path.mkdir()


DAMAGE = {
    "cut": lambda path: path.write_bytes(path.read_bytes()[:5000]),
    "empty": lambda path: path.write_bytes(b""),
    "text": lambda path: path.write_text("<html>Sign in</html>"),
    "folder": as_folder,
    "other file": lambda path: write_netcdf(xr.Dataset({"sst": ("x", [1.0])}), path, "Something else"),
    "no outlook": rewritten(lambda kept: kept.assign_coords(model=["net"])),
    "no day": rewritten(lambda kept: kept.drop_attrs()),
    "bad day": rewritten(lambda kept: kept.assign_attrs(issued="soon")),
    "few leads": rewritten(lambda kept: kept.isel(lead=slice(3))),
    "other start": rewritten(lambda kept: kept.assign_coords(init=to_dates([2003 * 12]))),
    "undated": rewritten(lambda kept: kept.assign_coords(init=[7])),
    "later format": rewritten(lambda kept: kept.assign_attrs(ninocast_format=99)),
    "odd format": rewritten(lambda kept: kept.assign_attrs(ninocast_format="three")),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_issue_costs_its_own_row_and_is_left_in_place(tmp_path, caplog, damage):
    for month in MONTHS:
        issue(tmp_path, month)
    whole = track_record(tmp_path, INDEX)
    (path,) = tmp_path.glob("2003-02*")
    DAMAGE[damage](path)
    xr.testing.assert_identical(track_record(tmp_path, INDEX), whole.isel(init=[0, 2]))
    (message,) = caplog.messages
    assert path.name in message
    assert "delete" not in message.lower()
    assert path.exists()


def test_a_forecast_whose_own_file_is_damaged_is_issued_again_beside_it(tmp_path, caplog):
    issue(tmp_path, "2003-03")
    (path,) = tmp_path.iterdir()
    path.write_bytes(b"cut")
    for _ in range(2):
        issue(tmp_path, "2003-03")
    assert [each.name[:11] for each in sorted(tmp_path.iterdir())] == ["2003-03_001", "2003-03_002"]
    assert list(map(month_text, to_months(track_record(tmp_path, INDEX).init))) == ["2003-03"]
    assert (path.read_bytes(), path.name in caplog.text) == (b"cut", True)


def test_other_numbers_make_a_new_issue_and_other_notices_do_not(tmp_path):
    issue(tmp_path, "2003-03")
    issue(tmp_path, "2003-03", notices=[Notice("download", "warning", "Using the cached files.")])
    assert len(list(tmp_path.iterdir())) == 1
    issue(tmp_path, "2003-03", 1.5)
    assert len(list(tmp_path.iterdir())) == 2
    np.testing.assert_allclose(track_record(tmp_path, INDEX).forecast.squeeze(), 0.5 + LEADS / 7)
