"""The outlook's parts, on oceans whose true drivers are known."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from runs import result, run_steps, stage
from synthetic import LAT, LON, ocean, until

from pipeline.analysis.attribution import SOURCES, _steps, shares
from pipeline.analysis.oceans import AREAS, area_of
from pipeline.months import to_dates
from pipeline.report.why import cause_of_change, why_sentence

pytestmark = pytest.mark.usefixtures("scratch")

NO_MODELS = dict.fromkeys(["eeof_net", "bagged_net", "slow_poly", "gp", "net", "ridge", "lim"])


def contributions(fields, **values):
    """Return the parts, having checked that they add up to the outlook of the two newest starts."""
    run_steps(stage(fields, **values), "attribution")
    parts, outlook = (
        result(Path(), "attribution").contribution,
        result(Path(), "hindcast").forecast.sel(model="outlook"),
    )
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
    assert why_sentence(parts).startswith("In the forecast for MJJ 2005, the Atlantic adds 1.")


def test_a_users_own_learner_is_explained_and_what_it_does_not_read_gets_nothing():
    model = {"learner": "sklearn.neighbors.KNeighborsRegressor", "predictors": ["region", "heat_equator"], "weight": 1}
    # The oceans share what SST tells of the heat, so let only the equatorial Pacific tell of it.
    hindcast = {"estimate_from": ["nino34"]}
    parts = contributions(ocean(), models=NO_MODELS | {"mine": model}, hindcast=hindcast).sel(region="nino34")
    moved = abs(parts).max(["init", "lead"]) > 1e-5
    assert set(parts.source.values[moved]) == {"equatorial_pacific", "heat", "baseline"}


def test_the_default_models_add_up_across_a_new_year_with_late_heat():
    """The two starts then belong to different fits and folds, and the heat is brought up to date from SST."""
    papers = dict.fromkeys(["eeof_net", "bagged_net", "slow_poly"])
    parts = contributions(until(ocean(), "2004-01", heat="2003-11"), models=papers, hindcast={"fold_years": 3})
    assert (abs(parts).max(["region", "init", "lead"]) > 1e-4).all()
    # The same start, explained a month earlier by the fit that was then the newest.
    before = contributions(until(ocean(), "2003-12", heat="2003-11"), models=papers, hindcast={"fold_years": 3})
    np.testing.assert_allclose(before.isel(init=-1), parts.isel(init=0), atol=1e-4)


def test_a_change_is_told_for_one_season():
    parts = xr.DataArray(
        np.zeros((2, 18, 2)),
        {"init": to_dates(12 * 1997 + np.array([1, 2])), "lead": np.arange(1, 19), "source": ["heat", "wind"]},
    )
    parts.values[0, 9] = 0.2, 0.1
    parts.values[1, 8] = 0.8, -0.2
    assert cause_of_change(parts) == (
        "Since the start in February, heat below the surface raised the forecast for NDJ 1997 by 0.6 °C and the wind "
        "lowered it by 0.3 °C."
    )
    assert why_sentence(parts).startswith(
        "In the forecast for NDJ 1997, heat below the surface adds 0.8 °C and the wind takes away 0.2 °C. This"
    )
    assert cause_of_change(parts.isel(init=[1])) == ""
