"""From the predictors to the outlook, with the steps run in this process."""

import json
from contextlib import chdir
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import sympy
import xarray as xr
from runs import job_of, read_plan, result, run_steps, stage, times
from synthetic import UNPRETRAINED, ocean, until

from pipeline.analysis.models import analyse_model
from pipeline.config import layout
from pipeline.errors import InputError
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.outlook import verifying
from pipeline.forecast.stored import FitCache, restored
from pipeline.io.netcdf import read_netcdf
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import Notice, notice_attrs, stored_notices
from pipeline.preprocess.boxes import box_mean
from pipeline.preprocess.folds import Calendar, ahead, fold_year
from pipeline.pretrain.weights import Weights
from pipeline.steps.maps import read_maps

pytestmark = [pytest.mark.usefixtures("scratch"), pytest.mark.xdist_group("forecast")]

FIELDS, LONG, HERE = ocean(), ocean(1984, 2001), Path()
PAPERS = dict.fromkeys(["eeof_net", "bagged_net", "slow_poly"])
LINEAR = PAPERS | dict.fromkeys(["gp", "net", "ridge"])
# Each predictor is a file for every stage to write and read, so a test that is not about them keeps one of each kind.
FEW = LINEAR | {"lim": {"optional": ["central_pacific", "sst_eof", "heat_west"]}}
ONE_REGION = {"nino34_relative": None}
LATE_HEAT = {"heat": {"latency": 2}}
HEAT_BOXES = ["heat_west", "heat_central", "heat_east"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The folder and the config of a run of every default model."""
    with chdir(home := tmp_path_factory.mktemp("whole")):
        return home, stage(FIELDS, data=LATE_HEAT)


def read_inputs(config):
    read = job_of(config, "plan").read
    return Inputs(read, Calendar(config, to_months(read("regions", "running").time)))


def keys(config):
    cache = FitCache(HERE, "code", read_inputs(config), Weights(config), layout.PLAN)
    return {(name, fit.year): cache.path(fit) for name, fits in read_plan().fits.items() for fit in fits}


def notices():
    return " ".join(each.text for each in read_plan().notices)


def newest(config, model):
    if not layout.of_model(model, "newest").exists():
        run_steps(config, "fit", model=model)
    return restored(read_inputs(config), Weights(config), read_netcdf(layout.of_model(model, "newest")))


def assert_formulas_give_the_forecast(home, model="gp"):
    formulas, forecast = result(home, "formulas").sel(model=model), result(home, "forecast").forecast.sel(model=model)
    for region in formulas.region.values:
        for lead in (1, 6, 18):
            row = formulas.sel(region=region, lead=lead)
            formula = sympy.sympify(row.formula.item())
            value = formula.subs(dict(zip(row.symbol.values, row.value.values, strict=True)))
            assert float(value) == pytest.approx(forecast.sel(region=region, lead=lead).item(), abs=2e-3)
            assert float(value) == pytest.approx(row.result.item(), abs=1e-4)
            yield formula, row


def test_folds_lie_on_fixed_years():
    assert fold_year(to_months(["1995-12", "1996-01", "2000-12", "2026-03"]), 5).tolist() == [1991, 1996, 1996, 2026]


def test_a_lead_is_the_centre_of_three_months():
    seasons = ahead(np.arange(30.0))
    assert seasons[4].tolist() == list(range(5, 23))
    assert np.isnan(seasons[20, 8:]).all()
    assert seasons[20, 7] == 28


def test_scrambling_what_was_unpublished_changes_no_forecast_weight_chance_or_map(whole):
    other, published = ocean(seed=1), dict.fromkeys(FIELDS, "2003-05") | {"heat": "2003-03"}
    scrambled = {
        name: field.where(field.time <= np.datetime64(published[name]), 2 * other[name])
        for name, field in FIELDS.items()
    }
    home, config = whole
    stage(scrambled, data=LATE_HEAT)
    real, fake = result(home, "hindcast"), result(HERE, "hindcast")
    assert read_plan().pretrained == ["gp", "net", "ridge"]
    assert real.region.values.tolist() == ["nino34", "nino34_relative"]
    assert real.sizes["model"] == 10
    assert real.forecast.notnull().all()
    xr.testing.assert_allclose(real.sel(init=slice("2003-05")), fake.sel(init=slice("2003-05")), atol=2e-6)
    changed = abs(real.forecast - fake.forecast).sel(init="2003-06").max(["lead", "init"]) > 1e-3
    assert changed.drop_sel(model="climatology").all()

    with chdir(home):
        real_maps = np.array(list(read_maps(job_of(config, "maps")).by_lead()))
    moved = abs(real_maps - np.array(list(read_maps(job_of(config, "maps")).by_lead()))).max(axis=(0, 2))
    assert moved[:17].max() < 1e-5
    assert moved[17:].min() > 0.1


def test_with_heat_two_months_late_only_january_refits_and_no_row_changes():
    refitted, before = [], None
    for month in range(12 * 2000 + 10, 12 * 2001 + 3):
        stored = times(HERE, "work/models/*/fit-*")
        fields = until({name: LONG[name] for name in ("sst", "heat")}, month_text(month), heat=month_text(month - 2))
        values = {"hindcast": {"start": "2000-01"}, "outlook": {"warm_up_years": 0}, "regions": ONE_REGION}
        net = {"optional": ["heat_west", "heat_west_past", "heat_patterns"]}
        stage(fields, data=LATE_HEAT, models=FEW | {"net": net}, **values)
        refitted.append(stored != times(HERE, "work/models/*/fit-*"))
        hindcast = result(HERE, "hindcast")
        if before is not None:
            xr.testing.assert_equal(hindcast.isel(init=slice(-1)), before)
        before = hindcast
    assert refitted == [True, False, True, False, False]
    assert "heat_west" in read_plan().fits["net"][-1].predictors
    assert "heat ends" not in notices()


def test_baselines_are_exact_and_the_inverse_model_beats_them():
    stage({"sst": ocean(1960, 2010)["sst"]}, models=LINEAR, outlook={"warm_up_years": 0})
    hindcast, observed = result(HERE, "hindcast"), result(HERE, "indices")
    forecast, index = hindcast.forecast.sel(region="nino34"), observed["index"]
    assert (hindcast.forecast.sel(model="climatology") == 0).all()
    persistence = forecast.sel(model="persistence", lead=9)
    np.testing.assert_allclose(persistence, index.sel(region="nino34", time=hindcast.init), atol=1e-5)
    error = ((forecast - verifying(index, hindcast.init)[0]) ** 2).mean("init").sel(lead=9)
    assert error.sel(model="lim") < 0.7 * error.sel(model=["persistence", "climatology"]).min()

    xr.testing.assert_allclose(
        hindcast.forecast.sel(model="persistence", drop=True),
        observed["persistence"].rename(time="init").sel(init=hindcast.init),
        atol=2e-6,
    )

    observed = observed.sel(region="nino34")
    normal, march = observed.sst.sel(time=slice("1971", "2000"))[2::12].mean(), observed.sel(time="2005-03-01")
    assert march["index"] == pytest.approx(float(march.sst - normal), abs=1e-5)
    assert march.base_end == 2000


def test_a_revision_refits_only_what_follows_it(whole):
    with chdir(whole[0]):
        before = keys(whole[1])
    heat = FIELDS["heat"].copy(deep=True)
    heat.heat.loc["2002-03"] += 0.01
    config = stage(FIELDS | {"heat": heat}, "plan", data=LATE_HEAT, models={"lim": {"label": "Renamed", "weight": 5}})
    changed = {fit for fit, key in keys(config).items() if key != before[fit]}
    assert changed == {(name, year) for name in ("lim", "gp", "net", "ridge") for year in (2003, 2004)}


def test_a_lagging_field_keeps_its_models_and_a_stopped_one_costs_only_those_that_need_it():
    stage(until(FIELDS, "2004-06", heat="2004-04", slp="2002-12"), models={"bagged_net": None, "gp": None})
    fits = read_plan().fits
    assert "heat_west" in fits["lim"][-1].predictors
    assert "slp_east" not in fits["net"][-1].predictors
    assert month_text(fits["eeof_net"][-1].starts[-1]) == "2003-02"
    assert "heat ends in 2004-04, 2 months before SST; models bring its newest month up to date" in notices()
    assert "“Tangang's network” is left out after 2003-02: sea-level pressure ends in 2002-12" in notices()
    assert "goes without East Pacific pressure, Pressure patterns: sea-level pressure ends in 2002-12" in notices()
    forecast = result(HERE, "forecast").forecast
    assert forecast.drop_sel(model="eeof_net").notnull().all()
    assert forecast.sel(model="eeof_net").isnull().all()


def test_sst_and_one_cell_of_heat_are_enough():
    stage({"sst": FIELDS["sst"], "heat": FIELDS["heat"].sel(lat=[0], lon=[200])}, regions=ONE_REGION)
    assert set(read_plan().fits) == {"persistence", "climatology", "lim", "slow_poly", "gp", "net", "ridge"}
    assert "The model “Tang's bagged networks” is left out: it needs wind." in notices()
    assert [name for name in read_plan().fits["lim"][-1].predictors if "heat" in name] == HEAT_BOXES
    assert "heat_patterns" not in read_plan().fits["net"][-1].predictors
    assert "goes without Sea level patterns: ocean heat is a single index, not a grid." in notices()
    assert notices().count("patterns") == 1
    assert result(HERE, "hindcast").forecast.notnull().all()


def test_pressure_of_noise_costs_nothing_and_a_signal_planted_in_it_is_found():
    fields = ocean(1960, 2004)
    sst, slp = fields["sst"], fields["slp"]
    noise = slp.copy(data={"slp": np.random.default_rng(1).normal(1011, 1, slp.slp.shape)})
    # A seesaw across the equator, far from the box of `slp_east`, that knows the SST of six months later.
    later = sst.sst.sel(lat=0, lon=220, drop=True).shift(time=-6).fillna(27) - 27
    planted = noise.assign(slp=(noise.slp + 2 * later * np.sign(slp.lat) * (slp.lon < 180)).assign_attrs(slp.slp.attrs))
    settings = {"models": LINEAR | {"lim": None, "ridge": {"yearly": False}}, "hindcast": {"start": "1991-01"}}
    rmse = []
    for pressure in ({}, {"slp": noise}, {"slp": planted}):
        config = stage({"sst": sst} | pressure, regions=ONE_REGION, outlook={"warm_up_years": 0}, **settings)
        forecast = result(HERE, "hindcast").forecast.sel(model="ridge")
        errors = forecast - verifying(result(HERE, "indices")["index"], forecast.init)
        rmse.append(np.sqrt((errors**2).mean(["region", "init"])))
    assert (rmse[1] / rmse[0]).max() < 1.01
    assert (rmse[2] / rmse[0]).sel(lead=6) < 0.9
    pruning = analyse_model(newest(config, "ridge"))["pruning"].group_rms.sel(lead=6).squeeze()
    assert pruning.sel(group="slp_patterns") > 5 * pruning.sel(group="slp_east")


def test_model_years_are_forecast_too():
    stage({"sst": FIELDS["sst"].assign_coords(time=to_dates(to_months(FIELDS["sst"].time) - 12 * 1700))}, models=FEW)
    assert month_text(int(to_months(result(HERE, "hindcast").init)[-1])) == "0304-12"
    assert result(HERE, "hindcast").forecast.notnull().all()


def test_too_short_a_record_is_named():
    with pytest.raises(InputError, match=r"short\.nc is too short a record.*1988-01 to 1999-12.*2001"):
        stage(until({"sst": FIELDS["sst"].assign_attrs(files="short.nc")}, "1999-12"))


def test_gaps_spoil_no_later_forecast():
    sst, slp = FIELDS["sst"].copy(deep=True), FIELDS["slp"].copy(deep=True)
    sst.sst.loc[{"time": "2002-03", "lat": slice(-5, 5), "lon": slice(190, 240)}] = np.nan
    slp.slp.loc[{"time": slice("2002-06", "2002-07")}] = np.nan
    stage({"sst": sst, "slp": slp}, models={"gp": None, "ridge": None, "slow_poly": None}, regions=ONE_REGION)
    assert result(HERE, "hindcast").forecast.sel(init=slice("2002-04", None)).notnull().all()


def test_one_basin_falls_back_to_observations_and_says_what_that_costs():
    late = {name: FIELDS[name].sel(time=slice(year, None)) for name, year in [("heat", "1998"), ("wind", "1994")]}
    fields = {"sst": FIELDS["sst"].sel(lon=slice(120, 280))} | late
    stage(fields, models={"gp": None, "net": None}, hindcast={"min_years": 7}, regions=ONE_REGION)
    assert "Earlier east Pacific heat, Sea level patterns: ocean heat has too few years before 2001" in notices()
    assert "“Tang's bagged networks” is left out: wind has too few years before 2001" in notices()
    assert "Tropical North Atlantic, Atlantic Niño: SST has no values in the box" in notices()
    assert "spans 160° of longitude" in notices()
    assert "“Ridge regression” is not pretrained, and learns from observations alone: the SST covers" in notices()
    first = result(HERE, "hindcast").weight.isel(init=0).sel(region="nino34", lead=18)
    assert first.sel(model="ridge") / first.sel(model="lim") == pytest.approx(0.1 / 3, abs=0.02)
    assert result(HERE, "hindcast").forecast.notnull().all()


def test_configs_of_the_first_release_still_work():
    models = PAPERS | UNPRETRAINED | {"ridge": {"yearly": False}}
    config = stage({"sst": FIELDS["sst"]}, models=models, regions=ONE_REGION)
    assert read_plan().pretrained == ["ridge"]
    assert [fit.year for fit in read_plan().fits["ridge"]] == [2001]
    assert "“Neural network” is not pretrained, and learns from observations alone: the weights were" in notices()
    assert newest(config, "net").learners["nino34"][0].hidden_weights_.shape[-1] == 3
    assert len(list(assert_formulas_give_the_forecast(HERE))) == 3
    run_steps(config, "maps")


def test_a_formula_is_small_and_is_the_whole_forecast(whole):
    for formula, row in assert_formulas_give_the_forecast(whole[0]):
        assert row["size"] == pytest.approx(len(list(sympy.preorder_traversal(formula))), abs=2)
        assert row["size"] <= 42
        assert set(map(str, formula.free_symbols)) == set(row.symbol.values[row.usage > 0])
        assert len(formula.free_symbols) > 5


def test_a_region_of_ones_own_is_pretrained_where_the_patterns_resolve_it():
    regions = {
        "wide": {"south": -10, "north": 10, "west": 180, "east": 260},
        "cell": {"south": 20, "north": 20, "west": 60, "east": 60},
    }
    stage(
        {"sst": ocean(1960, 2004)["sst"]},
        models=PAPERS | {"lim": None},
        regions=regions | ONE_REGION,
        outlook={"warm_up_years": 0},
    )
    assert "in the region cell" in notices()
    assert "wide" not in notices()
    forecast = result(HERE, "hindcast").forecast.sel(model=["gp", "net", "ridge"], lead=3)
    assert (xr.corr(forecast.sel(region="wide"), forecast.sel(region="nino34"), "init") > 0.95).all()


def test_maps_agree_with_the_outlook_and_beat_climatology(whole):
    home, config = whole
    with chdir(home):
        run_steps(config, "maps")
    maps, box = result(home, "maps"), config.regions["nino34"]
    outlook = result(home, "forecast").forecast.sel(model="outlook", region="nino34").squeeze("init")
    np.testing.assert_allclose(box_mean(maps.forecast, box), outlook, atol=1e-4)
    assert box_mean(maps.rmse / maps.rmse_climatology, box).sel(lead=3) < 0.8
    dated = result(home, "maps_by_date")
    assert dated.forecast.dims == ("time", "lat", "lon")
    np.testing.assert_array_equal(dated.forecast, maps.forecast)
    np.testing.assert_array_equal(to_months(dated.time), to_months(maps.init) + maps.lead)


@pytest.mark.parametrize(
    "model",
    [
        {"learner": "gp", "options": {"runs": 2, "population": 20}, "residual": {}},
        {"learner": "network", "options": {"members": 2}, "prune": True},
        {"learner": "lim"},
        {"learner": "polynomial", "anomaly": "detrended"},
        {"learner": "sklearn.tree.ExtraTreeRegressor", "options": {"max_depth": 3}},
    ],
    ids=lambda model: model["learner"],
)
def test_a_stored_fit_forecasts_as_it_did_on_any_number_of_threads(model):
    models = LINEAR | {"lim": None, "mine": model | {"predictors": ["annual_cycle", "region", "sst_eof"]}}
    config = stage({"sst": FIELDS["sst"]}, "plan", models=models, regions=ONE_REGION)
    inputs, fit = read_inputs(config), read_plan().fits["mine"][-1]
    first = Forecaster(inputs, fit).fit(threads=2).predict()[0]
    for other in (newest(config, "mine"), Forecaster(inputs, fit).fit(threads=1)):
        np.testing.assert_array_equal(other.predict()[0], first)


def test_a_fit_is_named_variables_and_a_later_format_is_refused(whole):
    with chdir(whole[0]):
        fits = {name: read_netcdf(layout.of_model(name, "newest")) for name in read_plan().fits}
    assert fits["eeof_net"].hidden_weights.dims == ("region", "lead", "member", "input", "neuron")
    assert fits["eeof_net"].input.values[0] == "slp_eeof_1"
    assert fits["net"].coefficients.dims == ("region", "lead", "member", "harmonic", "term")
    used = json.loads(fits["net"].attrs["model"])
    assert used["pretrained"]
    assert {"hidden": 6, "hidden_decay": 300, "output_decay": 150}.items() <= used["options"].items()
    assert "bootstrap" not in used["options"]
    assert fits["net"].attrs["ninocast_format"] == 4
    assert all(array.attrs["long_name"] for fit in fits.values() for array in fit.values())
    fits["lim"].to_netcdf("later.nc")
    with netCDF4.Dataset("later.nc", "a") as file:
        file.ninocast_format = 99
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        read_netcdf(Path("later.nc"))


def test_the_analyses_describe_the_model_itself_and_a_seasonal_linear_one_has_no_nonlinearity(whole):
    home, config = whole
    with chdir(home):
        ridge, network = (
            analyse_model(newest(config, name), Weights(config).get("analysis", name)) for name in ("ridge", "net")
        )
    for name in ("nonlinear_share", "simulated_nonlinear_share"):
        assert ridge["nonlinearity"][name].max() < 1e-6 < network["nonlinearity"][name].min()
    assert ridge["pruning"].group_rms.sel(group="annual_cycle").min() > 0.001
    assert network["pruning"].sizes["neuron"] == config.models["net"].options["hidden"]


def test_any_learner_is_analysed_on_the_months_that_observed_its_inputs():
    mine = {
        "learner": "sklearn.linear_model.Ridge",
        "predictors": ["region"],
        "optional": ["heat_west"],
        "analyse": True,
    }
    fields = {"sst": ocean(1960, 2004)["sst"], "heat": FIELDS["heat"]}
    config = stage(fields, "plan", models=LINEAR | {"lim": None, "mine": mine}, regions=ONE_REGION)
    forecaster, heat = newest(config, "mine"), read_netcdf(layout.staged("predictors", "heat_west"))
    pruning = analyse_model(forecaster)["pruning"].sel(lead=1).squeeze()
    assert pruning.rms.idxmax("input").item() == "region"
    # The heat is noise to this ocean, so its estimates are far smaller than its observations.
    observed = heat.value.sel(fold=2001, time=slice("1988", "2000")).std()
    slope = abs(forecaster.learners["nino34"][0].coef_[1])
    assert pruning.rms.sel(input="heat_west") == pytest.approx(slope * float(observed), rel=0.1)


def test_a_notice_of_the_clean_field_reaches_every_result_in_every_later_run():
    hole = Notice("hole", "warning", "Half of the box is missing.")
    config = stage({"sst": FIELDS["sst"].assign_attrs(notice_attrs([hole]))}, models=FEW)
    for _ in range(2):
        run_steps(config, "outlook", "skill", "maps")
        for path in (layout.FORECAST, layout.HINDCAST, layout.SKILL, layout.MAPS, *layout.ISSUED.iterdir()):
            attrs = read_netcdf(path).attrs
            assert stored_notices(attrs)[0] == hole
            assert json.loads(attrs["notices"]).count(hole.text) == 1
    assert [each.kind for each in read_plan().notices if each.severity == "warning"] == []


@pytest.mark.parametrize(
    ("last", "start", "key"), [("2004-12", "2004-09", "hindcast.start"), ("2001-03", "1990-01", "hindcast.min_years")]
)
def test_a_run_that_can_score_nothing_names_the_key_to_change(last, start, key):
    stage(until({"sst": FIELDS["sst"]}, last), "plan", models=FEW, hindcast={"start": start})
    (unscored,) = (each for each in read_plan().notices if each.kind == "unscored")
    assert key in unscored.text


@pytest.mark.parametrize(("push", "word"), [(5, "warmest"), (-5, "coldest")])
def test_a_record_event_is_told_and_the_range_and_the_map_follow_it(whole, push, word):
    assert "beyond the record" not in result(whole[0], "forecast").attrs["notices"]
    sst = FIELDS["sst"].copy(deep=True)
    sst.sst[-6:] += push * np.exp(-((sst.lat / 12) ** 2) - ((sst.lon - 220) / 60) ** 2) * xr.ones_like(sst.sst[-6:])
    config = stage({"sst": sst}, models=PAPERS | {"gp": None, "lim": None}, regions=ONE_REGION)
    run_steps(config, "maps")
    forecast = result(HERE, "forecast").sel(region="nino34", lead=1).squeeze("init")
    (notice,) = (each for each in stored_notices(forecast.attrs) if each.kind == "record")
    assert "2004-12, lies beyond the record" in notice.text
    assert word in notice.text
    outlook = forecast.forecast.sel(model="outlook")
    assert 0.6 < outlook / result(HERE, "indices")["index"].sel(region="nino34")[-1] < 1.2
    assert forecast.quantiles[0] < outlook < forecast.quantiles[-1]
    assert 0.5 < forecast.spread / result(HERE, "hindcast").spread.sel(region="nino34", lead=1).median() < 2
    mapped = box_mean(result(HERE, "maps").forecast, config.regions["nino34"]).sel(lead=1).item()
    assert mapped == pytest.approx(outlook.item(), abs=1e-3)
