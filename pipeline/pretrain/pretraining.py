"""The whole of pretraining: from climate-model runs to the datasets that make up a folder of weights."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.models import PRETRAINING, Model
from pipeline.config.predictors import ModePredictor, SlowPredictor
from pipeline.config.pretrained import forecast_modes, model_signature, simulated_inputs
from pipeline.config.settings import Config
from pipeline.config.stages import Normal
from pipeline.errors import InputError
from pipeline.learners.pretrained import PretrainedModel
from pipeline.notices import notify
from pipeline.pretrain.card import model_card, skill_table, tails_table
from pipeline.pretrain.models import pretrain_model, unadapted
from pipeline.pretrain.pairs import Pairs, gather
from pipeline.pretrain.runs import Progress, Run, split
from pipeline.pretrain.tails import fit_tails
from pipeline.pretrain.transforms import Simulation, add_slow_features, fit_patterns, project
from pipeline.pretrain.weights import Part

# Five years of starts.
_FEWEST_PAIRS = 60


class Pretrained(NamedTuple):
    """The outcome of pretraining."""

    parts: dict[Part, xr.Dataset]
    card: str
    learners: dict[str, dict[str, PretrainedModel]]
    """Each model's forecasters by region, as fitted without the held-out runs."""
    simulations: list[Simulation]
    """The runs that were held out."""
    pairs: Pairs
    """The training pairs of the held-out runs."""


def _check_options(name: str, model: Model) -> None:
    for key, value in model.pretraining.items():
        whole = isinstance(PRETRAINING[model.learner][key], int)
        if not isinstance(value, int if whole else int | float) or value < whole:
            wanted = "a whole number, 1 or more" if whole else "a number, 0 or more"
            raise InputError(f"models.{name}.options.{key} is {value!r}. Give {wanted}.")
    if unused := [key for key in model.own_options if key not in model.pretraining]:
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


def _forecasts(config: Config, name: str, model: xr.Dataset, training: Pairs, pairs: Pairs) -> NDArray:
    inputs = np.hstack([pairs.inputs(simulated_inputs(config, name)), pairs.cycle])
    learners = unadapted(config, name, model, training).values()
    return np.stack([learner.predict(inputs).astype(np.float32) for learner in learners], axis=1)


def _ablations(
    config: Config, names: list[str], training: Pairs, held_out: Pairs, progress: Progress
) -> dict[str, NDArray]:
    """Return the held-out forecasts of each ridge when it is fitted without one of its predictors."""
    forecasts = {}
    for name in (name for name in names if config.models[name].learner == "ridge"):
        for dropped in simulated_inputs(config, name):
            if forecast_modes(fewer := _without(config, name, dropped), name):
                model = pretrain_model(fewer, name, training, progress)
                forecasts[f"`{name}` without `{dropped}`"] = _forecasts(fewer, name, model, training, held_out)
    return forecasts


def _transformed(
    config: Config, names: list[str], runs: tuple[list[Run], list[Run]], progress: Progress
) -> tuple[dict[str, xr.Dataset], list[Simulation], Pairs]:
    """Fit the patterns and slow features on the training runs, and apply them to all runs.

    `runs` is the training runs and the held-out runs. Returns the fitted predictors, the held-out simulations, and the
    pairs of all runs.
    """
    read = list(dict.fromkeys(each for name in names for each in simulated_inputs(config, name)))
    parts = {part: config.predictors[part] for name in read for part in config.parts_of(name)}
    mode_names = [name for name, each in parts.items() if isinstance(each, ModePredictor)]
    patterns = fit_patterns(runs[0], config, mode_names, progress)
    simulations = [project(run, config, patterns) for run in progress("Projecting the runs", runs[0] + runs[1])]
    training, held_out = simulations[: len(runs[0])], simulations[len(runs[0]) :]
    slow = {
        name: add_slow_features(name, training, held_out)
        for name, each in parts.items()
        if isinstance(each, SlowPredictor)
    }
    known = np.all([each("regions", "running")["sst"].notnull().any("time") for each in simulations], axis=0)
    regions = [region for region, resolved in zip(config.regions, known, strict=True) if resolved]
    modes = list(dict.fromkeys(str(forecast_modes(config, name)) for name in names))
    return patterns | slow, held_out, gather(simulations, read, modes, regions)


def _errors(forecasts: dict[str, NDArray], pairs: Pairs, region: str) -> tuple[NDArray, NDArray, NDArray]:
    """Return the (row, lead) mean of the models' forecasts of a region, its errors, and the start months."""
    place = pairs.regions.index(region)
    mean = np.mean([each[:, place] for each in forecasts.values()], axis=0)
    return mean, pairs.targets[:, place] - mean, pairs.months


def _skill(forecasts: dict[str, NDArray], pairs: Pairs) -> str:
    """Return the card's table for Niño 3.4, from labelled (row, region, lead) forecasts."""
    place = pairs.regions.index("nino34")
    forecasts = forecasts | {"Persistence": np.broadcast_to(pairs.now[..., None], pairs.targets.shape)}
    return skill_table({label: each[:, place] for label, each in forecasts.items()}, pairs.targets[:, place])


def pretrain(config: Config, every_run: list[Run], progress: Progress) -> Pretrained:
    """Fit everything on most runs and score it on the rest. Then fit the models again, on all runs."""
    names, runs = models_to_pretrain(config), split(every_run)
    predictors, simulations, pairs = _transformed(config, names, runs, progress)
    edge = int(np.searchsorted(pairs.runs, len(runs[0])))
    if min(edge, len(pairs.runs) - edge) < _FEWEST_PAIRS:
        raise InputError("simulations.path: the runs are too short to learn from and to score on. Give longer ones.")
    training, held_out = pairs.rows(slice(edge)), pairs.rows(slice(edge, None))

    trials = {name: pretrain_model(config, name, training, progress) for name in names}
    fitted = {name: _forecasts(config, name, model, training, training) for name, model in trials.items()}
    scored = {name: _forecasts(config, name, model, training, held_out) for name, model in trials.items()}
    tails = {
        region: fit_tails(*_errors(fitted, training, region)) for region in progress("Fitting the tails", pairs.regions)
    }
    labelled = {f"`{name}`": each for name, each in scored.items()} | _ablations(
        config, names, training, held_out, progress
    )
    crps = tails_table(tails["nino34"], _errors(fitted, training, "nino34"), _errors(scored, held_out, "nino34"))
    card = model_card(config, runs, (training, held_out), _skill(labelled, held_out), crps)

    models = {
        name: pretrain_model(config, name, pairs, lambda label, items: progress(f"{label} on all runs", items))
        for name in names
    }
    kinds = {"predictor": predictors, "model": models, "tails": tails}
    parts = {(kind, name): dataset for kind, each in kinds.items() for name, dataset in each.items()}
    learners = {name: unadapted(config, name, model, training) for name, model in trials.items()}
    return Pretrained(parts, card, learners, simulations, held_out)
