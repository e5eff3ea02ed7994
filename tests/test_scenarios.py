import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from pipeline.briefing.events import CALIBRATED, MISCALIBRATED, UNCHECKED, Past, scenarios_file, score_statements
from pipeline.briefing.scenarios import Scenarios
from pipeline.learners.skewed import Skewed
from pipeline.months import to_dates
from pipeline.preprocess.folds import LEADS, ahead, seasons
from pipeline.report.events import Events

DIMS = ("region", "init", "lead")
MONTHS = np.arange(12 * 1950, 12 * 2020 + 6)
MEMORY, SHOCK = 0.9, 0.4


def observed(*series):
    regions = ["nino34", "twin", "other"][: len(series)]
    return xr.DataArray(np.array(series), {"region": regions, "time": to_dates(MONTHS[-len(series[0]) :])})


def outlook(index, mean, spread, skewness=0.0):
    """A hindcast from the last months of `index`."""
    moments = {"spread": (DIMS, spread + 0 * mean), "skewness": (DIMS, skewness + 0 * mean)}
    return xr.Dataset(
        {"forecast": (("model", *DIMS), mean[None]), "probability": ((), 0, {"threshold": 0.5}), **moments},
        {"model": ["outlook"], "region": index.region, "init": index.time.values[-mean.shape[1] :], "lead": LEADS},
    )


@pytest.fixture(scope="module")
def ideal():
    """Red noise in a region, its mirror image and an unrelated one, with the forecast that theory says is best."""
    first, other = lfilter([SHOCK], [1, -MEMORY], np.random.default_rng(0).normal(size=(2, len(MONTHS))))
    index, steps = observed(first, -first, other), np.arange(20)
    response = seasons(np.triu(SHOCK * MEMORY ** (steps - steps[:, None]))[1:])
    mean = index.values[:, 120:, None] * seasons(MEMORY**steps)
    return outlook(index, mean, np.linalg.norm(response, axis=0)), index


@pytest.fixture(scope="module")
def skill(ideal):
    return score_statements(*(each.isel(region=[0]) for each in ideal), seed=0)


def test_paths_are_seeded_and_have_the_outlooks_distribution(ideal):
    hindcast, index = ideal[0].assign(skewness=ideal[0].skewness + 0.5), ideal[1]
    paths, again, other = (Scenarios(hindcast, index, 1000, seed).paths(np.array([-1])) for seed in (1, 1, 2))
    assert (paths == again).all()
    assert (paths != other).any()
    odds = Skewed(hindcast.forecast.values[0], hindcast.spread.values, hindcast.skewness.values)
    for level in (0.05, 0.5, 0.9):
        expected = odds.quantiles(np.array([level]))[:, -1, :, 0]
        np.testing.assert_allclose(np.quantile(paths[:, 0], level, axis=1), expected, atol=0.01)


def test_paths_move_together_as_past_errors_did(ideal):
    hindcast, index = ideal
    # The third region's errors alternate from lead to lead, which the first guess does not expect.
    truth = ahead(index.values)[2, 120:]
    hindcast = hindcast.copy(deep=True)
    hindcast.forecast[0, 2, :-20] = (truth + (truth - hindcast.forecast[0, 2].values) * (-1) ** LEADS)[:-20]
    first, twin, other = Scenarios(hindcast, index, 1000, 0).paths(np.array([-1]))[:, 0]
    assert np.corrcoef(first[:, 5], twin[:, 5])[0, 1] < -0.95
    assert abs(np.corrcoef(first[:, 5], other[:, 5])[0, 1]) < 0.3
    assert np.corrcoef(first[:, 5], first[:, 6])[0, 1] > 0.8
    assert np.corrcoef(other[:, 5], other[:, 6])[0, 1] < -0.7


def test_nothing_after_a_start_changes_what_is_said_from_it(ideal):
    hindcast, index = ideal
    then, rows = (hindcast.sel(init=slice("1990-01")), index.sel(time=slice("1990-01"))), np.array([360])
    early, late = (Scenarios(*each, 50, 0).paths(rows) for each in (then, ideal))
    np.testing.assert_array_equal(early, late)
    hot = index.where(index.time.isin(then[1].time), 9)
    np.testing.assert_equal(*(vars(Past(each, np.array([12 * 1990]), 0.5)) for each in (then[1], hot)))


@pytest.mark.parametrize(("warm_months", "episode"), [(3, np.nan), (4, 2), (8, -1)])
def test_the_events_of_a_known_path(warm_months, episode):
    index = observed(np.concatenate([[-2] * 3, np.zeros(40), [0.6] * warm_months]))
    path = np.array([0.6, 0.9, 0.5, 0.4, 3.0, 0, -0.6, -1.0, -1.5, -1.2, -0.7, *[0] * 8])
    found = Past(index, MONTHS[-1:], 0.5).outcomes(path[None, None, None])
    expected = {"end_lead": 3, "el_nino_peak": 0.9, "el_nino_peak_lead": 1, "el_nino_episode": episode}
    expected |= {"el_nino_record": 1, "la_nina_record": np.nan, "la_nina_event": 6, "la_nina_episode": 10}
    # The start is in June, so DJF has the lead 7.
    expected |= {"la_nina_peak": -1.5, "la_nina_peak_lead": 8, "la_nina_winter": 7, "neutral_winter": np.nan}
    np.testing.assert_equal({name: found[name].item() for name in expected}, expected)


def test_an_ideal_forecast_passes_and_an_overconfident_one_does_not(ideal, skill):
    verdict = skill.statement_verdict.squeeze().to_series()
    assert set(verdict.filter(like="record")) == {UNCHECKED}
    assert set(verdict.filter(regex="peak|end|winter|event")) == {CALIBRATED}
    assert abs(skill.statement_chance - skill.statement_frequency).mean() < 0.06
    hindcast, index = (each.isel(region=[0]) for each in ideal)
    narrow = score_statements(hindcast.assign(spread=hindcast.spread / 4), index, seed=0)
    assert narrow.statement_verdict.sel(statement="el_nino_peak") == MISCALIBRATED


def events(skill, now, mean):
    index = observed(np.concatenate([[2.0] * 3, [-2.0] * 3, np.zeros(30), [now] * 3]))
    hindcast = outlook(index, np.interp(LEADS, [1, 6, 12], mean)[None, None], 0.01)
    return Events(scenarios_file(hindcast, index, skill, 0).sel(region="nino34"))


def test_the_sentences_give_the_peak_the_record_and_the_end(skill):
    assert events(skill, 1, [1.2, 3, 0]).sentences() == [
        "El Niño should peak at +3.0 °C (80% range +3.0 to +3.0), around NDJ 2020.",
        "The chance of passing +2.0 °C, the record since 2017, is >99% (past cases are too few to check this).",
        "El Niño should end around MJJ 2021 (AMJ 2021 to MJJ 2021).",
    ]
    end, peak = events(skill, 1, [0.7, -1.4, 0]).sentences()
    assert end == "El Niño should end around JAS 2020."
    assert peak.startswith("If La Niña comes (>99% chance), it should peak at −1.4 °C")
    assert events(skill, 0, [0, 0, 0]).sentences() == [
        "The first season that is not neutral should come after NDJ 2021."
    ]


def test_sentences_that_a_short_hindcast_cannot_check_say_so_once(skill):
    short = skill.assign(statement_verdict=xr.full_like(skill.statement_verdict, UNCHECKED))
    said = events(short, 1, [1.2, 3, 0]).sentences()
    assert [each for each in said if "too few" in each] == ["The hindcast has too few events to check these figures."]


def test_a_miscalibrated_statement_is_left_out(skill):
    doubted = skill.copy(deep=True)
    doubted.statement_verdict.loc[{"statement": "el_nino_peak"}] = MISCALIBRATED
    said = events(doubted, 1, [1.2, 3, 0])
    assert said.sentences()[0] == "El Niño should peak around NDJ 2020."
    rows = said.table(doubted.sel(region="nino34")).rows
    assert [row[0] for row in rows if row[1] == "left out"] == ["– its peak"]
    assert [row[2] for row in rows if "record" in row[0]] == ["too few events"] * 2


@pytest.mark.parametrize(("now", "mean"), [(np.nan, 1), (1, np.nan)])
def test_without_a_forecast_or_a_present_nothing_is_said(skill, now, mean):
    said = events(skill, now, [mean] * 3)
    assert said.file.probability.isnull().all()
    assert said.sentences() == said.table(skill).rows == []
