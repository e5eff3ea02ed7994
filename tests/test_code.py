"""The code that runs is the code that is hashed."""

import os
import shutil
import subprocess
import sys

import pytest
from runs import call, configure, without_server
from synthetic import LEAN, ocean

from pipeline.config.code import code_parts
from pipeline.config.load import WORKFLOW, load_config
from pipeline.wiring.jobs import _FORECAST_STEPS

LEARNER = """import numpy as np
{}

class Mine:
    "A learner that we import by name."
"""
FAILING_STEP = """
import sys

def run(job):
    place = "server" if "pipeline.steps.server" in sys.modules else "script"
    raise SystemError(f"from the clone, in the {place}")
"""


def hashes(folder, module="mine.learner", **environment):
    """The hashes of the text and of the statements, as a new Snakemake would find them."""
    program = "import sys; from pipeline.config import code; m = sys.argv[1]; print(code.code_fingerprint(m), code.statements_fingerprint(m))"  # noqa: E501
    words = [sys.executable, "-P", "-c", program, module]
    return subprocess.check_output(words, cwd=folder, env=os.environ | environment, text=True).split()


def test_a_step_consists_of_what_it_imports_and_nothing_else():
    parts = code_parts("pipeline.steps.fit")
    assert {"pipeline.io.store", "pipeline.config.base", "numpy version", "sklearn version"} <= set(parts)
    assert not {"pipeline.learners.linear", "pipeline.style", "matplotlib version"} & set(parts)


def test_nothing_that_only_shows_the_forecast_can_issue_a_new_one():
    learners = [module for model in load_config({}).models.values() for module in model.modules]
    parts = code_parts(*(f"pipeline.steps.{name}" for name in _FORECAST_STEPS), *learners)
    shown = ("pipeline.report", "pipeline.briefing", "pipeline.style", "matplotlib")
    assert [name for name in parts if name.startswith(shown)] == []


@pytest.mark.parametrize(
    "statement",
    [
        "import mine.helper",
        "import os, mine.helper as other",
        "from mine.helper import X  # why",
        "from mine.helper import *",
        "from . import helper",
        "from .helper import *",
        "from mine import (  # these (two)\n    other,\n    helper,\n)",
        "from mine import other, \\\n    helper",
        "if True: from mine import helper",
        "import os; import mine.helper",
        "def later():\n    from mine import helper",
    ],
)
def test_a_learner_of_ones_own_consists_of_its_imports(scratch, statement):
    (scratch / "mine").mkdir()
    (scratch / "mine/learner.py").write_text(LEARNER.format(statement))
    for name in ("helper", "unused"):
        (scratch / f"mine/{name}.py").write_text("X = 1\n")
    assert set(code_parts("mine.learner")) == {"mine.learner", "mine.helper", "numpy version"}


def test_only_a_change_of_statements_changes_a_fit(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/learner.py").write_text(LEARNER.format("from mine.helper import *"))
    found = []
    for text in ("X = 1", '"""Told."""\n\nX = (1)  # why', "X = 2"):
        (tmp_path / "mine/helper.py").write_text(text)
        found.append(hashes(tmp_path))
    texts, statements = zip(*found, strict=True)
    assert len(set(texts)) == 3
    assert statements[0] == statements[1] != statements[2]


def test_a_new_version_of_a_library_changes_both_hashes(tmp_path):
    site = tmp_path / "site"
    (site / "boost").mkdir(parents=True)
    (site / "boost/__init__.py").touch()
    (about := site / "other_name-1.dist-info").mkdir()
    (about / "top_level.txt").write_text("boost")
    found = []
    for version in ("1.0", "1.1"):
        (about / "METADATA").write_text(f"Name: other-name\nVersion: {version}\n")
        found += hashes(tmp_path, "boost", PYTHONPATH=str(site))
    assert len(set(found)) == 4


@pytest.mark.parametrize("runs_in", ["server", "script"])
def test_jobs_run_the_code_beside_the_snakefile_and_not_the_installed_one(tmp_path, runs_in):
    clone = tmp_path / "clone"
    for folder in ("pipeline", "rules", "config"):
        shutil.copytree(WORKFLOW / folder, clone / folder)
    shutil.copy(WORKFLOW / "Snakefile", clone)
    with (clone / "pipeline/steps/clean.py").open("a") as step:
        step.write(FAILING_STEP)
    home = configure(tmp_path / "home", LEAN)
    ocean(1991, 1992)["sst"].to_netcdf(home / "sst.nc")
    words = ["work/fields/sst.nc", "-s", clone / "Snakefile", "--configfile", "config.yaml", "--cores", 1]
    done = call("snakemake", *words, cwd=home, env=without_server(tmp_path) if runs_in == "script" else None)
    assert done.returncode == 1
    assert f"from the clone, in the {runs_in}" in done.stdout
