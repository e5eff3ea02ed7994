"""A model's file in a folder of weights: its basis, fitted on simulated pairs."""

import json
from functools import partial

import numpy as np
import xarray as xr

from pipeline.config.pretrained import forecast_modes, simulated_inputs
from pipeline.config.settings import Config
from pipeline.features.algebra import weighted_ridge
from pipeline.io.store import pack
from pipeline.learners.pretrained import BASES, PretrainedModel, stored_basis
from pipeline.learners.pretrained.basis import HARMONICS
from pipeline.preprocess.folds import LEADS
from pipeline.pretrain.pairs import Pairs
from pipeline.pretrain.progress import progress


def pretrain_model(config: Config, name: str, pairs: Pairs) -> xr.Dataset:
    """Return a model's fitted basis, with its options in the attribute ``options``."""
    model = config.models[name]
    predictors = simulated_inputs(config, name)
    shown = partial(progress, f"{'Evolving' if model.learner == 'gp' else 'Training'} {name}")
    basis = BASES[model.learner](**model.pretraining)
    modes = pairs.modes_ahead[str(forecast_modes(config, name))]
    basis.fit(pairs.inputs(predictors), pairs.months, pairs.targets, modes, config.seed, shown)
    stored = pack([basis], basis.meanings).assign_attrs(options=json.dumps(basis.get_params()))
    labels = {"lead": LEADS, "region": pairs.regions, "harmonic": HARMONICS}
    labels = {dim: each for dim, each in labels.items() if dim in stored.dims}
    return stored.assign_coords(labels | {"input": [each for part in predictors for each in pairs.names[part]]})


def unadapted(config: Config, name: str, stored: xr.Dataset, training: Pairs) -> dict[str, PretrainedModel]:
    """Return a model of each region from the simulations alone, given what `pretrain_model` returned."""
    basis = stored_basis(config.models[name], stored)
    series = training.modes[str(forecast_modes(config, name))]
    loadings = weighted_ridge(
        series.astype(float), training.now.astype(float), np.ones(len(series)), np.zeros(series.shape[1])
    )
    return {
        region: PretrainedModel(basis, each).fit() for region, each in zip(training.regions, loadings.T, strict=True)
    }
