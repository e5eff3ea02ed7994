import netCDF4
import numpy as np
import pytest
import xarray as xr
from synthetic import ocean, small_config, until, with_regions

from pipeline.analysis.models import analyse_model, join_models
from pipeline.errors import InputError
from pipeline.forecast.folds import ahead, fold_year
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.gaps import bring_up_to_date, estimate_missing
from pipeline.forecast.hindcast import hindcast
from pipeline.forecast.observed import observed_indices
from pipeline.forecast.outlook import add_outlook, verifying
from pipeline.forecast.plan import make_plan
from pipeline.forecast.record import Record
from pipeline.io.store import load, save
from pipeline.months import month_text, to_dates, to_months

FIELDS = ocean()
LINEAR = dict.fromkeys(["gp", "net", "eeof_net", "bagged_net", "slow_poly"])


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(fields=FIELDS, **values):
    config = small_config(**values)
    record = Record(config, with_regions(fields, config))
    return record, make_plan(record, {})


def forecasts(record, plan):
    index = observed_indices(record.config, record.fields["sst"])["index"]
    return add_outlook(record.config, hindcast(record, plan).forecast, index), index


def keys(plan, model):
    return {fit.year: fit.key for fit in plan.fits[model]}


def test_folds_lie_on_fixed_years():
    assert fold_year(to_months(["1995-12", "1996-01", "2000-12", "2026-03"]), 5).tolist() == [1991, 1996, 1996, 2026]


def test_a_lead_is_the_centre_of_three_months():
    seasons = ahead(np.arange(30.0))
    assert seasons[4].tolist() == list(range(5, 23))
    assert np.isnan(seasons[20, 8:]).all()
    assert seasons[20, 7] == 28


def test_scrambling_the_future_changes_no_forecast_weight_or_quantile(tmp_path, monkeypatch):
    other = ocean(seed=1)
    scrambled = {
        name: field.where(field.time <= np.datetime64("2003-05"), 2 * other[name]) for name, field in FIELDS.items()
    }
    real, _ = forecasts(*planned(regions={"nino34_relative": None}))
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    fake, _ = forecasts(*planned(scrambled, regions={"nino34_relative": None}))
    assert real.sizes["model"] == 9
    assert real.forecast.notnull().all()
    xr.testing.assert_allclose(real.sel(init=slice("2003-05")), fake.sel(init=slice("2003-05")), atol=2e-6)
    changed = abs(real.forecast - fake.forecast).sel(init="2003-06").max(["region", "lead", "init"]) > 1e-3
    assert changed.drop_sel(model="climatology").all()


def test_baselines_are_exact_and_the_inverse_model_beats_them():
    result, index = forecasts(*planned(ocean(1960, 2010), models=LINEAR))
    forecast = result.forecast.sel(region="nino34")
    assert (result.forecast.sel(model="climatology") == 0).all()
    np.testing.assert_allclose(
        forecast.sel(model="persistence", lead=9), index.sel(region="nino34", time=result.init), atol=1e-5
    )
    error = ((forecast - verifying(index, result.init)[0]) ** 2).mean("init").sel(lead=9)
    assert error.sel(model="lim") < 0.7 * error.sel(model=["persistence", "climatology"]).min()


def test_anomalies_are_against_the_thirty_years_before_the_fold():
    record, _ = planned(ocean(1960, 2010), models=LINEAR)
    observed = observed_indices(record.config, record.fields["sst"]).sel(region="nino34")
    normal = observed.sst.sel(time=slice("1971", "2000"))[2::12].mean()
    march = observed.sel(time="2005-03-01")
    assert march["index"] == pytest.approx(float(march.sst - normal), abs=1e-5)
    assert march.base_end == 2000


def test_a_new_month_refits_nothing_and_a_revision_only_what_follows_it():
    _, before = planned(until(FIELDS, "2004-06"))
    assert planned(until(FIELDS, "2004-07"))[1].keys == before.keys
    heat = FIELDS["heat"].copy(deep=True)
    heat.heat.loc["2002-03"] += 0.01
    _, after = planned(until(FIELDS | {"heat": heat}, "2004-06"))
    assert {year for year, key in keys(after, "lim").items() if key != keys(before, "lim")[year]} == {2003, 2004}
    assert {name for name in after.keys if after.keys[name] != before.keys[name]} == {"lim", "gp", "net"}


def test_a_lagging_field_keeps_its_models_and_a_stopped_one_costs_only_those_that_need_it():
    record, plan = planned(until(FIELDS, "2004-06", heat="2004-04", slp="2002-12"))
    assert "heat_west" in plan.fits["lim"][-1].predictors
    assert "slp_east" not in plan.fits["gp"][-1].predictors
    assert month_text(plan.fits["eeof_net"][-1].starts[-1]) == "2003-02"
    notices = " ".join(plan.notices)
    assert "heat ends in 2004-04, 2 months before SST; models use its newest month" in notices
    assert "eeof_net is left out after 2003-02: slp ends in 2002-12" in notices
    newest = forecasts(record, plan)[0].forecast.isel(init=-1)
    assert newest.drop_sel(model="eeof_net").notnull().all()
    assert newest.sel(model="eeof_net").isnull().all()


def test_sst_alone_is_enough_and_so_is_one_cell_of_heat():
    _, plan = planned({"sst": FIELDS["sst"]})
    assert set(plan.fits) == {"persistence", "climatology", "lim", "slow_poly", "gp", "net"}
    assert "Model bagged_net is left out: it needs wind." in plan.notices
    record, plan = planned({"sst": FIELDS["sst"], "heat": FIELDS["heat"].sel(lat=[0], lon=[200])}, models=LINEAR)
    assert [name for name in plan.fits["lim"][-1].predictors if "heat" in name] == ["heat_central"]
    assert forecasts(record, plan)[0].forecast.notnull().all()


def test_model_years_are_forecast_too():
    early = {"sst": FIELDS["sst"].assign_coords(time=to_dates(to_months(FIELDS["sst"].time) - 12 * 1700))}
    result, _ = forecasts(*planned(early, models=LINEAR))
    assert month_text(int(to_months(result.init)[-1])) == "0304-12"
    assert result.forecast.notnull().all()


def test_too_short_a_record_is_named():
    with pytest.raises(InputError, match=r"short\.nc is too short a record.*1988-01 to 1999-12.*2001"):
        planned(until({"sst": FIELDS["sst"].assign_attrs(files="short.nc")}, "1999-12"))


def test_early_rows_of_a_late_field_are_estimated_and_observed_ones_kept():
    full = np.random.default_rng(0).normal(size=(400, 2))
    inputs = np.column_stack([full, full @ [1.0, -1.0]])
    gappy = inputs.copy()
    gappy[:200, 2] = np.nan
    filled = estimate_missing(gappy)
    np.testing.assert_array_equal(filled[200:], inputs[200:])
    np.testing.assert_allclose(filled, inputs, atol=0.25)


def test_a_late_input_is_advanced_by_what_the_others_have_done_since():
    fresh = np.random.default_rng(0).normal(size=1000).cumsum() / 3
    inputs, ages = np.column_stack([fresh, 2 * fresh + np.sin(np.arange(1000) / 90)]), np.zeros((1000, 2), int)
    late = inputs.copy()
    late[-2:, 1], ages[-2:, 1] = inputs[-3, 1], [1, 2]
    advanced = bring_up_to_date(late, ages, trained=900)
    np.testing.assert_array_equal(advanced[:-2], inputs[:-2])
    assert (abs(advanced - inputs)[-2:, 1] < abs(late - inputs)[-2:, 1] / 2).all()


def test_a_gap_in_a_region_spoils_no_later_forecast():
    sst = FIELDS["sst"].copy(deep=True)
    sst.sst.loc[{"time": "1995-03", "lat": slice(-5, 5), "lon": slice(190, 240)}] = np.nan
    assert forecasts(*planned({"sst": sst}, models=LINEAR))[0].forecast.notnull().all()


def test_what_a_short_or_regional_field_costs_is_said():
    late = {name: FIELDS[name].sel(time=slice(year, None)) for name, year in [("heat", "1998"), ("wind", "1994")]}
    _, plan = planned({"sst": FIELDS["sst"].sel(lon=slice(110, 290))} | late, hindcast={"min_years": 7})
    notices = " ".join(plan.notices)
    assert "goes without heat_west, heat_central, heat_east: heat has too few years before 2004" in notices
    assert "Model bagged_net is left out: wind has too few years before 2001" in notices
    assert "north_atlantic, atlantic_nino: sst has no values in the box" in notices
    assert "spans 180° of longitude" in notices


@pytest.mark.parametrize(
    "model",
    [
        {"learner": "gp", "options": {"runs": 2, "population": 20}, "residual": {}},
        {"learner": "network", "options": {"members": 2}, "prune": True},
        {"learner": "lim"},
        {"learner": "sklearn.tree.ExtraTreeRegressor", "options": {"max_depth": 3}},
    ],
    ids=lambda model: model["learner"],
)
def test_a_stored_fit_forecasts_as_it_did_on_any_number_of_threads(tmp_path, model):
    model = model | {"predictors": ["annual_cycle", "region", "sst_eeof", "slow"]}
    record, plan = planned(models={"mine": model}, regions={"nino34_relative": None})
    fit = plan.fits["mine"][-1]
    fitted = Forecaster(record, fit).fit(threads=2)
    save(fitted.state(), tmp_path / "fit.nc")
    for other in (Forecaster(record, fit).restore(load(tmp_path / "fit.nc")), Forecaster(record, fit).fit(threads=1)):
        np.testing.assert_array_equal(other.predict()["sst"], fitted.predict()["sst"])


def test_stored_files_of_a_later_format_or_of_other_code_are_refused(tmp_path):
    save({"a": {"class": "os.system"}, "b": np.arange(3)}, tmp_path / "fit.nc")
    assert load(tmp_path / "fit.nc")["a"] == {"class": "os.system"}
    with netCDF4.Dataset(tmp_path / "fit.nc", "a") as file:
        text = b'{"class": "os.system", "state": null}'.ljust(file["description"].size)
        file["description"][:] = np.frombuffer(text, "S1")
    with pytest.raises(InputError, match="not an estimator of this package"):
        load(tmp_path / "fit.nc")
    with netCDF4.Dataset(tmp_path / "fit.nc", "a") as file:
        file.ninocast_format = 99
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        load(tmp_path / "fit.nc")


def test_any_learner_is_analysed_and_a_linear_one_has_no_nonlinearity():
    mine = {"learner": "sklearn.linear_model.Ridge", "predictors": ["region", "heat_west"], "analyse": True}
    record, plan = planned(models={"mine": mine}, regions={"nino34_relative": None})
    parts = [analyse_model(Forecaster(record, plan.fits[name][-1]).fit()) for name in ("mine", "eeof_net")]
    pruning, nonlinearity = (join_models([part[name] for part in parts]) for name in ("pruning", "nonlinearity"))
    assert pruning.input.values[:3].tolist() == ["region", "heat_west", "slp_eeof_1"]
    assert pruning.rms.sel(model="mine", lead=1).idxmax("input").item() == "region"
    assert (
        nonlinearity.nonlinear_share.sel(model="mine").max()
        < 1e-6
        < nonlinearity.nonlinear_share.sel(model="eeof_net").min()
    )
