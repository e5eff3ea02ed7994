"""The stages of pretraining: runs become pairs, each model is tried on held-out runs, and the scores make a card."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.models import PRETRAINING, Model
from pipeline.config.predictors import ModePredictor
from pipeline.config.pretrained import forecast_modes, model_signature, simulated_inputs, simulated_patterns
from pipeline.config.settings import Config
from pipeline.config.stages import Normal
from pipeline.errors import InputError
from pipeline.learners.pretrained import PretrainedModel
from pipeline.notices import notify
from pipeline.pretrain.card import model_card, shape_table, skill_table
from pipeline.pretrain.error_shape import fit_shape
from pipeline.pretrain.models import pretrain_model, unadapted
from pipeline.pretrain.pairs import Pairs, gather
from pipeline.pretrain.progress import in_parallel, progress
from pipeline.pretrain.runs import Run, split
from pipeline.pretrain.transforms import add_slow_features, fit_patterns, project

# Five years of starts.
_FEWEST_PAIRS = 60


def _check_options(name: str, model: Model) -> None:
    for key, value in model.pretraining.items():
        is_count = isinstance(PRETRAINING[model.learner][key], int)
        # A network may do without linear neurons, but not without any other count.
        least = 1 if is_count and key != "linear" else 0
        if not isinstance(value, int if is_count else int | float) or value < least:
            wanted = "a whole number" if is_count else "a number"
            raise InputError(f"models.{name}.options.{key} is {value!r}. Give {wanted}, {least} or more.")
    if unused := model.unused_options:
        notify(
            "unused_option",
            f"models.{name}.options: pretraining does not take {', '.join(unused)}. Such options act only if the model "
            "has to learn from observations alone, so move them to `fallback`.",
        )


def models_to_pretrain(config: Config) -> list[str]:
    """List the models that ask for pretraining, or say why one cannot have it."""
    names = [name for name, model in config.models.items() if model.pretrained]
    if not names:
        raise InputError("models: none has `pretrained: true`, so there is nothing to pretrain. Set it for one.")
    for name in names:
        model = config.models[name]
        plain = bool(model.pretraining) and model.anomaly == "running" and not (model.residual or model.prune)
        if not (plain and forecast_modes(config, name) and model_signature(config, name)["seasonal"]):
            raise InputError(
                f"models.{name} cannot be pretrained. It must be a ridge, network or gp of running anomalies, without "
                "residual or prune, that reads the annual cycle and a pretrained eof whose first lag is 0. Change it, "
                "or set `pretrained: false`."
            )
        _check_options(name, model)
        for part in (part for each in simulated_inputs(config, name) for part in config.parts_of(each)):
            predictor = config.predictors[part]
            if isinstance(predictor, ModePredictor) and (
                predictor.fields != ["sst"] or Normal(predictor.anomaly).by_fold
            ):
                raise InputError(
                    f"predictors.{part} cannot be pretrained, since simulations give only SST, and have no folds. "
                    "Give it SST alone and a running or recent anomaly, or set `pretrained: false`."
                )
    return names


def _without(config: Config, name: str, dropped: str) -> Config:
    """Return the config in which a model lacks one predictor."""
    model = config.models[name]
    fewer = {key: [each for each in getattr(model, key) if each != dropped] for key in ("predictors", "optional")}
    return config.model_copy(update={"models": {name: model.model_copy(update=fewer)}})


def _forecasts(config: Config, name: str, learners: dict[str, PretrainedModel], pairs: Pairs) -> NDArray:
    inputs = np.hstack([pairs.inputs(simulated_inputs(config, name)), pairs.cycle])
    return np.stack([learner.predict(inputs).astype(np.float32) for learner in learners.values()], axis=1)


def simulated_pairs(
    config: Config, names: list[str], every_run: list[Run], cores: int
) -> tuple[dict[str, xr.Dataset], Pairs]:
    """Fit the patterns and slow features on the training runs. Return them, and the pairs of all runs."""
    training, held_out = split(every_run)
    modes = [name for name in simulated_patterns(config) if isinstance(config.predictors[name], ModePredictor)]
    patterns = fit_patterns(training, config, modes, cores)
    simulations = in_parallel(
        "Projecting the runs", project, training + held_out, cores, config=config, patterns=patterns
    )
    for name in (name for name in simulated_patterns(config) if name not in modes):
        patterns[name] = add_slow_features(name, simulations[: len(training)], simulations[len(training) :])
    known = np.all([each("regions", "running")["sst"].notnull().any("time") for each in simulations], axis=0)
    regions = [region for region, resolved in zip(config.regions, known, strict=True) if resolved]
    read = list(dict.fromkeys(each for name in names for each in simulated_inputs(config, name)))
    forecast = list(dict.fromkeys(str(forecast_modes(config, name)) for name in names))
    pairs = gather(simulations, len(training), read, forecast, regions)
    if min(len(part.months) for part in pairs.split()) < _FEWEST_PAIRS:
        raise InputError("simulations.path: the runs are too short to learn from and to score on. Give longer ones.")
    return patterns, pairs


def try_model(config: Config, name: str, pairs: Pairs) -> tuple[dict, xr.Dataset]:
    """Pretrain a model without the held-out runs.

    Returns
    -------
    learners
        Its `PretrainedModel` of each region.
    forecasts
        ``forecast(row, region, lead)`` of all pairs. For a ridge, ``without(predictor, held_out, lead)`` holds the
        forecasts of Niño 3.4 when it is fitted without each of its predictors in turn.
    """
    training, held_out = pairs.split()

    def fitted(settings: Config) -> dict[str, PretrainedModel]:
        return unadapted(settings, name, pretrain_model(settings, name, training), training)

    learners = fitted(config)
    without = {}
    for dropped in simulated_inputs(config, name) if config.models[name].learner == "ridge" else []:
        if forecast_modes(fewer := _without(config, name, dropped), name):
            without[dropped] = _forecasts(fewer, name, {"nino34": fitted(fewer)["nino34"]}, held_out)[:, 0]
    forecasts = xr.Dataset({"forecast": (("row", "region", "lead"), _forecasts(config, name, learners, pairs))})
    if without:
        forecasts["without"] = xr.DataArray(
            list(without.values()), {"predictor": list(without)}, ["predictor", "held_out", "lead"]
        )
    return learners, forecasts


def shapes_and_card(config: Config, pairs: Pairs, trials: dict[str, xr.Dataset]) -> tuple[xr.Dataset, str]:
    """Return the shape of each region's errors and the model card, from the forecasts that `try_model` returns."""
    mean = np.mean([each["forecast"].values for each in trials.values()], axis=0)
    edge = len(pairs.split()[0].months)

    def errors(region: str, rows: slice) -> tuple[NDArray, NDArray, NDArray]:
        forecast, truth = (each[rows, pairs.regions.index(region)] for each in (mean, pairs.targets))
        return forecast, truth - forecast, pairs.months[rows]

    training = slice(edge)
    held_out = slice(edge, None)
    place = pairs.regions.index("nino34")
    shapes = {region: fit_shape(*errors(region, training)) for region in progress("Fitting the errors", pairs.regions)}
    scored = {f"`{name}`": each["forecast"].values[held_out, place] for name, each in trials.items()}
    for name, each in trials.items():
        scored |= {f"`{name}` without `{one['predictor'].item()}`": one.values for one in each.get("without", [])}
    truth = pairs.targets[held_out, place]
    skill = skill_table(scored | {"Persistence": np.broadcast_to(pairs.now[held_out, place, None], truth.shape)}, truth)
    crps = shape_table(shapes["nino34"], errors("nino34", training), errors("nino34", held_out))
    by_region = xr.concat(list(shapes.values()), "region").assign_coords(region=pairs.regions)
    return by_region, model_card(config, pairs, skill, crps)
