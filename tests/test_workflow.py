"""The life of one installation: a first run from the providers, then months that arrive."""

import json
import re
from importlib import resources
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from providers import Providers, no_network
from runs import assert_equals_a_cold_run, configure, ninocast_run, result, rules_run, snakemake, times
from synthetic import SMALL, ocean

from pipeline.config.load import WORKFLOW, merged

pytestmark = pytest.mark.xdist_group("workflow")

OWN_LEARNER = """
from sklearn.linear_model import Ridge

class Cautious(Ridge):
    def predict(self, X):
        return super().predict(X) / 2
"""
OWN_MODEL, OWN_REGION = "my $(model)", "<b>Niño 3.5</b>"
# The fits, and the analyses that are kept with them.
KEPT = "work/models/*/*-*"
CONFIG = merged(
    SMALL,
    {
        "regions": {OWN_REGION: {"south": -10, "north": 5, "west": 180, "east": -120}},
        "models": {
            OWN_MODEL: {"learner": "own.Cautious", "predictors": ["region", "heat_west"], "weight": 1},
            "bagged_net": {"analyse": False},
            "eeof_net": {"analyse": False},
            "ridge": {"analyse": False},
        },
    },
)


def installation(directory, **values):
    configure(directory, CONFIG | values)
    (directory / "own.py").write_text(OWN_LEARNER)
    return directory


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    """Run to July 2003, again, and then with August published. Heat content stays at June."""
    life = SimpleNamespace()
    with Providers(ocean(1991, 2003), through="2003-07") as server:
        server.publish("2003-06", "heat")
        life.home = home = installation(tmp_path_factory.mktemp("live"), download=server.download)
        life.first, life.fetched = snakemake(home).stdout, server.sent
        life.before, life.fits = times(home, "results/**/*"), times(home, KEPT)
        server.mend()
        life.idle = ninocast_run(home).stdout
        life.second = (home / "logs/snakemake.log").read_text()
        life.idle_fetched, life.after = server.sent, times(home, "results/**/*")

        server.publish("2003-08", "sst", "slp", "wind")
        snakemake(home, "refresh")
        life.month_fetched = server.sent
        life.month = snakemake(home).stdout
        life.month_fits, life.hindcast = times(home, KEPT), result(home, "hindcast")
    return life


def test_all_four_fields_come_through_the_download_code(life):
    for path in (
        "noaa.ersst.v6/sst.mnmean.nc",
        "month/pgb/2002/pgb.200203.grb",
        "month/flx/1991/flx.199101.grb",
        "godas/sshg.2002.nc",
    ):
        assert any(each.endswith(path) for each in life.fetched)
    assert set(json.loads(life.hindcast.attrs["fields"])) == {"sst", "slp", "wind", "heat"}
    assert "outlook from data to 2003-07" in life.first
    assert str(life.home / "results/report.html") in life.first


def test_the_hindcast_has_the_promised_form(life):
    defaults = ["persistence", "climatology", "lim", "eeof_net", "bagged_net", "slow_poly", "gp", "net", "ridge"]
    assert life.hindcast.model.values.tolist() == [*defaults, OWN_MODEL, "outlook"]
    assert life.hindcast.region.values.tolist() == ["nino34", "nino34_relative", OWN_REGION]
    assert life.hindcast.forecast.dims == ("model", "region", "init", "lead")
    assert life.hindcast.forecast.shape[2:] == (20, 18)
    assert life.hindcast.forecast.notnull().all()
    assert life.hindcast["quantiles"].sel(quantile=[0.1, 0.5, 0.9]).dims == ("region", "init", "lead", "quantile")


@pytest.mark.parametrize("release", [1, 2, 3])
def test_the_results_of_each_release_keep_their_variables(life, release):
    surface = json.loads((WORKFLOW / f"tests/format{release}/surface.json").read_text())
    for name, variables in surface["results"].items():
        assert (life.home / "results" / name).is_file()
        found = result(life.home, name.removesuffix(".nc")) if variables else {}
        assert {each: list(found[each].dims) for each in variables} == variables


def test_the_rule_graph_is_the_method_and_a_stage_is_a_target(tmp_path):
    graph = snakemake(configure(tmp_path, {"download": no_network()}), "--rulegraph").stdout
    labels = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(labels[a], labels[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    chain = ["clean", "anomalies", "smooth", "eeofs", "slow_features", "predictors", "fit", "predict", "outlook"]
    assert {*pairwise(chain), ("fit", "analyse")} <= edges
    planned = snakemake(tmp_path, "eeofs", "--dry-run").stdout
    assert rules_run(planned) == {"mark_time", "download", "clean", "anomalies", "smooth", "eeofs"}


def test_the_groups_of_the_slurm_profile_fit_the_graph(tmp_path):
    """Snakemake refuses a group whose jobs wait for a job outside it, which in turn waits for the group."""
    configure(tmp_path, {"download": no_network(), "official": {"source": "cpc"}, "outside": {"n": {"source": "nmme"}}})
    assert "Group job forecast" in snakemake(tmp_path, "-n", "--profile", WORKFLOW / "config/profiles/slurm").stdout


def test_the_forecast_is_the_newest_row_of_the_hindcast(life):
    forecast = result(life.home, "forecast")
    xr.testing.assert_equal(forecast.drop_dims("member"), result(life.home, "hindcast").isel(init=[-1]))
    net = forecast.sel(model="net")
    np.testing.assert_allclose(net.members.mean("member"), net.forecast[:, 0], atol=1e-5)
    table = pd.read_csv(life.home / "results/forecast.csv")
    np.testing.assert_allclose(table.forecast, forecast.forecast.values.ravel(), atol=1e-4)


def test_with_nothing_new_no_job_runs_and_nothing_is_fetched(life):
    assert "Nothing to be done" in life.second
    assert life.idle_fetched == []
    assert life.after == life.before
    assert "outlook from data to 2003-07" in life.idle


def test_a_new_month_is_fetched_alone_and_refits_nothing(life):
    assert len(life.month_fetched) == 3
    assert {"predict", "outlook", "report"} <= rules_run(life.month)
    assert life.month_fits == life.fits
    assert {path.name.partition("-")[0] for path in life.fits} == {"fit", "analysis"}


def test_an_update_equals_a_cold_run(life, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(life.home)
    assert_equals_a_cold_run(life.home, tmp_path)


def test_no_look_ahead_and_the_same_numbers_on_one_core(life, tmp_path):
    """A cold run on one core, told to stop in April 2002, against the run on several with 16 months more."""
    listings = {path.stem: json.loads(path.read_text()) for path in life.home.glob("work/sources/*")}
    files = {field: {"path": [name for name, *_ in listing["files"]]} for field, listing in listings.items()}
    files["heat"]["latency"] = 1  # As its provider has.
    snakemake(installation(tmp_path, data=files, until="2002-04"), "results/forecast.nc", cores=1)
    issued = result(tmp_path, "forecast").drop_dims("member")
    xr.testing.assert_allclose(issued, life.hindcast.sel(init=issued.init), rtol=0, atol=1e-9)


def test_a_lagging_field_is_named_and_costs_no_model(life):
    notice = "heat ends in 2003-06, 2 months before SST"
    assert notice in (life.home / "logs/plan.log").read_text()
    assert notice in (life.home / "results/summary.txt").read_text()
    assert result(life.home, "forecast").forecast.notnull().all()


def test_each_issued_forecast_is_kept_with_its_inputs(life):
    files = sorted((life.home / "issued").iterdir())
    assert [file.name[:7] for file in files] == ["2003-07", "2003-08"]
    august = xr.load_dataset(files[1], decode_timedelta=False)
    np.testing.assert_array_equal(august.forecast, life.hindcast.forecast.isel(init=[-1]))
    assert len(json.loads(august.attrs["checksums"])["slp"]) == 12 * 12 + 8
    assert json.loads(august.attrs["config"])["hindcast"]["start"] == "2002-01"
    assert august.attrs["code"]
    assert result(life.home, "issued").sizes["init"] == 2


@pytest.mark.filterwarnings("ignore")
def test_results_follow_the_cf_conventions(life, tmp_path):
    CheckSuite.load_all_available_checkers()
    files = sorted((life.home / "results").glob("*.nc"))
    assert len(files) == 15
    stages = (
        "anomalies/wind*",
        "smoothed/slp_eeof",
        "eeofs/sst_eeof",
        "eeofs/stress_eof",
        "slow_features/*",
        "predictors/heat_west",
    )
    files += [file for pattern in stages for file in sorted(life.home.glob(f"work/{pattern}.nc"))]
    report = tmp_path / "report.txt"
    # CF recommends time as the last of such dimensions, where forecasters expect (init, lead).
    options = {"skip_checks": ["check_dimension_order"], "output_filename": str(report)}
    for file in files:
        passed, broke = ComplianceChecker.run_checker(str(file), ["cf:1.11"], 0, "normal", **options)
        assert passed and not broke, report.read_text()


@pytest.mark.filterwarnings("ignore")
def test_the_examples_on_outputs_run_and_climpred_agrees(life, monkeypatch):
    monkeypatch.chdir(life.home)
    # climpred would download the table of CF standard names, which the checker carries.
    table = resources.files("compliance_checker") / "data/cf-standard-name-table.xml"
    monkeypatch.setattr("pooch.retrieve", lambda *args, **options: str(table))
    names = {}
    pages = "".join((WORKFLOW / page).read_text("utf-8") for page in ("docs/outputs.md", "docs/howto/compare.md"))
    for block in re.findall(r"(?s)```python\n(.*?)```", pages):
        exec(block, names)
    ours = result(life.home, "skill").sel(region="nino34", model="outlook", lead=slice(1, 12))
    assert ours.rmse.notnull().all()
    np.testing.assert_allclose(names["rmse"].sst.sel(lead=ours.lead), ours.rmse, atol=1e-6)
    np.testing.assert_allclose(names["correlation"].sst.sel(lead=ours.lead), ours.correlation, atol=1e-6)
