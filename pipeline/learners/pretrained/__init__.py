"""Models that learn on simulations and adapt to observations: `net`, `gp` and `ridge`. Begin with `PretrainedModel`."""

import json

import xarray as xr

from pipeline.config.models import Model
from pipeline.io.store import unpack
from pipeline.learners.pretrained.basis import Basis, RidgeBasis
from pipeline.learners.pretrained.evolve import FormulaBasis
from pipeline.learners.pretrained.model import PretrainedModel
from pipeline.learners.pretrained.network import NetworkBasis

__all__ = ["BASES", "PretrainedModel", "stored_basis"]

BASES: dict[str, type[Basis]] = {"ridge": RidgeBasis, "network": NetworkBasis, "gp": FormulaBasis}


def stored_basis(model: Model, weights: xr.Dataset) -> Basis:
    """Return the fitted basis in a model's file of pretrained `weights`."""
    basis = BASES[model.learner](**json.loads(weights.attrs["options"]))
    unpack(weights, [basis], basis.meanings)
    return basis
