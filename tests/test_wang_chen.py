import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pipeline.config.papers.wang_chen import Settings
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.papers.wang_chen import run
from pipeline.report.papers.wang_chen import charts


def write_ozone(path, years):
    """Red noise whose correlation from one day to the next is 0.6, with another level outside winter."""
    days = pd.date_range("1990", f"{1989 + years}-12-31")
    noise = lfilter([30], [1, -0.6], np.random.default_rng(0).normal(size=len(days)))
    pd.DataFrame({"Date": days, "ColumnO3": (350 + 500 * (days.month > 3) + noise).round(1)}).to_csv(path, index=False)
    return str(path)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_logistic_force_is_recovered_and_helps(seed):
    result = run({}, Settings(steps=4), seed, 1)
    assert result.rows[0].ours >= 0.99
    stationary, forcing = result.data.correlation.sel(scheme="direct", step=4).T
    assert (forcing > stationary).all()
    assert "ozone: not run" in result.rows[-1].quantity


def test_a_past_only_force_cannot_improve_on_red_noise(tmp_path):
    result = run({}, Settings(steps=2, ozone=write_ozone(tmp_path / "ozone.csv", 12)), 0, 1)
    ours = {row.quantity: row.ours for row in result.rows}
    stationary, forcing = (ours[f"ozone, {model} model: RMSE at step 1"] for model in ("stationary", "forcing"))
    assert stationary == pytest.approx(0.8, abs=0.1)
    assert forcing > 0.98 * stationary
    assert result.data.sizes["day"] == 12 * 90 + 3

    write_netcdf(result.data, tmp_path / "data.nc", "test")
    drawn = charts(read_netcdf(tmp_path / "data.nc"))
    assert [chart.name for chart in drawn] == ["wang_chen_logistic", "wang_chen_ozone"]


def test_a_short_ozone_record_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ozone\.csv: .* Give a longer record"):
        run({}, Settings(steps=1, ozone=write_ozone(tmp_path / "ozone.csv", 2)), 0, 1)
