"""Which files each stage between the clean fields and the fits makes. The rules and the steps both read this."""

from pathlib import Path
from typing import NamedTuple

from pipeline.config import layout
from pipeline.config.base import Box
from pipeline.config.predictors import IndexPredictor, ModePredictor, SlowPredictor
from pipeline.config.settings import Config

_YEARS = IndexPredictor.model_fields["years"].default


class Normal(NamedTuple):
    """What is subtracted to make an anomaly: a predictor's ``anomaly`` and ``years``."""

    kind: str = "running"
    years: int = _YEARS

    @property
    def name(self) -> str:
        """Such as ``running`` or ``running_10y``."""
        return self.kind if self.years == _YEARS else f"{self.kind}_{self.years}y"

    @property
    def by_fold(self) -> bool:
        """Whether the normal is computed once for each fold. The other kinds use each month's own past."""
        return self.kind in ("base", "detrended")


class AnomalyField(NamedTuple):
    """One field's anomalies of one kind."""

    field: str
    normal: Normal = Normal()
    pseudo_stress: bool = False
    cut_for: str | None = None
    """A predictor's name, if only the cells that it reads are kept. This is done for anomalies that are stored once for
    each fold, where the whole field would be large."""

    @property
    def name(self) -> str:
        """Such as ``sst`` or ``heat_running_10y``."""
        normal = "" if self.normal == Normal() else self.normal.name
        stress = "stress" if self.pseudo_stress else ""
        return "_".join(filter(None, [self.field, stress, normal, self.cut_for]))


def fields_read(config: Config, name: str) -> list[AnomalyField]:
    """List the anomalies that an index over a box, or a set of modes, is made from."""
    predictor = config.predictors[name]
    assert isinstance(predictor, IndexPredictor | ModePredictor)
    normal = Normal(predictor.anomaly, predictor.years)
    stress = getattr(predictor, "pseudo_stress", False)
    cut_for = name if normal.by_fold else None
    return [AnomalyField(field, normal, stress and field == "wind", cut_for) for field in config.fields_of(name)]


def estimators(config: Config) -> list[str]:
    """List the SST predictors that are used to estimate the missing months of other fields."""
    return [name for name in config.hindcast.estimate_from if name in config.predictors and config.reads_only_sst(name)]


class Stages:
    """The names of the files in each stage's folder, for the models whose fields are not ``null``.

    If a model is named as the `only` one, they are the files that it needs.
    """

    def __init__(self, config: Config, only: str | None = None) -> None:
        def has_fields(name: str) -> bool:
            return set(config.fields_of(name)) <= set(config.sources)

        names = [only] if only else config.models
        self.models = [name for name in names if all(map(has_fields, config.models[name].predictors))]
        models = [config.models[name] for name in self.models]
        read = [name for model in models for name in model.predictors + model.optional if has_fields(name)]
        read += [] if all(map(config.reads_only_sst, read)) else estimators(config)
        wanted = {part for name in read for part in config.parts_of(name)}
        used = {name: predictor for name, predictor in config.predictors.items() if name in wanted}
        indices = {name: each for name, each in used.items() if isinstance(each, IndexPredictor) and not each.through}

        self.predictors = list(used)
        self.indices = list(indices)
        self.modes = [name for name, each in used.items() if isinstance(each, ModePredictor)]
        self.slow = [name for name, each in used.items() if isinstance(each, SlowPredictor)]
        gridded = [name for name, each in indices.items() if each.box] + self.modes
        fields = [*map(AnomalyField, config.sources), *(each for name in gridded for each in fields_read(config, name))]
        self.anomalies = {each.name: each for each in fields}
        self.boxes: dict[str, list[Box]] = {field: [] for field in config.sources}
        for name in gridded:
            for field in config.fields_of(name):
                self.boxes[field] += filter(None, (getattr(used[name], key, None) for key in ("box", "minus")))
        normals = [Normal(), *(Normal(model.anomaly) for model in models)]
        normals += [Normal(each.anomaly, each.years) for each in indices.values() if not each.box]
        self.regions = {each.name: each for each in normals}

    def named(self, *stages: str) -> dict[str, list[Path]]:
        """List the files in some folders under ``work``, by stage, as a rule's inputs or outputs."""
        names = {
            "anomalies": list(self.anomalies),
            "regions": list(self.regions),
            "smoothed": self.modes,
            "indices": self.indices,
            "eeofs": self.modes,
            "slow_features": self.slow,
            "predictors": self.predictors,
        }
        return {stage: [layout.staged(stage, name) for name in names[stage]] for stage in stages}
