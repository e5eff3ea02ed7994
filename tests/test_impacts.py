"""The method of `impacts`, on targets whose answers are known."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from impact_cases import CONFIG, INDEX, MONTHS, NINO, OTHER, REGIONS, YEARS_SINCE, field, forecast, outlook, series
from scipy import stats

from pipeline.briefing.impacts.chances import LEVELS, BaseTerms, chances_below
from pipeline.briefing.impacts.hindcast import Status, hindcast
from pipeline.briefing.impacts.response import Fit, Record, Regression
from pipeline.briefing.impacts.results import drivers_of, skilful
from pipeline.briefing.impacts.shrinkage import Neighbours, shrinkage_for, shrunk_indices
from pipeline.briefing.impacts.terciles import BaseYears, by_season, terciles
from pipeline.learners.skewed import Skewed

NEWEST = outlook("2018-01")


def with_newest(name, value):
    """Return an outlook that has one value of a moment from its newest start."""
    changed = NEWEST.copy(deep=True)
    changed["forecast"][..., -1, :] = 1.5
    changed[name][..., -1, :] = value
    return changed


def wet(target, given):
    return forecast(target, given).probability.sel(tercile="above").values


def test_a_season_is_centred_on_its_month_and_needs_all_three():
    months = np.delete(np.arange(12 * 2000, 12 * 2002), 5)
    seasons = by_season(months[:, None] - 24000.0, months, np.array([2000, 2001]))[..., 0]
    np.testing.assert_array_equal(seasons[:, 0], [np.nan, 1, 2, 3, np.nan, np.nan, np.nan, 7, 8, 9, 10, 11])
    np.testing.assert_array_equal(seasons[:, 1], [*range(12, 23), np.nan])


def test_terciles_come_from_the_base_period_or_else_from_the_nearest_years():
    years = np.arange(1950, 2020)
    seasons = np.tile(np.float32(years[:, None]), (12, 1, 2))
    seasons[:, years >= 1990, 1] = np.nan
    divided = terciles(seasons, years, BaseYears(1981, 2010, 2010))
    np.testing.assert_allclose(divided.edges[0].T, [[1990.333, 2000.667], [1969.333, 1979.667]], atol=1e-3)
    assert divided.borrowed[0].tolist() == [False, True]


def test_a_chosen_base_period_sets_the_terciles_once_it_has_ended():
    target = series(NINO + 0.03 * YEARS_SINCE, quantity="temperature")
    usual = forecast(target)
    chosen = forecast(target, config=CONFIG.model_copy(update={"base_period": (1961, 2000)}))
    assert (usual.attrs["base_period"], chosen.attrs["base_period"]) == ("1986-2015", "1961-2000")
    expected = np.quantile(chosen.observed.sel(season="DJF", year=slice(1961, 2000)), 1 / 3, method="weibull")
    assert chosen.lower.sel(lead=3).item() == pytest.approx(expected, abs=1e-5)
    assert (chosen.reference > usual.reference).sel(tercile="above").all()
    xr.testing.assert_equal(chosen.hindcast.sel(init=slice("2000")), usual.hindcast.sel(init=slice("2000")))


@given(st.lists(st.sampled_from([0, 1, 2, 2.5, 7, np.nan]), min_size=2, max_size=20))
def test_running_scores_are_those_of_ranks_with_ties_and_gaps(values):
    values = np.float32(values)[:, None]
    record = Record(values, np.ones((len(values), 3)))
    for years in (1, len(values)):
        record.take_in(years)
        known = values[:years, 0]
        ranks = stats.rankdata(known, nan_policy="omit")
        expected = np.nan_to_num(stats.norm.ppf((ranks - 0.5) / np.isfinite(known).sum()))
        np.testing.assert_allclose(record.scores()[:, 0], expected, atol=1e-6)


def test_the_unshrunken_fit_is_least_squares():
    random = np.random.default_rng(0)
    terms = np.column_stack([np.ones(50), np.linspace(0, 1.5, 50), random.normal(size=(50, 2))])
    values = np.float32(terms @ [0, 1, 0.5, -0.3] + random.normal(size=50))
    values[[3, 20]] = np.nan
    record = Record(values[:, None], terms)
    record.take_in(50)
    fit = Fit(record)
    kept = np.isfinite(values)
    slopes, squares, *_ = np.linalg.lstsq(terms[kept], record.scores()[kept, 0])
    np.testing.assert_allclose(fit.regression(fit.t).slopes[:, 0], slopes, atol=1e-5)
    np.testing.assert_allclose(fit.regression(fit.t).noise, squares / 44, rtol=1e-5)


def test_the_quadrature_agrees_with_many_draws_of_a_skewed_outlook():
    odds = Skewed(np.array([1.0]), np.array([0.8]), np.array([0.7]))
    regression = Regression(np.array([[0.0], [0.0], [0.7]]), np.array([0.5]))
    base = BaseTerms(np.zeros((3, 1)), np.diag([0, 0, 1.0])[..., None])
    ours = chances_below(regression, base, np.zeros((1, 1), np.float32), odds.quantiles(LEVELS)[None])
    draws = odds.quantiles((np.arange(2000) + 0.5) / 2000)[0]
    noise = stats.logistic(scale=0.5**0.5 * stats.norm.ppf(2 / 3) / np.log(2))
    edges = stats.norm.ppf([1 / 3, 2 / 3], scale=(0.5 + 0.49) ** 0.5)
    np.testing.assert_allclose(ours.ravel(), noise.cdf(edges[:, None] - 0.7 * draws).mean(axis=1), atol=0.01)


def test_pooling_crosses_the_meridian_and_spares_a_strong_response():
    neighbours = Neighbours(np.zeros(1), np.array([0.0, 5, 180, 355]), np.arange(4))
    np.testing.assert_array_equal(neighbours.sums(np.array([1, 10, 100, 1000])), [1011, 11, 100, 1001])
    t = np.zeros((12, 1, 4))
    t[0, 0, 0] = 9
    shrunk = shrunk_indices(t, np.ones((12, 4), bool), neighbours, shrinkage_for("rain", is_field=True))
    assert 7 < shrunk[0, 0, 0] < 7.5
    assert not shrunk[..., 2].any()


def test_a_planted_response_has_skill_and_reliable_chances():
    result = forecast(field([[NINO] * 6] * 5))
    assert result.probability.dims == ("lead", "tercile", "lat", "lon")
    assert result.rpss.dims == ("season", "lead", "lat", "lon")
    assert result.tercile.values.tolist() == ["below", "near", "above"]
    assert result.season.values.tolist()[::11] == ["DJF", "NDJ"]
    np.testing.assert_allclose(result.probability.sum("tercile"), 1, atol=1e-6)
    assert 0.15 < result.rpss.mean() < 0.4
    assert result.skilful.mean() > 0.95
    table = result.sel(lead=2).where(result.reliability_count.sel(lead=2) > 500)
    assert abs(table.reliability_said - table.reliability_happened).max() < 0.07
    xr.testing.assert_equal(
        result.hindcast.isel(init=-1, drop=True).dropna("lead"), result.probability.sel(lead=[2, 5])
    )


def test_the_score_is_that_of_the_stored_chances():
    result = forecast(series(NINO), outlook("2011-01", "2015-12")).sel(lead=2, season="OND")
    chances = result.hindcast.sel(init=result.init.dt.month == 9).cumsum("tercile").values[:, :2]
    observed = result.observed.sel(year=slice(2011, 2015)).values
    edges = np.quantile(result.observed.sel(year=slice(1981, 2010)), [1 / 3, 2 / 3], method="weibull")
    happened = observed[:, None] < edges
    # There is no trend to speak of, so the reference is a third each.
    expected = 1 - np.square(chances - happened).sum() / np.square([1 / 3, 2 / 3] - happened).sum()
    assert (result.scored, result.rpss.item()) == (5, pytest.approx(expected, abs=0.005))


def test_shuffled_years_are_nearly_all_grey():
    target = field([[NINO] * 18] * 7)
    random = np.random.default_rng(0)
    by_year = target.values.reshape(70, 12, -1)
    shuffled = np.stack([random.permutation(cell) for cell in by_year.transpose(2, 0, 1)], axis=-1)
    result = forecast(target.copy(data=shuffled.reshape(target.shape)))
    assert result.skilful.mean() < 0.06
    assert abs(result.rpss.mean()) < 0.01


def test_luck_gives_few_series_a_season_with_skill_although_eight_are_tried():
    drivers = drivers_of(CONFIG, outlook("2005-01"), INDEX, REGIONS[:1])
    noise = np.random.default_rng(0).normal(size=(len(MONTHS), 1000))
    # A series takes nothing from its neighbours, so all may share one cell.
    neighbours = Neighbours(np.zeros(1), np.zeros(1), np.zeros(1000, int))
    results = hindcast(by_season(noise, MONTHS, drivers.years), drivers, neighbours, shrinkage_for("rain", False))
    as_series, as_cells = (skilful(results, drivers.starts[-1], is_field)[1:] for is_field in (False, True))
    assert 0.01 < as_series.any(axis=0).mean() < 0.05
    assert as_cells.mean() < 0.05 < as_cells.any(axis=0).mean()


def test_a_series_needs_a_stronger_response_than_a_cell(monkeypatch):
    cells = field([[2 * NINO] * 2])
    for p_value, expected in ((0.006, (True, True)), (0.007, (False, True)), (0.051, (False, False))):
        monkeypatch.setattr(Fit, "p_value", lambda _, p_value=p_value: p_value)
        results = [forecast(target, outlook("2011-01")) for target in (cells[:, 0, 0], cells)]
        assert tuple(each.skilful.any() for each in results) == expected


@pytest.mark.parametrize("last", ["2005-12", "2006-01", "2009-07"])
def test_wrecking_the_future_changes_no_earlier_chance(last):
    target = field([[NINO + 0.03 * YEARS_SINCE, -OTHER, 0]] * 2, step=4)
    target[np.random.default_rng(0).random(len(MONTHS)) < 0.03, 0] = np.nan
    target[:330, 1, 2] = np.nan
    future = target.time > np.datetime64(last)
    wrecked = forecast(target.where(~future, 50 - 9 * target), index=INDEX.where(~future, 9), regions=REGIONS)
    whole = forecast(target, regions=REGIONS)
    xr.testing.assert_equal(wrecked.hindcast.sel(init=slice(last)), whole.hindcast.sel(init=slice(last)))
    assert not wrecked.hindcast.equals(whole.hindcast)

    # What a run would then have said is the hindcast's row, and its mask of skill knows nothing later either.
    then = forecast(target[~future.values], outlook(last=last), INDEX[:, ~future.values], REGIONS)
    row = whole.hindcast.sel(init=f"{last}-01", lead=[2, 5])
    np.testing.assert_allclose(then.probability.sel(lead=[2, 5]), row, atol=1e-5)
    given_more = forecast(target.where(~future, 50), outlook(last=last), INDEX[:, ~future.values], REGIONS)
    xr.testing.assert_equal(given_more, then)


def test_totals_anomalies_and_other_units_give_the_same_chances():
    totals = series(NINO + 50 + 4 * np.cos(MONTHS * np.pi / 6))
    anomalies = totals.copy(data=totals.values - 50 - 4 * np.cos(MONTHS * np.pi / 6))
    expected = forecast(totals, NEWEST).probability
    for other in (anomalies, totals.copy(data=totals.values / 86400), totals.copy(data=totals.values + 273)):
        np.testing.assert_allclose(forecast(other, NEWEST).probability, expected, atol=0.003)


def test_a_trend_is_followed_but_not_credited_to_el_nino():
    result = forecast(series(0.06 * YEARS_SINCE, quantity="temperature"))
    assert result.reference.sel(tercile="above").min() > 0.5
    assert abs(result.probability - result.reference).max() < 0.08
    assert abs(result.rpss.mean()) < 0.02
    assert result.skilful.sum() <= 1


def test_the_spread_and_skewness_of_the_outlook_count_and_its_mean_has_a_limit():
    target = series(1.5 * NINO)
    usual = wet(target, with_newest("spread", 0.3))
    assert usual.min() > 0.65
    assert (wet(target, with_newest("spread", 1.2)) < usual - 0.03).all()
    assert (wet(target, with_newest("skewness", -1.0)) != usual).all()
    np.testing.assert_array_equal(wet(target, with_newest("forecast", 5)), wet(target, with_newest("forecast", 50)))


def test_a_second_region_adds_its_skill_and_a_repeated_one_adds_nothing():
    assert forecast(series(OTHER)).rpss.mean() < 0.03
    assert forecast(series(OTHER), regions=REGIONS).rpss.mean() > 0.15
    twice = INDEX.copy(data=[NINO, NINO])
    repeated = forecast(series(NINO), NEWEST, twice, REGIONS)
    np.testing.assert_allclose(repeated.probability, forecast(series(NINO), NEWEST).probability, atol=0.005)


def test_short_dry_and_empty_places_are_left_out_but_gaps_and_an_early_end_are_not():
    target = field([[NINO + 20] * 7])
    is_winter = np.isin(MONTHS % 12, [11, 0, 1])
    target[:, 0, 0] = np.nan
    target[MONTHS < 12 * 1993, 0, 1] = np.nan
    target[MONTHS < 12 * 1992, 0, 2] = np.nan
    target[is_winter, 0, 3] = 0
    target[is_winter, 0, 4] /= 1000
    target[::17, 0, 5] = np.nan
    target[MONTHS >= 12 * 1985, 0, 6] = np.nan
    djf = forecast(target, NEWEST).sel(lead=3).isel(lat=0)
    dry = Status.NEARLY_ALWAYS_DRY
    assert djf.status.values.tolist() == [Status.NO_DATA, Status.TOO_FEW_YEARS, 0, dry, dry, 0, 0]
    assert (djf.probability.notnull() == (djf.status == Status.FORECAST)).all()
    assert djf.borrowed.values.tolist()[5:] == [False, True]
    assert not djf.skilful.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("part", [slice(0, 1), slice(0, 100), slice(-5, None)])
def test_a_record_that_is_far_too_short_or_too_late_has_no_forecast(part):
    assert forecast(series()[part], NEWEST).probability.isnull().all()
    assert forecast(field([[0, 0]])[part], NEWEST).probability.isnull().all()
