"""The config as one job sees it: only the settings that its rule declares."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, TypeAdapter

from pipeline.config.settings import Config


def _remove_others(value: Any, given: Any) -> None:
    """Take out of a setting the defaults that validation filled in."""
    parts = vars(value) if isinstance(value, BaseModel) else value
    for key in list(parts) if isinstance(given, dict) else []:
        if key in given:
            _remove_others(parts[key], given[key])
        else:
            del parts[key]


def declared_config(params: Mapping[str, Any]) -> Config:
    """Return a config of those `params` that are named after its keys.

    Reading any other setting raises an AttributeError. So no result can depend on a setting whose change Snakemake
    would not notice.
    """
    given = {key: value for key, value in params.items() if key in Config.model_fields}
    types: dict[str, Any] = {key: field.annotation for key, field in Config.model_fields.items()}
    config = Config.model_construct(**{key: TypeAdapter(types[key]).validate_python(given[key]) for key in given})
    _remove_others(config, given)
    return config
