from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from pipeline.briefing.outside.tables import read_table
from pipeline.cli.main import main
from pipeline.config import layout
from pipeline.forecast.skill import paired
from pipeline.io.netcdf import read_netcdf, write_netcdf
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
    indices["index"] = ("region", "time"), [truth(months)] * 2
    write_netcdf(xr.Dataset(indices, {"region": regions, "time": to_dates(months)}), layout.INDICES, "Invented")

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


def test_many_models_are_averaged_and_the_consensus_is_scored(compare):
    lines = [f"{line},{model}" for model, error in (("a", 0), ("b", -1)) for line in table({3: error}).split()[1:]]
    rows = compare("\n".join(["init,lead,value,model", *lines]))
    assert rows["other.csv, mean of 2 models"][0] == "1.00 / 0.50"
    assert rows["consensus of the two"][0] == "1.00 / 0.10"
    assert rows["RMSE, ours less the consensus"][0] == "+0.200"
    assert rows["Better of those"][0] == "consensus"


def test_a_model_or_another_run_can_be_the_rival(compare):
    hindcast = read_netcdf(layout.HINDCAST)
    outlook = hindcast.forecast
    both = xr.concat([outlook, (outlook + 0.2).assign_coords(model=["mine"])], "model")
    write_netcdf(both.to_dataset(), layout.HINDCAST, "Invented")
    rows = compare("", "--against", "mine")
    assert rows["mine"][0] == "1.00 / 0.50"
    assert "consensus of the two" not in rows
    assert "or name mine" in compare("", "--against", "yours")

    # The other run has a base period, which adds 1 °C and is no error.
    other = xr.Dataset({"forecast": outlook + 0.8, "shift": xr.ones_like(outlook[0]).drop_vars("model")})
    write_netcdf(other, "before" / layout.HINDCAST, "Invented")
    assert compare("", "--against", "before")["RMSE, ours less theirs"][0] == "+0.200"
    other.attrs["config"] = '{"regions": {"nino34": {"south": 0, "north": 5}}}'
    write_netcdf(other, "before" / layout.HINDCAST, "Invented")
    assert "as this run defines it" in compare("", "--against", "before")
    assert "holds no results/hindcast.nc" in compare("", "--against", "results")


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
        "Our forecasts, 2001\n\ninit,lead,Niño 3.4 (°C)\n2001-02,3,-0.5\nSource: table 2\n",
        "sep=;\ninit;lead;value\n01.02.2001;3;-0,500\n01.03.2001;3;\n01.04.2001;3;\n",
        "init,lead,value\nFeb-01,3,-0.5\nMar-01,3,-999\nApr-01,3,NA\n",
        "init,lead,value\n36923,3,-0.5\nTotal,3,-0.5\n",
        "init lead kind sst\n2001-02 3 dynamical -0.5\n2001-02 24 dynamical 1\n",
        "init,lead,region,value\n2001-02,3,ONI,-0.5\n2001-02,3,iod,1\n",
        "init\tlead\tvalue\n200102\t3\t−0.5\n200103\t3\tNA\n200104\t3\t\n",
    ],
)
def test_ordinary_files_are_read(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    forecasts = read_table(path, ["nino34"]).forecast.to_series().dropna()
    assert forecasts.to_dict() == {("", "nino34", pd.Timestamp("2001-02"), 3): -0.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no forecasts"),
        ("init,lead,value", "has no forecasts"),
        ("2001-01,3,0.5", "line 1: these are not the columns' names"),
        ("init,lead,value\n2001-13,3,0.5", "line 2: '2001-13' is not a month"),
        ("init,lead,value\n2001-01,2.5,0.5", "the lead is '2.5'"),
        ("init,lead,value\n2001-01,3,27.1", "'27.1' is no anomaly"),
        ("init,lead,value\n2001-01,3,-9", "'-9' is no anomaly"),
        ("init,lead,value\n2001-01,3,warm", "'warm' is no anomaly"),
        ("init,lead,value\n2001-01,3,0,5", "it has 4 cells"),
        ("init,lead,value\n2001-01,3,1\n2001-01,3,2", "line 3: lead 3 from 2001-01 comes again"),
        ("init,lead,model,value\n2001-01,3,a,1\n2001-01,3,a,2", "line 3: lead 3 from 2001-01 comes again"),
        ("init,lead,model,value\n2001-01,3,a,1\n2001-01,4,,2", "line 3: the model is empty"),
        ("init,lead,low,high\n2001-01,3,1,2", "the columns low and high all hold numbers"),
        ("init,lead,nino3\n2001-01,3,1", "it forecasts nino3, but the run has"),
        ("init,lead,roni\n2001-01,3,1", "forecasts nino34_relative, and not nino34"),
        ("init,lead,value\n01/02/2001,3,1", "could have the day or the month first"),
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
