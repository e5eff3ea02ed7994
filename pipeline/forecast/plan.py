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
        self.inputs = inputs
        self.weights = weights
        self.calendar = inputs.calendar
        self.config = inputs.config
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
        predictor = self.inputs.predictor(name)
        months = self.calendar.months
        ready = np.isin(fold_year(months, self.config.hindcast.fold_years), predictor.folds)
        on_time = predictor.age <= self.config.grace_of(name)
        return set(months[ready & on_time].tolist())

    def usable(self, name: str, start: int) -> bool:
        """Tell whether a predictor has enough years before a start's fold, and is not too late at the start."""
        return start in self._starts(name)

    def plan(self) -> Plan:
        """Return the fits of every model that has a start in the hindcast."""
        every = {name: self.fits(name) for name in self.config.models}
        return Plan(fits={name: fits for name, fits in every.items() if fits})

    def fits(self, name: str) -> list[Fit]:
        """Return a model's fits in order of time, or none if it has no start in the hindcast."""
        model = self.config.models[name]
        pretrained = self.is_pretrained(name)
        required = set(self.required(name))
        offered = list(dict.fromkeys(model.predictors + model.optional))
        # A pretrained model that has to learn from observations alone is slow to fit, so it is then refitted once a
        # fold, not yearly.
        yearly = model.yearly and pretrained == model.pretrained
        # The starts of one year or fold share a fit, as long as they can use the same predictors.
        groups = defaultdict(list)
        for start in range(self.calendar.first, self.calendar.last + 1):
            year = start // 12 if yearly else self.calendar.fold_of(start)
            used = tuple(each for each in offered if self.usable(each, start))
            if required <= set(used):
                groups[year, used].append(start)
        fits = []
        for (year, used), starts in groups.items():
            fold = self.calendar.fold_of(12 * year)
            fits.append(Fit(model=name, year=year, fold=fold, pretrained=pretrained, predictors=[*used], starts=starts))
        fits.sort(key=lambda fit: fit.starts[-1])
        reaches_hindcast = bool(fits) and fits[-1].starts[-1] >= self.calendar.start
        return fits if reaches_hindcast else []
