from datetime import date

import numpy as np
import pytest
import xarray as xr
import xskillscore as xs
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import skew
from synthetic import small_config

from pipeline.config.layout import ISSUED
from pipeline.forecast.combine import learn_spread, learn_weights
from pipeline.forecast.issued import keep, track_record
from pipeline.forecast.outlook import add_outlook
from pipeline.forecast.skill import block_counts, phases, ranked_probability_score, score_hindcast
from pipeline.learners.skewed import Skewed
from pipeline.months import to_dates
from pipeline.preprocess.folds import LEADS, ahead
from pipeline.pretrain.weights import Weights

STARTS = np.arange(12 * 1970, 12 * 2010)
RANDOM = np.random.default_rng(0)
REGIONS = {"=nino34": {"south": -5, "north": 5, "west": 190, "east": 240}}
SIGNAL, NOISE, JUNK = RANDOM.normal(size=(3, len(STARTS), len(LEADS)))


def weights(*models, prior=None, observed=SIGNAL + NOISE / 2):
    return learn_weights(np.stack(models, axis=-1), observed, STARTS, np.array(prior or [1] * len(models)), 40)


@pytest.fixture(scope="module")
def scored():
    """A hindcast whose one model misses the truth by noise of 0.2 °C."""
    months = np.arange(12 * 1950, STARTS[-1] + 20)
    series = np.sin(months / 7.3) + np.sin(months / 4.1) / 2
    index = xr.DataArray([series], {"region": ["=nino34"], "time": to_dates(months)})
    forecast = ahead(series)[STARTS - months[0]] + NOISE / 5
    coords = {"model": ["lim"], "region": index.region, "init": to_dates(STARTS), "lead": LEADS}
    hindcast = add_outlook(small_config(regions=REGIONS), xr.DataArray(forecast[None, None], coords), index)
    hindcast = hindcast.sel(init=slice("1990", None))
    indices = xr.Dataset({"index": index, "persistence": index.expand_dims(lead=hindcast.lead.values, axis=-1)})
    return hindcast, index, score_hindcast(hindcast, indices, seed=0).squeeze("region")


def test_weights_begin_equal_and_move_to_the_better_model():
    learned = weights(SIGNAL, JUNK)
    np.testing.assert_allclose(learned[0, 2], [0.5, 0.5])
    assert learned[-1, 2, 0] > 0.7 > 0.3 > learned[-1, 2, 1]
    assert (learned >= 0).all()
    assert (learned.sum(axis=-1) <= 1 + 1e-9).all()


def test_past_errors_shrink_only_the_leads_that_overstate():
    total = weights(SIGNAL, SIGNAL, observed=SIGNAL * np.where(LEADS > 9, 0.3, 1) + NOISE / 2).sum(axis=-1)
    np.testing.assert_allclose(total[0], 1)
    assert total[-1, 2] > 0.95
    assert total[-1, -1] < 0.6


def test_a_model_without_a_prior_weight_does_no_harm():
    assert weights(SIGNAL, JUNK, prior=[1, 0])[60:, :, 1].max() < 0.05


def test_a_missing_model_leaves_its_weight_to_the_others():
    gappy = np.where((STARTS >= 12 * 2000)[:, None], np.nan, SIGNAL)
    np.testing.assert_allclose(weights(SIGNAL, gappy)[-1, 2], [1, 0], atol=0.03)


def test_weights_and_spread_use_only_seasons_that_had_ended():
    january = 12 * 1990
    unseen = STARTS[:, None] + LEADS + 1 > january
    spoiled, until = np.where(unseen, 100.0, SIGNAL), january >= STARTS
    np.testing.assert_array_equal(
        weights(SIGNAL, JUNK, observed=spoiled)[until], weights(SIGNAL, JUNK, observed=SIGNAL)[until]
    )
    spreads = [learn_spread(errors, STARTS, np.ones(len(STARTS)))[until] for errors in (spoiled, SIGNAL)]
    np.testing.assert_array_equal(*spreads)


def test_the_spread_is_widest_for_the_start_months_with_the_largest_errors():
    spring = np.isin(STARTS % 12, [1, 2, 3])
    spread = learn_spread(NOISE * np.where(spring, 1, 0.3)[:, None], STARTS, np.full(len(STARTS), 0.3))[-12:].mean(
        axis=1
    )
    assert spread.argmax() == 2
    assert spread[2] == pytest.approx(1, abs=0.12)
    assert spread[8] == pytest.approx(0.3, abs=0.06)


@given(st.floats(-2, 2), st.floats(0.1, 1.5), st.floats(-0.8, 0.8))
def test_a_skewed_distribution_has_its_moments_and_its_crps_is_the_integral(mean, spread, skewness):
    odds = Skewed(np.array(mean), np.array(spread), np.array(skewness))
    levels = (np.arange(100_000) + 0.5) / 100_000
    values = odds.quantiles(levels)
    assert (values.mean(), values.std(), skew(values)) == pytest.approx((mean, spread, skewness), abs=5e-3)
    np.testing.assert_allclose(odds.below(values), levels, atol=1e-9)
    x = np.linspace(-12, 12, 48_001)
    assert odds.crps(np.array(1.0)) == pytest.approx(np.trapezoid((odds.below(x) - (x >= 1)) ** 2, x), abs=2e-3)


def test_the_scores_agree_with_xskillscore(scored):
    hindcast, _, skill = scored
    outlook, observed = hindcast.sel(model="outlook").squeeze("region"), skill.observed
    ours = skill.sel(model="outlook")
    np.testing.assert_allclose(ours.correlation, xs.pearson_r(outlook.forecast, observed, "init"), atol=1e-9)
    np.testing.assert_allclose(ours.rmse, xs.rmse(outlook.forecast, observed, "init"), atol=1e-9)
    np.testing.assert_allclose(ours.bias, xs.me(outlook.forecast, observed, "init"), atol=1e-9)
    np.testing.assert_allclose(
        ours.crps, xs.crps_gaussian(observed, outlook.forecast, outlook.spread, "init"), rtol=1e-3
    )


@pytest.mark.parametrize("threshold", [0.5, 1.2])
def test_strengths_add_up_to_the_phases_and_follow_the_quantiles(scored, threshold):
    models, index = scored[0].forecast.drop_sel(model="outlook"), scored[1]
    config = small_config(regions=REGIONS, outlook={"threshold": threshold})
    hindcast = add_outlook(config, models, index, {"=nino34": Weights(config).get("tails", "nino34")})
    chances = hindcast.strength_probability
    assert chances.strength.values[[0, 4, 5]].tolist() == ["very_strong_la_nina", "neutral", "weak_el_nino"]
    assert (chances >= 0).all()
    assert abs(hindcast.skewness).max() > 0.05
    for phase, places in {"la_nina": slice(4), "neutral": [4], "el_nino": slice(5, 9)}.items():
        np.testing.assert_allclose(chances.isel(strength=places).sum("strength"), hindcast.probability.sel(phase=phase))
    strong = chances.isel(strength=slice(7, 9)).sum("strength")
    np.testing.assert_array_equal(strong > 0.25, hindcast["quantiles"].sel(quantile=0.75) > 1.5)


def test_the_ranked_score_costs_more_for_the_opposite_phase():
    outcome = phases(np.array([0.5, 0.49, -0.5]), 0.5)
    assert ranked_probability_score(np.array([0.0, 0, 1]), outcome).tolist() == [0, 1, 2]


def test_resamples_keep_the_size_of_the_record_and_whole_blocks():
    counts = block_counts(96, seed=0)
    assert (counts.sum(axis=1) == 96).all()
    assert (np.count_nonzero(np.diff(counts), axis=1) <= 8).all()


def test_scores_of_a_known_error(scored):
    hindcast, index, skill = scored
    lim = skill.sel(model="lim", lead=6)
    forecast, observed = hindcast.forecast.sel(model="lim", lead=6).values[0], skill.observed.sel(lead=6).values
    persistence = np.sqrt(np.mean((index.sel(time=hindcast.init).values[0] - observed) ** 2))
    assert lim.rmse == pytest.approx(np.sqrt(np.mean((forecast - observed) ** 2)))
    assert lim.correlation == pytest.approx(np.corrcoef(forecast, observed)[0, 1])
    assert lim.rmse_by_month.sel(month=3) == pytest.approx(np.sqrt(np.mean((forecast - observed)[2::12] ** 2)))
    assert lim.gain == pytest.approx(persistence - lim.rmse.item())
    assert lim.rmse_interval[0] < lim.rmse < lim.rmse_interval[1]
    assert lim.gain_interval[0] > 0
    assert lim["count"] == 240


def test_the_outlook_of_a_known_error_is_calibrated(scored):
    hindcast, _, skill = scored
    np.testing.assert_allclose(hindcast.probability.sum("phase"), 1)
    assert (hindcast["quantiles"].diff("quantile") > 0).all()
    assert skill.coverage.sel(lead=[1, 2, 3]).mean() == pytest.approx(0.8, abs=0.05)
    assert skill.rpss.sel(lead=3) > 0.6
    assert abs(skill.reliability - skill.reliability_forecast).max() < 0.2


def test_an_issued_forecast_is_never_overwritten(scored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hindcast, index, skill = scored
    first = hindcast.sel(init=["2005-03-01"])
    keep(ISSUED, first, [], date(2005, 4, 6))
    kept = {path: path.read_bytes() for path in ISSUED.iterdir()}
    keep(ISSUED, first, [], date(2005, 4, 7))
    assert len(list(ISSUED.iterdir())) == 1
    keep(ISSUED, first + 1, [], date(2005, 4, 8))
    keep(ISSUED, hindcast.sel(init=["2005-04-01"]), [], date(2009, 1, 1))
    assert len(list(ISSUED.iterdir())) == 3
    assert all(path.read_bytes() == data for path, data in kept.items())
    shift = 0 * index.expand_dims(lead=LEADS, axis=-1)
    record = track_record(ISSUED, xr.Dataset({"index": index, "season_shift": shift}))
    assert record.real_time.values.tolist() == [1, 0]
    np.testing.assert_array_equal(record.forecast[:, 0], first.forecast.sel(model="outlook")[:, 0])
    np.testing.assert_array_equal(record.observed[0, 0], skill.observed.sel(init="2005-03-01"))
