"""A region that subtracts other boxes, or has its own threshold."""

import csv
import re

import numpy as np
import pytest
from runs import STEPS, result, run_steps, times
from synthetic import LEAN, ocean

from pipeline.config import layout
from pipeline.config.load import load_config, merged
from pipeline.errors import InputError
from pipeline.learners.skewed import Skewed
from pipeline.pretrain.weights import ERROR_SHAPE, Weights

MIDDLE = {"south": -10, "north": 10, "west": 165, "east": 220}
EAST = {"south": -15, "north": 5, "west": 250, "east": 280}
WEST = {"south": -10, "north": 10, "west": 130, "east": 150}
BOXES = {"middle": MIDDLE, "east": EAST | {"threshold": 0.4}, "west": WEST}
DIFFERENCES = {"modoki": MIDDLE | {"minus": [EAST, WEST], "threshold": 0.3}, "dipole": WEST | {"minus": EAST}}
CONFIG = merged(LEAN, {"hindcast": {"start": "2001-01"}, "outlook": {"warm_up_years": 0, "headline": "modoki"}})
CONFIG["models"] = {name: None for name in CONFIG["models"] if name not in ("ridge", "climatology")}


def configured(folder, **regions):
    return load_config(merged(CONFIG, {"regions": BOXES | DIFFERENCES | regions}), folders=[folder])


def test_an_own_index_is_its_boxes_difference_from_the_record_to_the_words(scratch):
    ocean(1985, 2006)["sst"].to_netcdf(scratch / "sst.nc")
    config = configured(scratch)
    run_steps(config, "clean", field="sst")
    run_steps(config, *STEPS, "skill", "scenarios", "state", "attribution", "features", "draw_outlook", "summary")
    index = result(scratch, "indices")["index"].to_dataset("region")
    np.testing.assert_allclose(index.modoki, index.middle - (index.east + index.west) / 2, atol=1e-5)
    np.testing.assert_allclose(index.dipole, index.west - index.east, atol=1e-5)

    forecast = result(scratch, "forecast").sel(model="outlook").isel(init=0)
    parts = result(scratch, "attribution").contribution.isel(init=-1).sum("source")
    assert abs(parts - forecast.forecast).max() < 1e-5
    for name, threshold in {"modoki": 0.3, "east": 0.4, "dipole": 0.5, "middle": 0.5}.items():
        own = forecast.sel(region=name)
        below = Skewed(own.forecast.values, own.spread.values, own.skewness.values).below(np.array([-threshold]))
        np.testing.assert_allclose(own.probability.sel(phase="la_nina"), below[:, 0], atol=1e-6)
        assert own.strength_probability.isnull().all() == (name != "middle")
    rows = csv.DictReader(layout.FORECAST_CSV.read_text("utf-8").splitlines())
    assert {row["weak_el_nino"] for row in rows if row["region"] == "modoki"} == {""}

    summary = layout.SUMMARY.read_text("utf-8")
    assert re.search("Negative +Neutral +Positive", summary)
    for text in (summary, *(path.read_text("utf-8") for path in layout.FIGURES.glob("outlook_*_modoki.svg"))):
        assert not re.search("Niñ|[Ww]arm|[Cc]old|[Ss]trength|strong|episode", text)

    fits = times(scratch, "work/models/*/fit-*")
    run_steps(configured(scratch, east=EAST | {"threshold": 0.9}), *STEPS)
    assert times(scratch, "work/models/*/fit-*") == fits
    assert result(scratch, "forecast").threshold.sel(region="east") == 0.9


def test_an_index_of_el_nino_keeps_its_words_and_its_pretrained_errors_with_another_threshold():
    config = load_config({"regions": {"nino34": {"threshold": 0.8}}})
    assert config.own_indices == []
    assert Weights(config).key(ERROR_SHAPE, "nino34")


@pytest.mark.parametrize(
    ("regions", "remedy"),
    [
        ({"a": WEST | {"minus": EAST, "relative": True}}, "keep one of the two"),
        ({"a": WEST | {"minus": [EAST, WEST]}}, "subtract another"),
        ({"nino34": {"minus": EAST}}, "another name"),
        ({"a": WEST | {"threshold": -0.4}}, "regions.a.threshold"),
        ({"a": WEST | {"minus": "nino3"}}, "regions.a.minus"),
    ],
)
def test_a_wrong_index_is_explained(regions, remedy):
    with pytest.raises(InputError, match=remedy):
        load_config({"regions": regions})


def test_a_subtracted_box_off_the_grid_names_its_region(scratch):
    ocean(1985, 2006)["sst"].to_netcdf(scratch / "sst.nc")
    config = configured(scratch, dipole=WEST | {"minus": {"south": 80, "north": 85, "west": 0, "east": 9}})
    with pytest.raises(InputError, match=re.escape("`regions: {dipole: null}`")):
        run_steps(config, "clean", field="sst")
