"""The ``params`` of the rules. Snakemake runs a job again when one of them changes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.config.code import ROOT, code_fingerprint, statements_fingerprint
from pipeline.config.fingerprint import fingerprint, folder_name
from pipeline.config.models import Model
from pipeline.config.pretrained import MANIFEST, weights_folder
from pipeline.config.settings import Config
from pipeline.files import checksum

# The steps whose code a forecast depends on.
_FORECAST_STEPS = ("anomalies", "smooth", "eeofs", "slow_features", "predictors", "fit", "predict", "outlook")


def _picked(values: Any, paths: list[list[str]]) -> Any:
    """Keep the parts of nested JSON values that lie on any of the `paths`, in which ``*`` stands for every key."""
    if not all(paths) or values is None:
        return values
    inner = {key: [path[1:] for path in paths if path[0] in ("*", folder_name(key))] for key in values}
    return {key: _picked(values[key], rest) for key, rest in inner.items() if rest}


def settings(config: Config, *names: str) -> dict[str, Callable[[Any], Any]]:
    """Return a param for each top-level key among `names`, which holds only the named parts of it.

    A name may be dotted, as in ``outlook.warm_up_years`` or ``models.*.learner``, and may hold a wildcard, as in
    ``data.{field}``. The job cannot read any other setting.
    """

    def value(key: str, wildcards: Any) -> Any:
        paths = [name.format(**wildcards).split(".") for name in names]
        return _picked(config.part(key), paths)[key]

    return {key: partial(value, key) for name in names for key in name.split(".")[:1]}


def one_impact(config: Config, name: str) -> dict[str, Any]:
    """Return the param ``impacts`` with a single entry, so that a change to another makes no job run."""
    return {name: config.impacts[name].model_dump(mode="json")}


def step(name: str, *modules: str) -> dict[str, str]:
    """Name a step, with a hash of its code and of any `modules` that it loads by name.

    The job imports the package from `root`, where the hash was taken, even if another copy is installed.
    """
    return {"name": name, "code": code_fingerprint(f"pipeline.steps.{name}", *modules), "root": str(ROOT)}


def fit_code(model: Model) -> str:
    """Hash the code that a model's fits depend on."""
    return statements_fingerprint("pipeline.steps.fit", *model.modules)


def forecast_code(config: Config) -> str:
    """Hash all the code that a forecast depends on."""
    steps = (f"pipeline.steps.{name}" for name in _FORECAST_STEPS)
    learners = (module for model in config.models.values() for module in model.modules)
    return statements_fingerprint(*steps, *learners)


def weights_checksum(config: Config) -> str | None:
    """Hash the pretrained weights, through their manifest."""
    manifest = weights_folder(config) / MANIFEST
    return checksum(manifest) if manifest.is_file() else None


def templates_checksum() -> str:
    """Hash the templates of the pages."""
    return fingerprint([checksum(path) for path in sorted(Path(__file__).parents[1].glob("report/templates/*"))])


def fit_threads(model: Model, cores: int) -> int:
    """Return the threads for a model's fit.

    Only GP and networks get more than one, since their compiled kernels release the GIL. GP is the slowest, and gets
    the most. Adapting pretrained weights is quick.
    """
    learner = "" if model.pretrained else model.learner
    return 8 if learner == "gp" else min(max(cores // 2, 1), 4) if learner == "network" else 1
