"""What lies around a run must not matter: a learner's workers, Matplotlib's settings, and the form of a profile."""

import os
import subprocess
import sys

import psutil
import pytest
from runs import call, configure
from synthetic import LEAN, ocean

from pipeline.cli.run import snakemake_options
from pipeline.config.load import WORKFLOW, merged
from pipeline.errors import InputError

LEARNERS = """
import ctypes, os, signal, subprocess, sys
from sklearn.ensemble import BaggingRegressor
from sklearn.linear_model import Ridge

class Untidy(Ridge):
    def fit(self, X, y):
        if not os.path.exists("child"):
            BaggingRegressor(Ridge(), 2, n_jobs=2).fit(X, y)
            with open("child", "w") as file:
                file.write(str(subprocess.Popen(["sleep", "600"]).pid))
        return super().fit(X, y)

class Crashes(Ridge):
    def fit(self, X, y):
        ctypes.string_at(0)

class Killed(Ridge):
    def fit(self, X, y):
        os.kill(os.getpid(), signal.SIGKILL)

class Leaves(Ridge):
    def fit(self, X, y):
        sys.exit(0)
"""
DRAW = """
import hashlib, io
from pipeline.steps.launch import prepare
prepare()
from pipeline.steps.runner import import_step
import_step("draw_maps")
from pipeline.style import new_figure
figure, picture = new_figure(2, 2), io.BytesIO()
figure.add_subplot(title="Niño").plot([1, 3, 2])
figure.savefig(picture)
print(hashlib.sha256(picture.getvalue()).hexdigest())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")
def test_a_job_ends_with_all_that_it_started_and_its_real_fault_is_told(tmp_path):
    names = ("Untidy", "Crashes", "Killed", "Leaves")
    models = {name.lower(): {"learner": f"own.{name}", "predictors": ["region"]} for name in names}
    configure(tmp_path, merged(LEAN, {"models": models | {"lim": None}}))
    (tmp_path / "own.py").write_text(LEARNERS)
    ocean(1991, 2002)["sst"].to_netcdf(tmp_path / "sst.nc")
    words = ["predict", "--keep-going", "-s", WORKFLOW / "Snakefile", "--configfile", "config.yaml", "--cores", 2]
    # A worker that lived on would hold the pipe open, and this call with it.
    done = call("snakemake", *words, cwd=tmp_path, timeout=200)
    assert (tmp_path / "work/models/untidy/forecasts.nc").exists()
    child = int((tmp_path / "child").read_text())
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE
    crashes, killed, leaves = (line for line in done.stdout.splitlines() if line.startswith("ninocast: "))
    assert "crashed (Segmentation fault)" in crashes
    assert "own.py" in (tmp_path / "logs/fit_crashes.log").read_text()
    assert "was killed" in killed
    assert "SystemExit" in leaves
    assert "resource_tracker" not in done.stdout


def test_a_users_matplotlib_settings_change_no_figure(tmp_path):
    def drawn(**environment):
        return subprocess.check_output([sys.executable, "-c", DRAW], cwd=tmp_path, env=os.environ | environment)

    plain = drawn()
    (tmp_path / "matplotlibrc").write_bytes(b"# \xb0C in Latin-1\ntext.usetex: True\nlines.linewidth: 9\n")
    assert drawn(MPLBACKEND="no such backend", MATPLOTLIBRC=str(tmp_path), MPLCONFIGDIR=str(tmp_path)) == plain


@pytest.mark.parametrize(
    ("file", "profile"),
    [
        ("site/config.yaml", "site"),
        ("site/profile.yaml", "site"),
        ("site/config.v8+.yaml", "site"),
        ("site/mine.yaml", "site/mine.yaml"),
        ("settings/snakemake/site/profile.yaml", "site"),
    ],
)
def test_a_profile_is_whatever_snakemake_takes(scratch, monkeypatch, file, profile):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(scratch / "settings"))
    (scratch / file).parent.mkdir(parents=True)
    (scratch / file).write_text("latency-wait: 7\n")
    assert snakemake_options(None, [profile], False) == ["all", f"--profile={profile}", "--cores", "all"]
    (scratch / file).write_text("cores: 3\n")
    assert snakemake_options(None, [profile], False) == ["all", f"--profile={profile}"]


def test_a_profile_that_snakemake_cannot_take_is_refused_with_its_name(scratch):
    assert "--profile=none" in snakemake_options(2, ["none"], False)
    (scratch / "site").mkdir()
    with pytest.raises(InputError, match="no profile 'site'"):
        snakemake_options(2, ["site"], False)
    (scratch / "site/profile.yaml").write_text("cores: [\n")
    with pytest.raises(InputError, match="refuses the profile site"):
        snakemake_options(2, ["site"], False)
