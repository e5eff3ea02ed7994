"""Reading the models in a folder of weights of format 2.

Such a folder lists a model's ``options`` and ``fallback`` as one, and its files do not say how they were trained.
"""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.config.models import Model
from pipeline.notices import notify

# Format 2 pretrained with these values, whatever the config said.
_FIXED = {"alpha": 100.0, "seasonal_alpha": 100.0, "hidden_decay": 300.0, "output_decay": 150.0, "linear": 0}


def migrated_settings(settings: dict[str, Any], model: Model) -> dict[str, Any]:
    """Return the settings that a manifest lists for a model, in the present form of `model_signature`."""
    if "pretraining" in settings:
        return settings
    migrated = dict(settings)
    listed = migrated.pop("options", {})
    options = {key: value for key, value in listed.items() if (key, value) not in model.fallback.items()}
    migrated["pretraining"] = model.model_copy(update={"options": options}).pretraining | options
    return migrated


def migrated_file(file: xr.Dataset, model: Model, path: Path) -> xr.Dataset:
    """Return a model's file with the attribute ``options``, which says how it was really trained."""
    if "options" in file.attrs:
        return file
    fixed = {key: value for key, value in _FIXED.items() if key in model.pretraining}
    if fixed:
        values = ", ".join(f"{key} {value:g}" for key, value in fixed.items())
        text = f"{path} is from an earlier release, which pretrained with {values}, whatever the options said."
        notify("earlier_weights", f"{text} Run `snakemake pretrain` for the options to act.", routine=True)
    return file.assign_attrs(options=json.dumps(model.pretraining | fixed))
