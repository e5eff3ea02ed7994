"""What the config asks of the pretrained weights."""

from pathlib import Path
from typing import Any

from pipeline.config.predictors import CyclePredictor, EofPredictor
from pipeline.config.settings import Config

SHIPPED = Path(__file__).resolve().parents[1] / "pretrain" / "shipped"
# The file in a folder of weights that lists the others, and the settings that they were made with.
MANIFEST = "manifest.json"
CARD = "README.md"


def weights_folder(config: Config) -> Path:
    """Return the folder of weights that a run reads."""
    return Path(config.weights).expanduser() if config.weights else SHIPPED


def simulations_of(config: Config) -> str:
    """Say what a run's weights were pretrained on."""
    if config.weights:
        return f"the simulations that {weights_folder(config) / CARD} lists"
    return "103 historical climate-model runs of CMIP6 (Eyring et al. 2016), as published by Andreas Groth"


def is_simulated(config: Config, name: str) -> bool:
    """Tell whether a predictor is computed on the simulations too: it is pretrained, or reads modes that are."""
    parts = [config.predictors[part] for part in config.parts_of(name)]
    return all(getattr(part, "pretrained", False) or getattr(part, "through", None) for part in parts)


def is_cycle(config: Config, name: str) -> bool:
    """Tell whether a predictor is the annual cycle."""
    return isinstance(config.predictors[name], CyclePredictor)


def simulated_inputs(config: Config, model: str) -> list[str]:
    """List the predictors that a model learns from on simulations. It reads its others only when adapting."""
    entry = config.models[model]
    return [name for name in dict.fromkeys(entry.predictors + entry.optional) if is_simulated(config, name)]


def _simulated_parts(config: Config, model: str) -> list[str]:
    """List a model's `simulated_inputs`, and all that they are made of."""
    return [part for name in simulated_inputs(config, model) for part in config.parts_of(name)]


def simulated_patterns(config: Config) -> list[str]:
    """List the EOFs, EEOFs and slow features that pretraining finds: those that its models read."""
    models = [name for name, model in config.models.items() if model.pretrained]
    parts = dict.fromkeys(part for name in models for part in _simulated_parts(config, name))
    return [name for name in parts if getattr(config.predictors[name], "pretrained", False)]


def forecast_modes(config: Config, model: str) -> str | None:
    """Name the EOF predictor whose future amplitudes a model learns to forecast on simulations.

    A region's forecast is a weighted sum of the forecasts of those amplitudes.
    """
    for name in _simulated_parts(config, model):
        predictor = config.predictors[name]
        if isinstance(predictor, EofPredictor) and predictor.lags[0] == (0, 0):
            return name
    return None


def predictor_signature(config: Config, name: str) -> dict[str, Any]:
    """Return the settings that a predictor's values depend on."""
    dump: dict[str, Any] = {"mode": "json", "exclude": {"label"}, "exclude_defaults": True}
    return {part: config.predictors[part].model_dump(**dump) for part in config.parts_of(name)}


def model_signature(config: Config, name: str) -> dict[str, Any]:
    """Return the settings that a model's pretraining depends on."""
    model = config.models[name]
    entry = model.model_dump(mode="json", include={"learner", "anomaly", "residual", "prune"}, exclude_defaults=True)
    return entry | {
        "pretraining": model.pretraining | model.unused_options,
        "inputs": [[each, predictor_signature(config, each)] for each in simulated_inputs(config, name)],
        "seasonal": any(is_cycle(config, each) for each in model.predictors + model.optional),
    }
