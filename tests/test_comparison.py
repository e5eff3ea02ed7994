from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from pipeline.cli.main import main
from pipeline.config import layout
from pipeline.forecast.skill import paired
from pipeline.io.forecast_tables import read_forecasts
from pipeline.io.netcdf import write_netcdf
from pipeline.months import month_text, to_dates
from pipeline.preprocess.folds import LEADS

STARTS = np.arange(12 * 2000, 12 * 2013)


def truth(month):
    return np.sin(month / 7)


@pytest.fixture
def compare(scratch, capsys):
    """Write a run whose outlook is 0.3 °C too warm, and return a function that sets a file's text beside it."""
    months, regions = np.arange(STARTS[0], STARTS[-1] + 20), ["nino34", "nino34_relative"]
    coords = {"model": ["outlook"], "region": regions, "init": to_dates(STARTS), "lead": LEADS}
    forecast = xr.DataArray([[truth(STARTS[:, None] + LEADS) + 0.3] * 2], coords)
    write_netcdf(xr.Dataset({"forecast": forecast}), layout.HINDCAST, "Invented")
    indices = {"oni": ("time", truth(months)), "roni": ("time", truth(months) - 0.1)}
    write_netcdf(xr.Dataset(indices, {"time": to_dates(months)}), layout.INDICES, "Invented")

    def run(text, *words):
        Path("other.csv").write_text(text, encoding="utf-8")
        code, printed = main(["skill", "--against", "other.csv", *words]), capsys.readouterr()
        rows = [line[2:-2].split(" | ") for line in printed.out.splitlines()[2:]]
        return printed.err if code == 2 else {name: cells for name, *cells in rows}

    return run


def table(errors, starts=STARTS):
    rows = (f"{month_text(s)},{lead},{truth(s + lead) + error}" for s in starts for lead, error in errors.items())
    return "\n".join(["init,lead,value", *rows])


def test_a_known_difference_on_the_shared_starts_and_leads(compare):
    rows = compare(table({3: 0.1, 6: -0.7, 7: 0}, range(12 * 1990, 12 * 2010)))
    assert rows["RMSE, ours less theirs"] == ["+0.200", "-0.400", "-0.100"]
    assert rows["Its 90% interval"][0] == "+0.200 to +0.200"
    assert rows["Better"] == ["the other", "outlook", "outlook"]
    assert rows["Shared starts"][:2] == ["120", "120"]
    assert compare(table({7: 0}), "--leads", "7", "--region", "nino34_relative")["outlook"][0] == "1.00 / 0.40"
    assert compare(table({3: 0.1}, STARTS[:48]))["Better"] == ["too few years"] * 2


def test_equal_forecasts_with_lasting_errors_differ_about_one_time_in_ten():
    shared, *own = lfilter([1], [1, -0.85], np.random.default_rng(0).normal(size=(3, 200, 400)), axis=1)[:, -156:]
    ours, theirs = ((shared + each / 2) ** 2 for each in own)
    assert 0.06 < (paired(ours, theirs, STARTS, root=True)[1].prod(axis=1) > 0).mean() < 0.16


@pytest.mark.parametrize(
    "text",
    [
        "init,lead,nino34\r\n2001-02,3,-0.5\r\n\r\n",
        "\ufeff# mine\nValue;Init;Lead\n-0,5;Feb 2001;3\n;;\n",
        '"","init","lead","value"\n"1","2001-02-01",3.0,-5e-1\n',
        "init\tlead\tvalue\n200102\t3\t−0.5\n200103\t3\tNA\n200104\t3\t\n",
    ],
)
def test_ordinary_files_are_read(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert {key: value for key, value in read_forecasts(path).items() if np.isfinite(value)} == {(24013, 3): -0.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no forecasts"),
        ("2001-01,3,0.5", "line 1: these are not the columns' names"),
        ("init,lead,value\n2001-13,3,0.5", "line 2: '2001-13' is not a month"),
        ("init,lead,value\n2001-01,2.5,0.5", "the lead is '2.5'"),
        ("init,lead,value\n2001-01,3,27.1", "'27.1' is no anomaly"),
        ("init,lead,value\n2001-01,3,warm", "'warm' is no anomaly"),
        ("init,lead,value\n2001-01,3,0,5", "it has 4 cells"),
        ("init,lead,value\n2001-01,3,1\n2001-01,3,2", "line 3: lead 3 from 2001-01 comes again"),
        (table({3: 0}, STARTS - 600), "Give starts from 2000-01 to 2012-12"),
    ],
    ids=lambda each: each[-20:],
)
def test_a_bad_file_is_named_with_its_fault(compare, text, cause):
    message = compare(text)
    assert "other.csv" in message
    assert cause in message


def test_the_table_of_one_index_does_not_verify_the_other(compare):
    Path("RONI.txt").write_text("SEAS YR ANOM\nDJF 2001 -0.5\n")
    assert "Give NOAA CPC's oni.ascii.txt" in compare(table({3: 0}), "--oni", "RONI.txt")
    assert "only nino34 and nino34_relative" in compare(table({3: 0}), "--region", "nino5")
