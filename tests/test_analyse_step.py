"""The analyses of the workflow's own models: computed together, and kept with the fit."""

import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from runs import job_of, run_steps, stage, times
from synthetic import ocean, until

from pipeline.analysis.nonlinearity import nonlinearity
from pipeline.analysis.pruning import pruning
from pipeline.analysis.survey import survey
from pipeline.config import layout
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.stored import restored
from pipeline.io.netcdf import read_netcdf
from pipeline.pretrain.weights import Weights
from pipeline.steps import analyse

FIELDS = {name: field for name, field in ocean().items() if name in ("sst", "heat")}
OTHERS = dict.fromkeys(["persistence", "climatology", "eeof_net", "bagged_net", "slow_poly", "lim"])
ONLY_GP = OTHERS | {"net": None, "ridge": None}
KEPT = "work/models/gp/analysis-*"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("fitted")):
        return folder, stage(until(FIELDS, "2002-06"), "fit", models=OTHERS)


@pytest.fixture
def config(fitted, tmp_path, monkeypatch):
    """A copy of the fitted folder, and a config that analyses only the quickest of its models."""
    folder, whole = fitted
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    models = {name: model.model_copy(update={"analyse": name == "gp"}) for name, model in whole.models.items()}
    return whole.model_copy(update={"models": models})


@pytest.mark.parametrize("model", ["net", "gp", "ridge"])
def test_a_batch_gives_what_each_of_its_learners_gives_alone(config, model):
    job = job_of(config, "analyse")
    forecaster = restored(
        Inputs(job.read, job.calendar), Weights(job.config), job.load(layout.of_model(model, "newest"))
    )
    rows = {region: forecaster.training(region).inputs for region in forecaster.learners}
    if model == "ridge":
        # The regions then share no terms.
        rows["nino34"] = rows["nino34"][5:]
    learners = {(region, lead): forecaster.by_lead(region)[lead - 1] for region in rows for lead in (1, 14)}
    together = survey(learners, rows, forecaster.names, samples=40)
    for (region, lead), learner in learners.items():
        for analysis, ours in zip((pruning, nonlinearity), together, strict=True):
            alone = analysis(learner, rows[region], forecaster.names, samples=40).reindex_like(ours)
            xr.testing.assert_allclose(ours.sel(region=region, lead=lead, drop=True), alone, atol=1e-7)


def analysed(config):
    """Run the job, and return its result and the kept file's name and time."""
    run_steps(config, "analyse")
    (kept,) = times(Path(), KEPT).items()
    return read_netcdf(layout.analysis("gp")), kept


def test_a_fit_is_analysed_once_and_no_later_month_would_change_the_result(config):
    june, kept = analysed(config)
    assert june["rms"].max() > 0.1
    config = stage(until(FIELDS, "2002-12", heat="2002-11"), "fit", models=ONLY_GP)
    december, still_kept = analysed(config)
    assert still_kept == kept
    xr.testing.assert_equal(december, june)

    # As `snakemake --forceall` does.
    layout.CACHE_OPENED.touch()
    afresh, again = analysed(config)
    assert again[0] == kept[0]
    assert again[1] > kept[1]
    xr.testing.assert_identical(afresh, december)

    january, new = analysed(stage(until(FIELDS, "2003-01"), "fit", models=ONLY_GP))
    assert new[0].name.startswith("analysis-2003-")
    assert not np.array_equal(january["rms"], june["rms"], equal_nan=True)


def test_a_revised_past_is_analysed_again(config):
    before, kept = analysed(config)
    fields = until(FIELDS, "2002-06")
    fields["sst"] = fields["sst"].copy(deep=True)
    fields["sst"]["sst"].loc["2001-12"] += 1
    after, new = analysed(stage(fields, "fit", models=ONLY_GP))
    assert new[0] != kept[0]
    assert not np.array_equal(after["rms"], before["rms"], equal_nan=True)


def test_a_damaged_analysis_or_one_of_other_code_is_made_again(config):
    first, (path, _) = analysed(config)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    xr.testing.assert_identical(analysed(config)[0], first)
    assert path.read_bytes() == whole

    job = job_of(config, "analyse")
    job.params["step"]["code"] = "changed"
    analyse.run(job)
    (other,) = Path().glob(KEPT)
    assert other != path
