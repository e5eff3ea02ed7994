"""Keeping newer defaults from changing the meaning of a config that was written for an earlier release.

`load_config` applies these migrations once. The rest of the package sees an ordinary config.
"""

from collections.abc import Mapping
from typing import Any

from pipeline.config.models import Model
from pipeline.notices import notify

# The defaults that the first release lacked. A user's config may already use those names for something else.
_ADDED_MODEL = "ridge"
_INDICES = "nino34 nino34_past nino3 tropics nino4 nino12 west_pacific npmm spmm iob iod siod tna atl3"
# A complete definition under one of these names takes the default's place, and is not merged with it.
_REPLACED = ["driving_force", "sst_pcs", "heat_equator"]
_ADDED_PREDICTORS = [
    *_REPLACED,
    *(f"heat_{part}_past" for part in ("west", "central", "east")),
    *(f"{field}_patterns" for field in ("wind", "heat", "slp")),
    *(f"pc_{index}" for index in _INDICES.split()),
]
# What an added predictor's name begins with, once a predictor of the user's own has taken its usual name.
SET_ASIDE = "ninocast_"
# The keys under which an entry lists predictors.
_LISTS = ("predictors", "optional", "of")
# Before there was a key `fallback`, `net` had these among its default options, which never acted on its pretraining.
_OLD_NET_OPTIONS = {"bootstrap": True, "block": 24, "hidden_decay": 30, "output_decay": 30}
_KIND = "earlier_config"


def _mapping(value: Any) -> Mapping[str, Any]:
    """Return a part of a config that has not been checked yet, or no keys if it is not a mapping."""
    return value if isinstance(value, Mapping) else {}


def _reads(entry: Any) -> set[str]:
    """Name the predictors that an entry lists."""
    lists = [_mapping(entry).get(key) for key in _LISTS]
    return {str(name) for names in lists if isinstance(names, list) for name in names}


def _renamed(entry: dict[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Return an entry that reads some predictors by new `names`."""
    changed: dict[str, Any] = {key: [names.get(name, name) for name in entry[key]] for key in _LISTS if key in entry}
    if entry.get("through") in names:
        changed["through"] = names[entry["through"]]
    return entry | changed


def _keeps_model(default: dict[str, Any], given: Any, removed: set[str]) -> bool:
    """Tell whether the added model stays: the user neither defines their own, nor has `removed` what it reads."""
    if given is None and _reads(default) & removed:
        return False
    return not {"learner", "predictors"} <= set(_mapping(given))


def _is_own(default: dict[str, Any], given: Mapping[str, Any], is_read: bool) -> bool:
    """Tell whether the user defines a predictor for their own use under the name of an added one."""
    # The first release had neither `pretrained` nor `through`, so an entry with one of them means the default.
    if "kind" not in given or {"pretrained", "through"} & set(given):
        return False
    return is_read or given["kind"] != default["kind"]


def giving_way(defaults: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults, changed so that no added entry clashes with the user's config.

    An added model is dropped if the user gives a complete definition under its name. An added predictor is renamed if
    the user defines one of that name for their own use, so that the default models read what they always do. Either is
    dropped if it reads a predictor that the user has removed. A notice tells of each change that the user did not ask
    for.
    """
    given_models = _mapping(given.get("models"))
    given_predictors = _mapping(given.get("predictors"))
    removed = {name for name, entry in given_predictors.items() if entry is None}
    read = set().union(*map(_reads, [*given_models.values(), *given_predictors.values()]))

    models = dict(defaults["models"])
    if not _keeps_model(models[_ADDED_MODEL], given_models.get(_ADDED_MODEL), removed):
        del models[_ADDED_MODEL]
        if _ADDED_MODEL not in given_models:
            text = f"The default model {_ADDED_MODEL} is left out, since the config removes a predictor that it reads."
            notify(_KIND, f"{text} Set `models.{_ADDED_MODEL}` to null to say so.", routine=True)

    predictors = dict(defaults["predictors"])
    names = {}
    for name in _ADDED_PREDICTORS:
        entry = given_predictors.get(name)
        is_replaced = name in _REPLACED and "kind" in _mapping(entry)
        if _is_own(predictors[name], _mapping(entry), name in read):
            names[name] = SET_ASIDE + name
            text = f"predictors.{name} has the name of a default predictor, which is now called {names[name]}."
            notify(_KIND, f"{text} The default models read that one. Rename yours to be clear.", routine=True)
        elif is_replaced or (entry is None and _reads(predictors[name]) & removed):
            del predictors[name]

    return defaults | {
        "models": {name: _renamed(entry, names) for name, entry in models.items()},
        "predictors": {names.get(name, name): _renamed(entry, names) for name, entry in predictors.items()},
    }


def without_old_options(name: str, model: Model) -> Model:
    """Drop the options of a pretrained model that only repeat the whole old set, which its `fallback` now holds.

    Any part of that set is left as it is, since then the user has chosen those numbers.
    """
    old = _OLD_NET_OPTIONS.items()
    if not (model.pretrained and old <= model.options.items() and old <= model.fallback.items()):
        return model
    notify(
        _KIND,
        f"models.{name}.options: {', '.join(_OLD_NET_OPTIONS)} repeat an earlier release's defaults, so they act only "
        "if the model has to learn from observations alone. Remove them, or move them to `fallback`.",
        routine=True,
    )
    options = {key: value for key, value in model.options.items() if key not in _OLD_NET_OPTIONS}
    return model.model_copy(update={"options": options})
