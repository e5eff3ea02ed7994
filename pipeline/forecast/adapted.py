"""One fit of a pretrained model: its weights, adapted to the observations before one January."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.pretrained import forecast_modes, is_simulated
from pipeline.forecast.forecaster import Forecaster, Pairs, Training
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Fit
from pipeline.forecast.resolved import region_loadings
from pipeline.learners.pretrained import PretrainedModel, stored_basis
from pipeline.learners.pretrained.basis import HARMONICS
from pipeline.preprocess.folds import LEADS


class AdaptedForecaster(Forecaster):
    """A `Forecaster` that begins from a model's file of pretrained `weights`.

    Each region has one `PretrainedModel`, which forecasts all leads.
    """

    def __init__(self, inputs: Inputs, fit: Fit, weights: xr.Dataset) -> None:
        self._basis = stored_basis(inputs.config.models[fit.model], weights)
        super().__init__(inputs, fit)

    def _template(self) -> PretrainedModel:
        """Return the unfitted model, which lacks only a region's loadings."""
        extra = {
            place: " ".join(self.config.fields_of(name))
            for place, name in enumerate(self.owners[:-2])
            if not is_simulated(self.config, name)
        }
        return PretrainedModel(self._basis, np.empty(0), extra)

    @cached_property
    def _loadings(self) -> dict[str, NDArray]:
        found = region_loadings(self.inputs, str(forecast_modes(self.config, self.plan.model)), self.plan.year)
        return dict(zip(self.config.regions, found.T, strict=True))

    def _blanks(self, region: str) -> list[Any]:
        return [PretrainedModel(self._basis, self._loadings[region], self.template.extra)]

    def _pairs(self, training: Training) -> list[Pairs]:
        """Return the pairs of all leads together, so that a start is used once all its leads have ended."""
        return [Pairs(training.inputs, training.targets, self._weights(training) | {"estimated": training.estimated})]

    def by_lead(self, region: str) -> list[Any]:
        """See `Forecaster.by_lead`."""
        return [self.learners[region][0].at(lead) for lead in LEADS.tolist()]

    def _options(self) -> dict[str, Any]:
        return self._basis.get_params()

    def _labels(self) -> dict[str, Any]:
        return {"region": list(self.learners)}

    def _with_inputs(self, state: xr.Dataset) -> xr.Dataset:
        extra = np.array(self.names)[list(self.template.extra)]
        simulated = [name for name in self.names[:-2] if name not in extra]
        return state.assign_coords(lead=LEADS, harmonic=HARMONICS, input=simulated, extra=extra)

    def _has_members(self) -> bool:
        return self.model.learner != "ridge"
