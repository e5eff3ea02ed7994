"""The outlook's parts, on oceans whose true drivers are known."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from runs import job_of, read_plan, result, run_steps, stage
from synthetic import LAT, LON, ocean, until

from pipeline.analysis.attribution import SOURCES, _fits, _forecasts, _steps, _years_read, shares
from pipeline.analysis.oceans import AREAS, area_of
from pipeline.analysis.variants import Variants
from pipeline.config import layout
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.stored import restored
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_dates
from pipeline.pretrain.weights import Weights
from pipeline.report.why import cause_of_change, why_sentence

pytestmark = pytest.mark.usefixtures("scratch")

NO_MODELS = dict.fromkeys(["eeof_net", "bagged_net", "slow_poly", "gp", "net", "ridge", "lim"])


def contributions(fields, **values):
    return explained(stage(fields, **values))


def explained(config):
    """Return the parts, having checked that they add up to the outlook of the two newest starts."""
    run_steps(config, "attribution")
    parts = result(Path(), "attribution").contribution
    outlook = result(Path(), "hindcast").forecast.sel(model="outlook")
    assert parts.dims == ("region", "init", "lead", "source")
    assert list(parts.source.values) == [*SOURCES, "baseline"]
    np.testing.assert_allclose(parts.sum("source"), outlook.isel(init=slice(-2, None)), atol=1e-4)
    return parts


@pytest.mark.parametrize(
    ("place", "area"),
    {
        (0, 215): "equatorial_pacific",
        (-5, 277): "equatorial_pacific",
        (0, 135): "equatorial_pacific",
        (15, 115): "north_pacific",
        (13, -100): "north_pacific",
        (-35, 160): "south_pacific",
        (-25, 287): "south_pacific",
        (-5, 100): "indian",
        (-38, 130): "indian",
        (20, 38.5): "indian",
        (25, -90): "atlantic",
        (12, 282): "atlantic",
        (0, 5): "atlantic",
        (34, 28): "atlantic",
    }.items(),
)
def test_the_seas_lie_in_their_oceans(place, area):
    assert AREAS[area_of(*place)] == area


def test_the_parts_of_a_quadratic_model_are_its_shapley_values():
    sources, pairs = list("abcd"), np.random.default_rng(0).normal(size=(4, 4))

    def value(kept):
        on = np.isin(sources, list(kept))
        return on @ pairs @ on

    shapley = np.zeros(4)
    for order in itertools.permutations(sources):
        shapley[list(map(sources.index, order))] += np.diff(list(map(value, _steps(list(order))))) / math.factorial(4)
    kept = _steps(sources) + _steps(sources[::-1])
    np.testing.assert_allclose(shares(np.array(list(map(value, kept))), kept, sources), shapley)


def test_the_basin_that_drives_nino34_gets_the_credit():
    """Niño 3.4 repeats what the Atlantic did six months before, and all else is noise."""
    random, months = np.random.default_rng(0), np.arange(12 * 1960, 12 * 2005)
    driver = np.convolve(random.normal(0, 0.5, len(months) + 8), np.ones(3), "valid")
    driver[-3:] = 2
    sst = 27 + random.normal(0, 0.2, (len(months), len(LAT), len(LON)))
    sst[:, :, LON >= 310] += driver[6:, None, None]
    sst[:, abs(LAT) <= 5, 19:25] += driver[:-6, None, None]
    field = xr.DataArray(
        sst, {"time": to_dates(months), "lat": LAT, "lon": LON}, attrs={"units": "degC", "long_name": ""}
    )
    model = {"learner": "ridge", "predictors": ["region", "patterns"], "weight": 1}
    patterns = {"kind": "eof", "box": {"south": -20, "north": 20}, "modes": 4, "lags": [0, 1]}
    fields, models = {"sst": field.to_dataset(name="sst")}, NO_MODELS | {"mine": model}
    parts = contributions(fields, models=models, predictors={"patterns": patterns}).sel(region="nino34")
    newest = parts.isel(init=-1).sel(lead=6)
    assert newest.sel(source="atlantic") > 1
    assert abs(newest.drop_sel(source="atlantic")).max() < 0.2
    assert (newest.sel(source=["heat", "wind", "slp"]) == 0).all()
    assert why_sentence(parts).startswith("In the models' forecast for May–July 2005, the Atlantic adds 1.")


def test_a_users_own_learner_is_explained_and_what_it_does_not_read_gets_nothing():
    model = {"learner": "sklearn.neighbors.KNeighborsRegressor", "predictors": ["region", "heat_equator"], "weight": 1}
    # The oceans share what SST tells of the heat, so let only the equatorial Pacific tell of it.
    hindcast = {"estimate_from": ["nino34"]}
    parts = contributions(ocean(), models=NO_MODELS | {"mine": model}, hindcast=hindcast).sel(region="nino34")
    moved = abs(parts).max(["init", "lead"]) > 1e-5
    assert set(parts.source.values[moved]) == {"equatorial_pacific", "heat", "baseline"}


def slopes(config):
    """Return by how much the outlook of Niño 3.4 follows each input of the linear model `mine`, at each lead."""
    job = job_of(config, "fit", model="mine")
    forecaster = restored(Inputs(job.read, job.calendar), Weights(job.config), job.load(job.output["newest"]))
    coefficients = [learner.coef_ for learner in forecaster.learners["nino34"]]
    weight = result(Path(), "hindcast").weight.sel(model="mine", region="nino34").isel(init=slice(-2, None))
    return weight * xr.DataArray(coefficients, {"lead": weight.lead, "input": forecaster.names})


def newest_values(predictor):
    """Return the two newest values of a predictor of one column."""
    values = read_netcdf(layout.staged("predictors", predictor))["value"]
    return xr.DataArray(values.isel(fold=-1, missing_dims="ignore").values[-2:, 0], dims="init")


def linear(*predictors):
    model = {"learner": "sklearn.linear_model.Ridge", "predictors": list(predictors), "weight": 1}
    return NO_MODELS | {"persistence": None, "climatology": None, "mine": model}


def test_each_ocean_gets_the_terms_of_a_linear_model_that_lie_in_it():
    boxes = {
        "equatorial_pacific": {"south": -5, "north": 5, "west": 200, "east": 240},
        "north_pacific": {"south": 15, "north": 20, "west": 180, "east": 220},
        "south_pacific": {"south": -20, "north": -15, "west": 180, "east": 220},
        "indian": {"south": -10, "north": 0, "west": 60, "east": 90},
        "atlantic": {"south": -5, "north": 5, "west": 330, "east": 350},
    }
    predictors = {area: {"kind": "index", "box": box, "smooth": [1, 2, 1]} for area, box in boxes.items()}
    config = stage({"sst": ocean()["sst"]}, models=linear(*boxes), predictors=predictors)
    parts = explained(config).sel(region="nino34")
    per_input = slopes(config)
    for area in boxes:
        term = per_input.sel(input=area) * newest_values(area)
        assert abs(term).max() > 0.01
        np.testing.assert_allclose(parts.sel(source=area), term, atol=1e-5)


@pytest.mark.parametrize("beyond_sst", [False, True])
def test_a_field_is_credited_only_with_its_departure_from_the_estimate_from_sst(beyond_sst):
    """In November the wind is exactly what SST tells of it, and in December 1.5 standard deviations more."""
    box = {"south": -5, "north": 5, "west": 200, "east": 240}
    settings = {"models": linear("trades"), "predictors": {"trades": {"kind": "index", "field": "wind", "box": box}}}
    # An index is zero without any anomaly. A mode is not, and would leave a part of the estimate in the baseline.
    settings["hindcast"] = {"estimate_from": ["nino34"]}
    fields = {name: field for name, field in ocean().items() if name in ("sst", "wind")}
    stage(until(fields, "2004-12", wind="2003-12"), "predictors", **settings)
    estimate = newest_values("trades")
    assert (abs(estimate) > 0.1).all()

    settings["predictors"]["trades"]["beyond_sst"] = beyond_sst
    config = stage(fields, "predictors", **settings)
    departure = xr.DataArray([0, 1.5], dims="init")
    scale = read_netcdf(layout.staged("predictors", "trades"))["scale"][-1]
    index = read_netcdf(layout.staged("indices", "trades"))
    index["anomaly"].values[-2:] = scale * (estimate + departure)
    write_netcdf(index, layout.staged("indices", "trades"), "A planted wind")
    run_steps(config, "predictors", "plan", "fit", "predict", "outlook")

    parts = explained(config).sel(region="nino34")
    slope = slopes(config).sel(input="trades")
    assert (abs(slope).max("lead") > 0.05).all()
    np.testing.assert_allclose(parts.sel(source="wind"), slope * departure, atol=1e-5)
    through_the_wind = 0 if beyond_sst else slope * estimate
    np.testing.assert_allclose(parts.sel(source=list(AREAS)).sum("source"), through_the_wind, atol=1e-5)


def errors_of_a_whole_copy(config, years=None):
    """Return how far each fit's forecasts from a copy that keeps every source lie from those of the run, in °C."""
    job = job_of(config, "attribution")
    weights = Weights(job.config)
    fits = _fits(read_plan(), job.load("hindcast").isel(init=slice(-2, None)))
    years = years or max(_years_read(config, fit) for fit in fits)
    kept = [set(), set(AREAS), {"indian", "wind"}, set(SOURCES)]
    variants = Variants(job.read, job.calendar, weights, kept, years, sorted({fit.fold for fit in fits}))
    inputs = Inputs(variants.read, variants.calendar)
    errors = {}
    for fit in fits:
        newest = read_netcdf(layout.of_model(fit.model, "newest"))
        real = read_netcdf(layout.of_model(fit.model, "forecasts"))["sst"].sel(init=to_dates(np.array(fit.starts)))
        copied = _forecasts(variants, inputs, weights, fit, newest)[:, :, kept.index(set(SOURCES))]
        errors[fit.model, fit.year] = np.abs(copied - real.values).max()
    return errors


def test_the_default_models_add_up_across_a_new_year_with_late_heat():
    """The two starts then belong to different fits and folds, and the heat is brought up to date from SST."""
    papers = dict.fromkeys(["eeof_net", "bagged_net", "slow_poly"])
    settings = {"models": papers, "hindcast": {"fold_years": 3, "start": "2003-12"}, "outlook": {"warm_up_years": 0}}
    config = stage(until(ocean(), "2004-01", heat="2003-11"), **settings)
    parts = explained(config)
    assert (abs(parts).max(["region", "init", "lead"]) > 1e-4).all()
    # The parts always add up, since the last variant is the real record. They are right only if the copies are.
    errors = errors_of_a_whole_copy(config)
    assert set(errors) >= {(model, year) for model in ("lim", "gp", "net", "ridge") for year in (2003, 2004)}
    assert max(errors.values()) < 1e-5
    assert max(errors_of_a_whole_copy(config, years=1).values()) > 0.01
    # The same start, explained a month earlier by the fit that was then the newest.
    before = contributions(until(ocean(), "2003-12", heat="2003-11"), **settings)
    np.testing.assert_allclose(before.isel(init=-1), parts.isel(init=0), atol=1e-4)


def test_a_change_is_told_for_one_season():
    parts = xr.DataArray(
        np.zeros((2, 18, 2)),
        {"init": to_dates(12 * 1997 + np.array([1, 2])), "lead": np.arange(1, 19), "source": ["heat", "wind"]},
    )
    parts.values[0, 9] = 0.2, 0.1
    parts.values[1, 8] = 0.8, -0.2
    assert cause_of_change(parts) == (
        "Since the start in February, heat below the surface raised the forecast for November 1997–January 1998 by "
        "0.6 °C and the wind lowered it by 0.3 °C."
    )
    assert why_sentence(parts).startswith(
        "In the models' forecast for November 1997–January 1998, heat below the surface adds 0.8 °C and the wind "
        "takes away 0.2 °C."
    )
    assert cause_of_change(parts.isel(init=[1])) == ""
