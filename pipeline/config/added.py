"""Keeping newer default models and predictors from changing the meaning of a config written for an earlier release."""

from collections.abc import Mapping
from typing import Any

# The defaults that the first release lacked. A user's config may already use those names for something else.
_ADDED_MODELS = ["ridge"]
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
_LISTS = ("predictors", "optional", "of")


def _reads(entry: Any) -> set[str]:
    """Name the predictors that an entry lists."""
    lists = [entry.get(key) for key in _LISTS] if isinstance(entry, Mapping) else []
    return {str(name) for names in lists if isinstance(names, list) for name in names}


def _renamed(entry: dict[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Return an entry that reads some predictors by new `names`."""
    lists = {key: [names.get(name, name) for name in entry[key]] for key in _LISTS if key in entry}
    return entry | lists | ({"through": names[entry["through"]]} if entry.get("through") in names else {})


def giving_way(defaults: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults, changed so that no added entry clashes with the user's config.

    An added model is dropped if the user gives a complete definition under its name. An added predictor is renamed if
    the user defines one of that name for their own use, so that the default models read what they always do. Either is
    dropped if it reads a predictor that the user has removed.
    """
    models, predictors = (
        each if isinstance(each := given.get(section), Mapping) else {} for section in ("models", "predictors")
    )
    removed = {name for name, entry in predictors.items() if entry is None}
    read = set().union(*map(_reads, [*models.values(), *predictors.values()]))
    result = {section: dict(defaults[section]) for section in ("models", "predictors")}
    for name in _ADDED_MODELS:
        entry = models.get(name)
        complete = isinstance(entry, Mapping) and {"learner", "predictors"} <= set(entry)
        if complete or (entry is None and _reads(result["models"][name]) & removed):
            del result["models"][name]
    names = {}
    for name in _ADDED_PREDICTORS:
        entry, default = predictors.get(name), result["predictors"][name]
        keys = dict(entry) if isinstance(entry, Mapping) else {}
        # The first release had neither `pretrained` nor `through`, so an entry with one of them means the default.
        own = "kind" in keys and not {"pretrained", "through"} & set(keys)
        if own and (name in read or keys["kind"] != default["kind"]):
            names[name] = SET_ASIDE + name
        elif ("kind" in keys and name in _REPLACED) or (entry is None and _reads(default) & removed):
            del result["predictors"][name]
    return defaults | {
        "models": {name: _renamed(entry, names) for name, entry in result["models"].items()},
        "predictors": {names.get(name, name): _renamed(entry, names) for name, entry in result["predictors"].items()},
    }
