"""What the newest forecast was made from, in words, from the attributes of ``forecast.nc``."""

import json
from typing import Any

import xarray as xr

from pipeline.config.models import Model
from pipeline.config.settings import Config
from pipeline.months import month_text, to_months
from pipeline.report.colours import BASELINES, model_colours

_FIELDS = {"sst": "Sea surface temperature", "slp": "Sea-level pressure", "wind": "Wind", "heat": "Upper-ocean heat"}
_LEARNERS = {
    "persistence": "The last anomaly, carried forward",
    "climatology": "No anomaly",
    "ridge": "Seasonal ridge regression",
    "lim": "Seasonal linear inverse model",
    "polynomial": "Polynomial regression",
    "network": "Ensemble of neural networks",
    "gp": "Formulas evolved by genetic programming",
}


def _field(config: Config, name: str, field: dict[str, str], start: int) -> dict[str, str]:
    """Describe one field: where it comes from, and the months that were read."""
    origin = f"From {field['provider']}"
    if field.get("editions", "") not in ("", "unknown"):
        origin += f" (edition: {field['editions']})"
    text = f"{origin}, {field['first']} to {field['last']}"
    published = month_text(start - config.sources[name].months_late)
    if published < field["last"]:
        text += f"; for its latency, the models read it to {published}"
    files = field["files"].rpartition("/")[2] if field["provider"] == "the sample" else field["files"]
    return {"label": _FIELDS[name], "text": text, "files": f"{files} · checksum {field['checksum']}"}


def _learner(model: Model, is_pretrained: bool) -> str:
    """Say what a model is, and what it learned from in this run."""
    text = _LEARNERS.get(model.learner, model.learner)
    if is_pretrained:
        return f"{text}, pretrained on climate-model simulations and adapted each January on past observations"
    if model.learner in BASELINES:
        return text
    if model.residual:
        text += ", correcting a linear model"
    return f"{text}, learned from observations alone"


def provenance(config: Config, forecast: xr.Dataset) -> dict[str, Any]:
    """Return the ``fields``, the ``models`` that ran, the labels of those ``left_out``, and the ``simulations``."""
    fields = json.loads(forecast.attrs["fields"])
    inputs = json.loads(forecast.attrs["inputs"])
    pretrained = json.loads(forecast.attrs["pretrained"])
    start = int(to_months(forecast.init)[0])
    colours = model_colours(config.models)
    models = [
        {
            "label": config.model_labels[name],
            "colour": colours[name],
            "text": _learner(config.models[name], name in pretrained),
            "reads": "; ".join(config.predictor_labels[each] for each in predictors),
        }
        for name, predictors in inputs.items()
    ]
    return {
        "fields": [_field(config, name, field, start) for name, field in fields.items()],
        "models": models,
        "left_out": [config.model_labels[name] for name in config.models if name not in inputs],
        "simulations": json.loads(forecast.attrs["simulations"]),
    }
