"""Which model is fitted in which January, on which predictors."""

from collections import defaultdict
from functools import cache

import numpy as np
from pydantic import BaseModel

from pipeline.config.fingerprint import array_fingerprint, code_fingerprint, fingerprint
from pipeline.config.pretrained import forecast_modes, predictor_signature, simulated_inputs
from pipeline.features.stages import OTHER_SETTINGS
from pipeline.forecast.inputs import Inputs
from pipeline.pretrain.weights import Weights

# Model settings that affect only the outlook and the report. They are left out of a fit's hash.
_NOT_FITTED = {"weight", "analyse", "label"}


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
    key: str
    """A hash of all that it learns from: data, settings and code."""
    forecast_key: str
    """A hash of `key`, the starts, and the data up to the last start. It tells whether stored forecasts are current."""


class Plan(BaseModel):
    """The fits of a run."""

    fits: dict[str, list[Fit]]
    keys: dict[str, str]
    """For each model, a hash of its fits' keys, which a new month changes only if it is a January."""
    notices: list[str] = []

    @property
    def pretrained(self) -> list[str]:
        """The models that adapt pretrained weights."""
        return [name for name, fits in self.fits.items() if fits[-1].pretrained]


class Planner:
    """Decides from the predictors' files what can be fitted."""

    def __init__(self, inputs: Inputs, weights: Weights) -> None:
        self.inputs, self.weights, self.calendar, self.config = inputs, weights, inputs.calendar, inputs.config
        self.usable = cache(self._is_usable)
        self._rows_hash, self._targets_hash = cache(self._hash_rows), cache(self._hash_targets)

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

    def _is_usable(self, name: str, start: int) -> bool:
        """Tell whether a predictor has enough years before a start's fold, and is not too late at the start."""
        if self.inputs.absent(name):
            return False
        predictor = self.inputs.predictor(name)
        on_time = predictor.age[start - self.calendar.months[0]] <= self.config.grace_of(name)
        return bool(on_time) and self.calendar.fold_of(start) in predictor.folds

    def plan(self) -> Plan:
        """Return the fits of every model that has a start in the hindcast."""
        fits = {name: self._fits(name) for name in self.config.models}
        fits = {name: each for name, each in fits.items() if each and each[-1].starts[-1] >= self.calendar.start}
        return Plan(fits=fits, keys={name: fingerprint([fit.key for fit in each]) for name, each in fits.items()})

    def _fits(self, name: str) -> list[Fit]:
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
        settings = fingerprint(
            code_fingerprint("pipeline.forecast.stored", *model.modules),
            [name, self.config.seed, self.config.regions, self.config.hindcast.min_years, self.calendar.since],
            [model.model_dump(exclude=_NOT_FITTED), pretrained and self.weights.key("model", name)],
            [predictor_signature(self.config, each) for each in offered],
        )
        fits = [
            self._fit(name, settings, year, list(used), starts, pretrained) for (year, used), starts in groups.items()
        ]
        return sorted(fits, key=lambda fit: fit.starts[-1])

    def _fit(self, name: str, settings: str, year: int, used: list[str], starts: list[int], pretrained: bool) -> Fit:
        fold, kind = self.calendar.fold_of(12 * year), self.config.models[name].anomaly
        read = used + list(filter(None, [pretrained and forecast_modes(self.config, name)]))

        def data_before(month: int) -> list[str]:
            rows = int(month - self.calendar.months[0])
            return [self._targets_hash(kind, fold, rows), *(self._rows_hash(each, fold, rows) for each in read)]

        key = fingerprint(settings, year, used, data_before(12 * year))
        forecast_key = fingerprint(key, starts, data_before(starts[-1] + 1))
        return Fit(
            model=name,
            year=year,
            fold=fold,
            pretrained=pretrained,
            predictors=used,
            starts=starts,
            key=key,
            forecast_key=forecast_key,
        )

    def _hash_rows(self, name: str, fold: int, rows: int) -> str:
        return array_fingerprint(self.inputs.values(name, fold)[..., :rows, :], self.inputs.predictor(name).age[:rows])

    def _hash_targets(self, kind: str, fold: int, rows: int) -> str:
        """Hash the first `rows` monthly anomalies and their normals, which determine the seasonal targets."""
        targets = [self.inputs.target(kind, fold, region) for region in self.config.regions]
        return array_fingerprint(np.array([[each.monthly[:rows], each.normal[:rows, 0]] for each in targets]))
