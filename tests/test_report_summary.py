import csv

import numpy as np
import pytest
import xarray as xr
from report_results import LEADS, ONLY_NINO34, STRENGTHS, configured, with_odds

from pipeline.forecast.table import forecast_csv
from pipeline.report.summary import outlook_table

MEANS = {"nino34": 1.0, "nino34_relative": 0.5, "=mine": np.nan, "nino3": -1.0}
FORECAST = with_odds(
    xr.DataArray(list(MEANS.values()), {"region": list(MEANS)})
    .expand_dims(model=["lim", "outlook"], init=[np.datetime64("2009-12-01")], lead=LEADS)
    .transpose("model", "region", "init", "lead")
)


def lines_of(config, sample=False):
    return [" ".join(line.split()) for line in outlook_table(config, FORECAST, sample, skilful_lead=9).splitlines()]


def test_roni_leads_the_summary_with_nino34_beside_it():
    lines = lines_of(configured({}), sample=True)
    assert lines[:3] == [
        "RONI and Niño 3.4 outlook from the sample, which ends in 2009-12 (anomalies in °C)",
        "Season Lead RONI 10-90% range La Niña Neutral El Niño Niño 3.4",
        "DJF 2010 1 +0.50 +0.19 to +0.81 <1% 50% 50% +1.00",
    ]
    assert [line.split()[2] for line in lines[2:12] if line.endswith("*")] == ["12", "15", "18"]
    assert "Strength by RONI DJF 2010 FMA 2010 MJJ 2010 ASO 2010 NDJ 2010*" in lines
    assert "Weak El Niño 48% 44% 37% 31% 27%" in lines
    assert "subtracts the mean anomaly of the tropics" in " ".join(lines)


@pytest.mark.parametrize(
    ("config", "head"),
    [
        (configured(ONLY_NINO34), "Niño 3.4 10-90% range La Niña Neutral El Niño"),
        (configured({}, outlook={"headline": "nino34"}), "Niño 3.4 10-90% range La Niña Neutral El Niño RONI"),
        (configured({}, outlook={"headline": "nino3"}), "Niño 3 10-90% range Cold Neutral Warm"),
    ],
)
def test_the_config_chooses_the_headline(config, head):
    lines = lines_of(config)
    assert lines[1] == f"Season Lead {head}"
    assert any("RONI" in line for line in lines) == ("RONI" in head)


def test_a_headline_without_a_forecast_prints_no_nan():
    box = {"south": 0, "north": 5, "west": 0, "east": 5}
    assert "nan" not in " ".join(lines_of(configured({"=mine": box}, outlook={"headline": "=mine"})))


def test_the_csv_gains_the_strengths_after_its_other_columns():
    head, *rows = csv.reader(forecast_csv(FORECAST).splitlines())
    assert ",".join(head[:16]) == (
        "model,region,init,lead,season,forecast,q05,q10,q25,q50,q75,q90,q95,la_nina,neutral,el_nino"
    )
    assert head[16:] == [*STRENGTHS[:4], "strength_neutral", *STRENGTHS[5:]]
    assert {len(row) for row in rows} == {len(head)}
    chances = np.array([row[13:] for row in rows if row[0] == "outlook"], float)
    np.testing.assert_allclose(np.add.reduceat(chances[:, 3:], [0, 4, 5], axis=1), chances[:, :3], atol=3e-4)


def test_a_spreadsheet_does_not_run_a_region_name():
    assert "outlook,'=mine,2009-12,1,DJF 2010,0.0000," in forecast_csv(FORECAST.fillna(0))
