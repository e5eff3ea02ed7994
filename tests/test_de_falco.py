import numpy as np
import pytest
import xarray as xr

from pipeline.config.papers.de_falco import Settings
from pipeline.io.field import read_field
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_dates
from pipeline.papers.de_falco import run
from pipeline.report.papers.de_falco import charts

QUICK = Settings(population=300, generations=5, runs=2)


def fields(first_year, months):
    """An ocean that warms and cools as one, every 40 months."""
    wave = 27 + np.sin(2 * np.pi * np.arange(months) / 40)
    coordinates = {"time": to_dates(first_year * 12 + np.arange(months)), "lat": [-2.0, 2.0], "lon": [200.0, 220.0]}
    return {"sst": xr.Dataset({"sst": (list(coordinates), wave[:, None, None] * np.ones((2, 2)))}, coordinates)}


def ours(reproduction):
    return {row.quantity: row.ours for row in reproduction.rows}


def test_a_periodic_ocean_is_forecast_on_the_papers_months(tmp_path):
    result = run(fields(1940, 900), QUICK, 0, 1)
    assert str(result.data.time.values[0])[:7] == "1950-01"
    assert result.data.first_month.values.tolist() == [111, 400, 588]
    assert (result.data.observed.min(), result.data.observed.max()) == (-1, 1)
    assert ours(result)["prediction MSE: GP, 12 months ahead"] < 1e-6
    # A sine's mean squared change over h steps is 1 - cos of the angle.
    assert ours(result)["validation MSE: persistence, 12 months ahead"] == pytest.approx(1.309, abs=0.05)
    write_netcdf(result.data, tmp_path / "paper.nc", "De Falco")
    (chart,) = charts(read_netcdf(tmp_path / "paper.nc"))
    chart.figure.savefig(tmp_path / "chart.png")


def test_another_period_stands_in_and_a_short_one_is_not_run():
    assert "1991-01 to 2021-12 stands in" in run(fields(1991, 372), QUICK, 0, 1).notes[-1]
    short = run(fields(1991, 200), QUICK, 0, 1)
    assert "not run, it needs 240 months" in short.rows[0].quantity
    assert charts(short.data) == []


def test_the_baselines_on_ersst(shared):
    sst = read_field(shared / "observations" / "sst.ersstv5.nc", "sst", since="1950-01", until="1999-12")
    errors = ours(run({"sst": sst}, QUICK, 0, 1))
    assert errors["validation MSE: climatology"] == pytest.approx(0.158, abs=0.002)
    assert errors["validation MSE: persistence, 1 month ahead"] == pytest.approx(0.013, abs=0.001)
