"""Checking that the jobs will be able to import a user's own learners, before any model is fitted."""

import subprocess
import sys
from pathlib import Path

from pipeline.config.code import ROOT
from pipeline.config.models import IMPORT_PATHS, LEARNERS
from pipeline.config.settings import Config
from pipeline.errors import InputError

_MARK = "ninocast cannot import: "
# It runs in a process of its own, as a job does. This one may have other modules, such as those beside a notebook.
_TRIAL = f"""
import importlib, sys
sys.path += ["", sys.argv[1]]
for place, path in enumerate(sys.argv[2:]):
    module, _, name = path.rpartition(".")
    try:
        getattr(importlib.import_module(module), name)
    except BaseException as error:
        sys.exit(f"{_MARK}{{place}} {{type(error).__name__}}: {{error}}")
"""


def check_learners(config: Config, directory: Path) -> None:
    """Refuse a learner that a job which works in `directory` could not import."""
    own = {name: model.learner for name, model in config.models.items() if model.learner not in LEARNERS}
    if not own:
        return
    words = [sys.executable, "-P", "-c", _TRIAL, str(ROOT), *own.values()]
    folder = directory if directory.is_dir() else ROOT
    trial = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    if _MARK in trial.stderr:
        place, _, cause = trial.stderr.rpartition(_MARK)[2].strip().partition(" ")
        name = list(own)[int(place)]
        raise InputError(f"models.{name}.learner: {own[name]} cannot be imported ({cause}). {IMPORT_PATHS}.")
