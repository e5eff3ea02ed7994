"""The config's ``models``, ``hindcast`` and ``outlook``."""

from typing import Any, Literal

from pydantic import Field, JsonValue, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator

from pipeline.config.base import Month, Section, suggestion
from pipeline.config.predictors import Labelled

LEARNERS = {
    "persistence": "pipeline.learners.baselines.Persistence",
    "climatology": "pipeline.learners.baselines.Climatology",
    "ridge": "pipeline.learners.linear.SeasonalRidge",
    "lim": "pipeline.learners.lim.LinearInverseModel",
    "polynomial": "pipeline.learners.polynomial.Polynomial",
    "network": "pipeline.learners.network.NetworkEnsemble",
    "gp": "pipeline.learners.gp.GeneticProgramming",
}

IMPORT_PATHS = (
    "A learner of your own is named by its import path, MODULE.CLASS, as text: `sklearn.svm.SVR`, or `mine.Mine` for "
    "the class Mine in a file mine.py. Each fit imports it in a process of its own, so install the module, or put its "
    "file in the run's directory. Give the class's arguments under `options`"
)
PRUNED = "pipeline.learners.pruned.Pruned"
CORRECTED = "pipeline.learners.residual.Corrected"
# The options that pretraining takes, for each learner that can be pretrained, and their defaults. The sizes and
# penalties were chosen on held-out climate models, and on starts of 1961-2001.
PRETRAINING: dict[str, dict[str, float]] = {
    "ridge": {"alpha": 100.0, "seasonal_alpha": 100.0},
    "network": {"hidden": 8, "linear": 12, "members": 8, "hidden_decay": 300.0, "output_decay": 150.0},
    "gp": {"population": 200, "generations": 30},
}
_PRETRAINING_ONLY = {"linear"}


class Residual(Section):
    """A seasonal ridge regression that is fitted first, so that the learner has only its errors to learn."""

    ridge: dict[str, JsonValue] = {}
    """Arguments of `SeasonalRidge`."""
    share: float = Field(default=0.5, ge=0, le=1)
    """The share of the learner's correction that is applied."""
    years: PositiveInt | None = None
    """The learner reads only this many of the latest training years."""


class Model(Labelled):
    """A learner and its predictors."""

    learner: str
    """`persistence`, `climatology`, `ridge`, `lim`, `polynomial`, `network`, `gp`, or the import path of any
    scikit-learn regressor, such as `sklearn.svm.SVR`."""
    options: dict[str, JsonValue] = {}
    """Arguments of the learner's class. Pretraining takes `hidden`, `linear` (neurons without a tanh), `members`,
    `hidden_decay` (300) and `output_decay` (150) for a `network`; `population` (200) and `generations` (30) for a `gp`;
    and `alpha` and `seasonal_alpha` (100) for a `ridge`."""
    fallback: dict[str, JsonValue] = {}
    """Further arguments of the learner's class, for when a `pretrained` model has to learn from observations alone.
    `options` override them."""
    predictors: list[str] = Field(min_length=1)
    """The predictors that the model needs. If one is missing, the model is left out."""
    optional: list[str] = []
    """Predictors that are used where their fields and boxes are present."""
    pretrained: bool = False
    """Begin from what a `ridge`, `network` or `gp` of this name learned on simulations, and adapt it to observations.
    If the weights were made with other settings, the model learns from observations alone, and a notice says so."""
    anomaly: Literal["running", "base", "detrended"] = "running"
    """The kind of anomaly that the learner forecasts; see a predictor's `anomaly`. The climatology is added back to
    the forecast."""
    since: PositiveInt | None = None
    """The first year of this model's training data, if later than `hindcast.since`. A fit ignores it if it would leave
    fewer than `hindcast.min_years` years."""
    half_life: PositiveFloat | None = None
    """Years over which a training pair's weight halves; the learner must take `sample_weight`."""
    yearly: bool = False
    """Refit every January, not only at each fold."""
    residual: Residual | None = None
    """Fit a seasonal ridge regression first, and let the learner correct its errors."""
    prune: bool = False
    """Choose the important inputs on the training years, and fit again on those."""
    analyse: bool = False
    """Include the model in `pruning.nc` and `nonlinearity.nc`."""
    weight: NonNegativeFloat = 0
    """The model's weight in the outlook before any errors are known, relative to the others'. A `pretrained` model that
    has to learn from observations alone begins with a tenth of it."""

    @field_validator("learner", mode="before")
    @classmethod
    def _check_learner(cls, learner: Any) -> str:
        learner = str(learner)
        if learner.startswith("__main__."):
            raise ValueError(f"{learner} cannot be imported, since it is in a script or a notebook. {IMPORT_PATHS}")
        if learner not in LEARNERS and not ("." in learner and all(map(str.isidentifier, learner.split(".")))):
            hint = suggestion(learner, list(LEARNERS))
            raise ValueError(f"unknown learner '{learner}'; {hint}\n  {IMPORT_PATHS}")
        return learner

    @property
    def is_baseline(self) -> bool:
        """Whether the model has nothing to learn."""
        return self.learner in ("persistence", "climatology") and not (self.residual or self.prune)

    @property
    def may_be_formula(self) -> bool:
        """Whether the learner is `gp`, or a class that is named by its path and so could be one."""
        return self.learner == "gp" or self.learner not in LEARNERS

    @property
    def import_path(self) -> str:
        """The learner's module and class."""
        return LEARNERS.get(self.learner, self.learner)

    @property
    def module(self) -> str:
        """The learner's module."""
        return self.import_path.rpartition(".")[0]

    @property
    def modules(self) -> list[str]:
        """The modules that a fit of this model may load by their names, and so the code that is its own."""
        paths = [self.import_path]
        if self.prune:
            paths.append(PRUNED)
        if self.residual:
            paths += [CORRECTED, LEARNERS["ridge"]]
        return [path.rpartition(".")[0] for path in paths]

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of the learner's class, for learning from observations alone."""
        given = self.fallback | self.options
        if self.pretrained:
            return {key: value for key, value in given.items() if key not in _PRETRAINING_ONLY}
        return given

    @property
    def pretraining(self) -> dict[str, Any]:
        """Every option that pretraining takes, with its value."""
        return {key: self.options.get(key, default) for key, default in PRETRAINING.get(self.learner, {}).items()}

    @property
    def unused_options(self) -> dict[str, Any]:
        """The options that pretraining does not take. One that only repeats `fallback` asks for nothing."""
        others = {key: value for key, value in self.options.items() if key not in self.pretraining}
        return {key: value for key, value in others.items() if (key, value) not in self.fallback.items()}


class Hindcast(Section):
    """Which months are forecast, and from which years the models learn."""

    start: Month = "1996-01"
    """The first start month that is scored, or the first that the record allows if that is later."""
    since: int = Field(default=1870, ge=1, le=9999)
    """The first year that models learn from. It is ignored if the record ends before it."""
    fold_years: int = Field(default=5, ge=1, le=30)
    """Years from one fold to the next. One fold begins in January 2001."""
    min_years: int = Field(default=10, ge=5)
    """The years of data that a field needs before a fold, to be used in that fold."""
    max_lag: int = Field(default=2, ge=0, le=12)
    """The most months that a field may lag SST and still be used. A field's `latency` counts toward them."""
    estimate_from: list[str] = ["nino34", "sst_eof"]
    """The SST predictors from which another field's predictors are estimated, in the months that lack the field."""


class Outlook(Section):
    """How the models are combined."""

    warm_up_years: int = Field(default=20, ge=0)
    """Years of forecasts before `hindcast.start`, whose errors give the first weights and spread."""
    prior_years: PositiveFloat = 20
    """How firmly the outlook's weights are held to each model's `weight`: those priors count as much as this many years
    of observed errors from lead 10 on, and as fewer at shorter leads."""
    threshold: PositiveFloat = 0.5
    """The anomaly, in °C, from which a season counts as El Niño or La Niña."""
    headline: str | None = None
    """The region that leads the report and the summary. By default it is `nino34_relative`, which is NOAA CPC's
    RONI, or `nino34` if that region is removed."""
