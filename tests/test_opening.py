"""Every number and date in the opening, from every start of a long hindcast and in every region."""

import re

import numpy as np
import pytest
import report_results
import xarray as xr
from opening_audit import RULES, openings
from scipy.signal import lfilter

from pipeline.briefing.calibration import score_statements
from pipeline.months import to_dates
from pipeline.preprocess.folds import LEADS, ahead

MONTHS = np.arange(12 * 1945, 12 * 1985)
STARTS = 12 * 25


@pytest.fixture(scope="module")
def run():
    """An oscillating index of El Niño, a slow one of another box, and their difference, with growing errors."""
    random = np.random.default_rng(1)
    shocks = random.normal(size=(2, len(MONTHS) + 20))
    series = np.array([lfilter([0.075], [1, -1.85, 0.875], shocks[0]), lfilter([0.25], [1, -0.96], shocks[1])])
    series = np.vstack([series, series[0] - series[1]])
    coords = {"region": ["nino34_relative", "coast", "dipole"], "init": to_dates(MONTHS[-STARTS:]), "lead": LEADS}
    truth = ahead(series)[:, -STARTS - 20 : -20]
    mean = truth + random.normal(size=(3, STARTS, 1)) * (0.2 + 0.04 * LEADS)
    hindcast = report_results.with_odds(xr.DataArray(mean[None], {"model": ["outlook"], **coords}))
    hindcast["threshold"][2] = 0.8
    hindcast["own_index"][2] = 1
    index = xr.DataArray(series[:, :-20], {"region": coords["region"], "time": to_dates(MONTHS)})
    return hindcast, index, score_statements(hindcast, index, seed=0).assign(skilful_lead=("region", [9, 0, 4]))


def test_every_opening_is_true_of_its_paths_and_its_record(run):
    used = set()
    for text, audit in openings(*run, range(STARTS)):
        used |= audit.check(text)
        assert audit.present != 0 or "under way" not in text
        if audit.threshold == 0.8:
            assert not re.search("Niñ|warm|cold|weak|moderate|strong|episode|winter", text)
    assert used == {check.__name__ for _, check in RULES}


@pytest.mark.parametrize(("old", "new"), [("% chance", "1% chance"), ("197", "196"), ("°C (80% range", "°C (range")])
def test_the_audit_finds_a_wrong_number_date_or_wording(run, old, new):
    text, audit = next(openings(*run, [150]))
    with pytest.raises(AssertionError):
        audit.check(text.replace(old, new, 1))
