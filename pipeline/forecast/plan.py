"""Which model is fitted in which January, on which predictors."""

from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel

from pipeline.config.pretrained import forecast_modes, simulated_inputs
from pipeline.features.stages import OTHER_SETTINGS
from pipeline.forecast.inputs import Inputs
from pipeline.notices import Notice
from pipeline.preprocess.folds import fold_year
from pipeline.pretrain.weights import Weights


class Fit(BaseModel):
    """One fit of a model, and the starts that it forecasts."""

    model: str
    year: int
    """It learns from the months before January of this year."""
    fold: int
    pretrained: bool
    """Whether it adapts pretrained weights. If not, it learns from observations alone."""
    predictors: list[str]
    starts: list[int]


class Plan(BaseModel):
    """The fits of a run."""

    fits: dict[str, list[Fit]]
    notices: list[Notice] = []

    @classmethod
    def read(cls, path: Path) -> Self:
        """Load a plan from JSON."""
        return cls.model_validate_json(path.read_bytes())

    @property
    def pretrained(self) -> list[str]:
        """The models that adapt pretrained weights."""
        return [name for name, fits in self.fits.items() if fits[-1].pretrained]


class Planner:
    """Decides from the predictors' files what can be fitted."""

    def __init__(self, inputs: Inputs, weights: Weights) -> None:
        self.inputs, self.weights, self.calendar, self.config = inputs, weights, inputs.calendar, inputs.config
        self._starts = cache(self._usable_starts)

    def unserved(self, name: str) -> str | None:
        """Say why a model that asks for pretrained weights cannot have them, if it cannot."""
        if not self.weights.key("model", name):
            return OTHER_SETTINGS
        # All pretrained patterns cover the same ocean, so it is enough to check that the SST covers these.
        modes = str(forecast_modes(self.config, name))
        return self.inputs.absent(modes) or self.inputs.read("eeofs", modes).attrs.get("unserved")

    def is_pretrained(self, name: str) -> bool:
        """Tell whether a model adapts pretrained weights in this run."""
        return self.config.models[name].pretrained and not self.unserved(name)

    def required(self, name: str) -> list[str]:
        """List the predictors without which a model is left out."""
        simulated = simulated_inputs(self.config, name) if self.is_pretrained(name) else []
        return list(dict.fromkeys(self.config.models[name].predictors + simulated))

    def _usable_starts(self, name: str) -> set[int]:
        if self.inputs.absent(name):
            return set()
        predictor, months = self.inputs.predictor(name), self.calendar.months
        ready = np.isin(fold_year(months, self.config.hindcast.fold_years), predictor.folds)
        return set(months[ready & (predictor.age <= self.config.grace_of(name))].tolist())

    def usable(self, name: str, start: int) -> bool:
        """Tell whether a predictor has enough years before a start's fold, and is not too late at the start."""
        return start in self._starts(name)

    def plan(self) -> Plan:
        """Return the fits of every model that has a start in the hindcast."""
        return Plan(fits={name: fits for name in self.config.models if (fits := self.fits(name))})

    def fits(self, name: str) -> list[Fit]:
        """Return a model's fits in order of time, or none if it has no start in the hindcast."""
        model, pretrained, required = self.config.models[name], self.is_pretrained(name), set(self.required(name))
        # A pretrained model that has to learn from observations alone is slow to fit, so it is then refitted once a
        # fold, not yearly.
        yearly = model.yearly and pretrained == model.pretrained
        offered = list(dict.fromkeys(model.predictors + model.optional))
        groups = defaultdict(list)
        for start in range(self.calendar.first, self.calendar.last + 1):
            used = tuple(each for each in offered if self.usable(each, start))
            if required <= set(used):
                groups[start // 12 if yearly else self.calendar.fold_of(start), used].append(start)
        fits = []
        for (year, used), starts in sorted(groups.items(), key=lambda group: group[1][-1]):
            fold = self.calendar.fold_of(12 * year)
            fits.append(Fit(model=name, year=year, fold=fold, pretrained=pretrained, predictors=[*used], starts=starts))
        return fits if fits and fits[-1].starts[-1] >= self.calendar.start else []
