import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from pipeline.briefing.calibration import CALIBRATED, MISCALIBRATED, UNCHECKED, score_statements, verdicts
from pipeline.briefing.events import Past
from pipeline.briefing.futures import scenarios_file
from pipeline.briefing.scenarios import Scenarios
from pipeline.briefing.statements import claims, outcomes, statements
from pipeline.learners.skewed import Skewed
from pipeline.months import to_dates
from pipeline.preprocess.folds import LEADS, ahead, seasons
from pipeline.report.events import Events
from pipeline.report.story import Story

DIMS = ("region", "init", "lead")
MONTHS = np.arange(12 * 1950, 12 * 2020 + 6)
EDGES = np.array([0.5, 1, 1.5, 2])
MEMORY, SHOCK = 0.9, 0.4


def observed(*series):
    regions = ["nino34", "twin", "other"][: len(series)]
    return xr.DataArray(np.array(series), {"region": regions, "time": to_dates(MONTHS[-len(series[0]) :])})


def outlook(index, mean, spread, skewness=0.0):
    """A hindcast from the last months of `index`."""
    moments = {"spread": (DIMS, spread + 0 * mean), "skewness": (DIMS, skewness + 0 * mean)}
    classes = {"threshold": ("region", [0.5] * len(mean)), "own_index": ("region", [0] * len(mean))}
    classes["probability"] = (), 0, {"threshold": 0.5}
    return xr.Dataset(
        {"forecast": (("model", *DIMS), mean[None]), **classes, **moments},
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


def on_one_path(monthly, path):
    """Return each phase's event, and whether each statement is true, from June on a path from lead 0."""
    past = Past(observed(np.array(monthly)), MONTHS[-1:], 0.5)
    found = outcomes(past, np.array([*path, *[0] * (19 - len(path))])[None, None, None])
    tested = statements(past, found, claims(found, EDGES[None]), EDGES[None])
    events = {phase: tuple(each.item() for each in event) for phase, event in found.events.items()}
    return events, {name for name, statement in tested.items() if statement.chance().item() == 1}


@pytest.mark.parametrize(("warm_months", "is_episode"), [(3, False), (4, True), (8, True)])
def test_the_events_of_a_known_path(warm_months, is_episode):
    path = [0.6, 0.9, 0.5, 0.4, 3.0, 0, -0.6, -1.0, -1.5, -1.2, -0.7]
    events, true = on_one_path([*[-2] * 3, *[0] * 40, *[0.6] * warm_months], path)
    # The warm season at lead 4 belongs to another spell.
    assert events == {"el_nino": (2 - warm_months, 0.9, 1, 3), "la_nina": (6, -1.5, 8, 11)}
    assert ("el_nino_episode" in true) == is_episode
    # The start is in June, so DJF has the lead 7.
    assert {"el_nino_record", "el_nino_stronger", "la_nina_event", "la_nina_episode", "la_nina_winter"} <= true
    assert not {"la_nina_record", "neutral_winter"} & true


def test_a_peak_that_has_been_observed_is_the_peak_and_no_record_to_pass():
    events, true = on_one_path([*[-1.5] * 3, *[0] * 40, *[-2] * 3, *[-1] * 4], [-0.8, -0.7])
    np.testing.assert_equal(events, {"la_nina": (-7, -2, -5, 2), "el_nino": [np.nan] * 4})
    assert {"la_nina_record", "la_nina_episode"} <= true
    assert "la_nina_stronger" not in true


def test_a_spell_that_begins_after_a_year_is_no_event_and_so_no_episode():
    events, true = on_one_path([0] * 40, [0] * 13 + [1] * 6)
    assert np.isnan(events["el_nino"]).all()
    assert not {"el_nino_event", "el_nino_episode", "el_nino_record"} & true
    assert on_one_path([0] * 40, [0] * 12 + [1] * 7)[0]["el_nino"] == (12, 1, 12, 19)


def test_an_ideal_forecast_passes_and_an_overconfident_one_does_not(ideal, skill):
    verdict = skill.statement_verdict.squeeze().to_series()
    assert set(verdict.filter(like="record")) == {UNCHECKED}
    assert set(verdict.filter(regex="peak|end|winter|lasting")) == {CALIBRATED}
    # Sampling noise fails about one true statement in twelve.
    assert (verdict == CALIBRATED).sum() >= len(verdict) - 5
    assert abs(skill.statement_chance - skill.statement_frequency).mean() < 0.06
    hindcast, index = (each.isel(region=[0]) for each in ideal)
    narrow = score_statements(hindcast.assign(spread=hindcast.spread / 4), index, seed=0)
    assert narrow.statement_verdict.sel(statement="el_nino_peak") == MISCALIBRATED


def test_a_statement_that_seldom_comes_true_cannot_hide_behind_its_few_events(ideal):
    hindcast, index = (each.isel(region=[0]) for each in ideal)
    hindcast = hindcast.isel(init=slice(-200, None))
    scores = score_statements(hindcast.assign(forecast=hindcast.forecast + 3), index, seed=0).squeeze()
    for name in ("el_nino_record", "el_nino_episode"):
        score = scores.sel(statement=name)
        assert score.statement_events < 10
        assert score.statement_chance > score.statement_frequency + 0.4
        assert score.statement_verdict == MISCALIBRATED


@pytest.mark.parametrize(
    ("bias", "bounds", "events", "verdict"),
    [
        (0.76, (0.6, 0.9), 5, MISCALIBRATED),
        (-0.2, (-0.3, -0.05), 9, MISCALIBRATED),
        (0.76, (0.6, 0.9), 4, UNCHECKED),
        (0.14, (-0.01, 0.3), 9, UNCHECKED),
        (0.14, (-0.01, 0.3), 10, CALIBRATED),
        (0.09, (0.05, 0.12), 10, CALIBRATED),
    ],
)
def test_the_verdict_follows_the_rule_in_the_caption(bias, bounds, events, verdict):
    assert verdicts(np.array(bias), np.array(bounds), np.array(events)) == verdict


def judged(skill, **verdicts):
    """Pass every statement but those about records, and those named."""
    usual = {name: UNCHECKED if "record" in name else CALIBRATED for name in skill.statement.values}
    return skill.assign(statement_verdict=skill.statement_verdict.copy(data=[list((usual | verdicts).values())]))


def story(skill, recent, mean):
    index = observed(np.concatenate([[2.0] * 3, [-2.0] * 3, np.zeros(30), recent]))
    hindcast = outlook(index, np.interp(LEADS, [1, 6, 12], mean)[None, None], 0.001)
    return Story(Events(scenarios_file(hindcast, index, skill, 0).sel(region="nino34")), skilful_lead=6)


def test_the_sentences_give_the_peak_the_record_and_the_end(skill):
    told = story(judged(skill), [1] * 3, [1.2, 2.9, 0])
    assert told.headline() == "El Niño is under way, with a >99% chance of lasting through March–May 2021."
    assert told.strength() == "It is likeliest to peak as very strong (>99% chance) within 18 months."
    assert told.winter() == (
        "Next northern winter, December 2020–February 2021, El Niño is likeliest (>99% chance), but that is beyond the "
        "outlook's skill."
    )
    assert told.course() == (
        "The present El Niño began in March–May 2020, and has a >99% chance of lasting through July–September 2020, "
        "which would make it an episode. It should peak at +2.9 °C (80% range +2.9 to +2.9) around December 2020, and "
        "end around May 2021. The chance that it passes the record since 2017, +2.00 °C, within 18 months is >99%."
    )
    assert (
        told.caution(judged(skill).squeeze()) == "Past events are too few to check the chance of a record for El Niño."
    )


def test_a_fading_event_has_its_peak_in_the_past_and_the_next_one_its_own(skill):
    told = story(skill, [2.4] * 3 + [1] * 3, [0.7, -1.4, 0])
    assert told.headline().endswith("Then La Niña has a >99% chance of beginning by September–November 2020.")
    course = told.course()
    assert "It reached +2.40 °C in January–March 2020, with a <1% chance of passing that" in course
    assert "It should end around August 2020. It has passed what was the record since 2017, +2.00 °C." in course
    assert "If La Niña comes, it should peak at −1.4 °C" in course


def test_an_end_beyond_the_last_lead_is_said_to_be_so(skill):
    assert "end after December 2021, where the forecast stops" in story(skill, [1] * 3, [1.2, 3, 1]).course()
    calm = story(skill, [0] * 3, [0, 0, 0])
    assert calm.headline().endswith("neutral, with a >99% chance of staying so through November 2021–January 2022.")
    assert calm.strength() == ""


def test_sentences_that_a_short_hindcast_cannot_check_say_so_once(skill):
    short = skill.assign(statement_verdict=xr.full_like(skill.statement_verdict, UNCHECKED))
    told = story(short, [1] * 3, [1.2, 3, 0])
    assert "too few" not in told.course()
    assert told.caution(short.squeeze()) == "Past events are too few to check these figures."


def test_a_miscalibrated_statement_is_called_so_wherever_it_stands(skill):
    doubted = judged(skill, el_nino_peak=MISCALIBRATED)
    told = story(doubted, [1] * 3, [1.2, 3, 0])
    told.course()
    assert told.caution(doubted.squeeze()).startswith("Past statements were unreliable on the peak of El Niño (8")
    rows = told.events.table(doubted.squeeze()).rows
    assert [row[0] for row in rows if row[2].endswith("unreliable")] == ["– its peak"]
    assert [row[2].endswith("unchecked") for row in rows if "record" in row[0]] == [True] * 2


@pytest.mark.parametrize(("now", "mean"), [(np.nan, 1), (1, np.nan)])
def test_without_a_forecast_or_a_present_nothing_is_said(skill, now, mean):
    events = story(skill, [now] * 3, [mean] * 3).events
    assert np.isnan(list(events.chances.values())).all()
    assert (events.is_known, events.table(skill.squeeze()).rows) == (False, [])
