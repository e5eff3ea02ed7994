"""Snakemake's own ways of running a workflow."""

import json
import os
import signal
import subprocess
import zipfile

import pytest
import xarray as xr
from runs import BIN, call, configure, result, rules_run, snakemake, without_server
from synthetic import LEAN, ocean

from pipeline.config.load import WORKFLOW

pytestmark = pytest.mark.xdist_group("snakemake")

MODULE = """
configfile: "config.yaml"

module nino:
    snakefile: "{}"
    config: config
    prefix: "enso"

use rule * from nino as nino_*
"""


def folder(path, **values):
    configure(path, LEAN | values)
    if not (path / "sst.nc").exists():
        ocean(1991, 2002)["sst"].to_netcdf(path / "sst.nc")
    return path


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A whole `ninocast run`, during which other Snakemakes start in its folder with another config."""
    home = folder(tmp_path_factory.mktemp("home"), outlook={"threshold": 0.8})
    (home / "other.yaml").write_text(json.dumps(LEAN))
    words = [BIN / "ninocast", "run", "--directory", home, "--cores", "1"]
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, process_group=0
    ) as first:
        next(line for line in first.stderr if "reading SST" in line)
        os.killpg(first.pid, signal.SIGSTOP)
        options = ["-s", WORKFLOW / "Snakefile", "--configfile", "other.yaml", "--cores", 1]
        same_files, other_files = (call("snakemake", target, *options, cwd=home) for target in ("all", "refresh"))
        os.killpg(first.pid, signal.SIGCONT)
        first.stderr.read()
    assert (first.returncode, other_files.returncode) == (0, 0)
    assert "locked" in same_files.stdout
    return home


def test_a_second_snakemake_changes_no_setting_of_the_first(home):
    assert result(home, "forecast").probability.attrs["threshold"] == 0.8


def test_snakemakes_report_holds_the_figures(home):
    snakemake(home, "--report", home / "report.zip")
    names = zipfile.ZipFile(home / "report.zip").namelist()
    figures = [path.name for path in home.glob("results/figures/*.png")]
    assert len(figures) > 5
    assert all(any(name.endswith(figure) for name in names) for figure in figures)


def test_without_hooks_a_setting_acts_and_reruns_only_what_reads_it(home):
    done = snakemake(folder(home, outlook={"threshold": 1.0}), "outlook", "--no-hooks")
    assert rules_run(done.stdout) == {"outlook"}
    assert result(home, "forecast").probability.attrs["threshold"] == 1.0


def test_a_module_with_a_prefix_gives_the_same_numbers_with_the_server_or_without(home, tmp_path):
    (folder(tmp_path) / "Snakefile").write_text(MODULE.format(WORKFLOW / "Snakefile"))
    for target, environment in (("work/forecasts.nc", None), ("results/hindcast.nc", without_server(tmp_path))):
        done = call("snakemake", f"enso/{target}", "--cores", 2, cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stdout
    xr.testing.assert_identical(result(tmp_path / "enso", "hindcast").forecast, result(home, "hindcast").forecast)
