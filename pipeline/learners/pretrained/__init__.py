"""Models that learn on simulations and adapt to observations: `net`, `gp` and `ridge`. Begin with `PretrainedModel`."""

import xarray as xr

from pipeline.config.models import Model
from pipeline.io.store import unpack
from pipeline.learners.pretrained.basis import Basis, RidgeBasis
from pipeline.learners.pretrained.evolve import FormulaBasis
from pipeline.learners.pretrained.model import PretrainedModel
from pipeline.learners.pretrained.network import NetworkBasis

__all__ = ["BASES", "PretrainedModel", "stored_basis"]

BASES: dict[str, type[Basis]] = {"ridge": RidgeBasis, "network": NetworkBasis, "gp": FormulaBasis}
# A file that does not record its options was made with these, whatever its config said.
_UNRECORDED = {"alpha": 100.0, "seasonal_alpha": 100.0, "hidden_decay": 300.0, "output_decay": 150.0, "linear": 0}


def stored_basis(model: Model, weights: xr.Dataset) -> Basis:
    """Return the fitted basis in a model's file of pretrained `weights`."""
    fixed = {} if "options" in weights.attrs else _UNRECORDED
    basis = BASES[model.learner](**{key: fixed.get(key, value) for key, value in model.pretraining.items()})
    unpack(weights, [basis], basis.meanings)
    return basis
