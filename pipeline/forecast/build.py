"""From a model's config to its scikit-learn regressor.

Learners are loaded by their import paths, so that a change to one refits only the models that use it.
"""

import importlib
import inspect
from typing import Any

from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from pipeline.config.base import suggestion
from pipeline.config.models import CORRECTED, LEARNERS, PRUNED, Model
from pipeline.errors import InputError


def _load(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def _construct(kind: Any, options: dict[str, Any], owner: str) -> Any:
    parameters = inspect.signature(kind).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    for name in options:
        if name not in parameters and not takes_any:
            raise InputError(f"{owner}: unknown key '{name}'; {suggestion(name, list(parameters))}")
    return kind(**options)


def _check_suits(name: str, model: Model, learner: Any) -> None:
    """Refuse the keys of a model's entry that its learner cannot follow."""
    if is_dynamic(learner) and (model.prune or model.residual or model.analyse):
        raise InputError(f"models.{name}: {model.learner} steps month by month; remove prune, residual and analyse.")
    # With pretraining or a residual, it is another regressor that takes the weights.
    takes_weights = model.pretrained or model.residual or has_fit_parameter(learner, "sample_weight")
    if model.half_life and not takes_weights:
        raise InputError(f"models.{name}: {model.learner} takes no sample weights; remove half_life.")
    if model.prune and "seasonal" in learner.get_params():
        raise InputError(f"models.{name}: {model.learner} needs its inputs in their places; remove prune.")


def build_learner(name: str, model: Model) -> Any:
    """Return a model's unfitted regressor, or say what in its config is wrong."""
    try:
        kind = _load(model.import_path)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"models.{name}.learner: {model.learner} cannot be imported ({error}). Install it, or put its file in "
            "the working directory."
        ) from error
    if not all(hasattr(kind, method) for method in ("fit", "predict", "get_params")):
        raise InputError(f"models.{name}.learner: {model.learner} is no scikit-learn regressor. Name such a class.")
    learner = _construct(kind, model.arguments, f"models.{name}.options")
    _check_suits(name, model, learner)
    if model.prune:
        learner = _load(PRUNED)(learner)
    if model.residual:
        base = _construct(_load(LEARNERS["ridge"]), model.residual.ridge, f"models.{name}.residual.ridge")
        months = 12 * model.residual.years if model.residual.years else None
        learner = _load(CORRECTED)(base, learner, model.residual.share, months)
    return learner


def is_dynamic(learner: Any) -> bool:
    """Tell whether a learner steps forward month by month, so that one fit serves all leads.

    Any other learner is fitted once for each lead.
    """
    return hasattr(learner, "trajectory")


def fits_together(learner: Any) -> bool:
    """Tell whether a learner's class can fit several regions in one call, by its method ``fit_together``.

    An inherited method does not count, since it would pass over the ``fit`` of a user's subclass.
    """
    return "fit_together" in vars(type(learner))


def configured(learner: Any, **settings: Any) -> Any:
    """Return an unfitted copy with `settings` applied, in nested learners too. Settings that it lacks are ignored."""
    found = {}
    for path in learner.get_params():
        name = path.rpartition("__")[2]
        if name in settings:
            found[path] = settings[name]
    return clone(learner).set_params(**found)
