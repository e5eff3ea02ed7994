"""The whole config."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.config.base import TROPICS, TROPICS_NAME, Box, Month, Section, Years, suggestion
from pipeline.config.data import Data, FieldSource
from pipeline.config.download import Download
from pipeline.config.impacts import Impact, check_impacts
from pipeline.config.models import Hindcast, Model, Outlook
from pipeline.config.outside import Outside, check_outside
from pipeline.config.papers.de_falco import Settings as DeFalco
from pipeline.config.papers.kaboudan import Settings as Kaboudan
from pipeline.config.papers.tang import Settings as Tang
from pipeline.config.papers.tangang import Settings as Tangang
from pipeline.config.papers.wang_chen import Settings as WangChen
from pipeline.config.predictors import (
    CyclePredictor,
    EofPredictor,
    IndexPredictor,
    Labelled,
    Name,
    Predictor,
    Region,
    SlowPredictor,
)
from pipeline.config.simulations import Simulations
from pipeline.regions import defines_enso
from pipeline.text import listed

FIELDS = tuple(Data.model_fields)
FIELD_LABELS = {"sst": "SST", "slp": "sea-level pressure", "wind": "wind", "heat": "ocean heat"}
OUTLOOK = "outlook"
# The keys that a forecast depends on.
FORECAST_KEYS = (
    "data",
    "until",
    "base_period",
    "seed",
    "hindcast",
    "outlook",
    "regions",
    "predictors",
    "models",
    "grid",
    "weights",
)


def _labels(entries: Mapping[str, Labelled]) -> dict[str, str]:
    return {name: entry.label or name.replace("_", " ") for name, entry in entries.items()}


def field_names(*fields: str) -> str:
    """Name some fields in plain words, as in "sea-level pressure and wind"."""
    return listed([FIELD_LABELS[field] for field in FIELDS if field in fields])


class Grid(Section):
    """How fields are read."""

    domain: Box = Box(south=-45, north=45)
    """The area that predictors may use. Regions may lie outside it."""
    step: float = Field(default=2, gt=0, le=10)
    """The spacing that finer fields are coarsened to, in degrees. Regions are averaged before that."""
    scheduler: str | None = None
    """The address of a `dask.distributed` scheduler that reads and coarsens the fields."""


class Official(Section):
    """The official outlook that is shown beside ours."""

    source: Literal["cpc"] = "cpc"
    """Who issues it: `cpc` is NOAA's Climate Prediction Center."""


class Papers(Section):
    """The settings of each paper's experiments."""

    tangang: Tangang = Tangang()
    """Tangang et al. (1998)."""
    tang: Tang = Tang()
    """Tang et al. (1997)."""
    de_falco: DeFalco = DeFalco()
    """De Falco et al. (2006)."""
    kaboudan: Kaboudan = Kaboudan()
    """Kaboudan."""
    wang_chen: WangChen = WangChen()
    """Wang and Chen (2015)."""


class Config(Section):
    """Everything that a run depends on."""

    data: Data = Data()
    """Where each field comes from."""
    until: Month | None = None
    """Act as if nothing later than this month existed."""
    base_period: Years | None = None
    """The first and last year against which every anomaly, phase and chance is given, such as `[1991, 2020]`.
    By default it is the 30 years before each start's fold. It shifts the results, and sets the thirds of `impacts`.
    No model's fit depends on it."""
    seed: int = Field(default=0, ge=0)
    """The seed of every random choice."""
    hindcast: Hindcast = Hindcast()
    """Which months are forecast."""
    outlook: Outlook = Outlook()
    """How the models are combined."""
    regions: dict[Name, Region]
    """The regions to forecast, by name; `null` removes a default one, other than `nino34`."""
    predictors: dict[Name, Predictor]
    """The predictors, by name. Each has a `kind`: `index`, `eof`, `eeof`, `slow`, or `annual_cycle`, whose only
    other key is `label`."""
    models: dict[Name, Model]
    """The models, by name; `null` removes a default one."""
    weights: str | None = Field(default=None, min_length=1)
    """A folder that `snakemake pretrain` wrote, to use in place of the weights that come with ninocast."""
    simulations: Simulations = Simulations()
    """What `snakemake pretrain` learns from."""
    official: Official | None = None
    """`{source: cpc}` fetches NOAA CPC's outlook and compares it with ours, and `null` does not. Without this key it
    is fetched only if SST comes from `ersst` at the default `download.psl_url`, and `until` is unset."""
    outside: dict[Name, Outside] = {}
    """Others' forecasts, by name, which are shown and scored beside the outlook and never change it. If SST comes from
    `ersst` at the default `download.psl_url`, and `until` is unset, there is also `nmme: {source: nmme}`. Only
    `outside: null` or `outside: {nmme: null}` removes that."""
    impacts: dict[Name, Impact] = {}
    """The targets, by name, for which the chances of a low, a normal and a high season are given. If SST comes from
    `ersst` at the default `download.psl_url`, and `until` is unset, there is also `rainfall: {source: precl}`. Only
    `impacts: null` or `impacts: {rainfall: null}` removes that."""
    download: Download = Download()
    """How providers are reached."""
    grid: Grid = Grid()
    """How fields are read."""
    papers: Papers = Papers()
    """The papers' experiments."""

    @field_validator("regions", "predictors", "models", "outside", "impacts", mode="before")
    @classmethod
    def _drop_removed(cls, entries: Any) -> Any:
        if not isinstance(entries, dict):
            raise ValueError("give entries by name, and `name: null` to remove one")
        return {str(name): entry for name, entry in entries.items() if entry is not None}

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if "nino34" not in self.regions or self.regions["nino34"].relative:
            raise ValueError("regions.nino34 is the source of the ONI; keep it, and not relative")
        for name, region in self.regions.items():
            if region.minus and defines_enso(name):
                raise ValueError(f"regions.{name} is an index of El Niño; give a region with `minus` another name")
        if TROPICS_NAME in self.regions or OUTLOOK in self.models:
            raise ValueError(f"a region '{TROPICS_NAME}' or a model '{OUTLOOK}' is built in; choose another name")
        if self.data.sst.latency:
            raise ValueError("data.sst.latency: a latency is counted from the newest month of SST; remove it")
        if not self.models:
            raise ValueError("models is empty; keep at least one")
        if (headline := self.headline) not in self.regions:
            raise ValueError(
                f"outlook.headline: unknown region '{headline}'; {suggestion(headline, list(self.regions))}"
            )
        check_outside(self.outside)
        check_impacts(self.impacts, list(self.regions))
        for name, model in self.models.items():
            self._check_known(f"models.{name}", model.predictors + model.optional)
        for name, predictor in self.predictors.items():
            self._check_predictor(f"predictors.{name}", predictor)
        # Only a list that the user gave is checked, since a config may remove a predictor that the default list names.
        if self.hindcast.estimate_from != Hindcast().estimate_from:
            self._check_known("hindcast.estimate_from", self.hindcast.estimate_from)
        return self

    def _check_known(self, owner: str, names: list[str]) -> None:
        for name in names:
            if name not in self.predictors:
                raise ValueError(f"{owner}: unknown predictor '{name}'; {suggestion(name, list(self.predictors))}")

    def _check_predictor(self, owner: str, predictor: Predictor) -> None:
        if isinstance(predictor, SlowPredictor):
            self._check_known(owner, predictor.of)
            if any(isinstance(self.predictors[name], SlowPredictor | CyclePredictor) for name in predictor.of):
                raise ValueError(f"{owner}: slow features are made of indices, EOFs or EEOFs; list only those")
        if (
            isinstance(predictor, IndexPredictor)
            and not predictor.box
            and (predictor.field != "sst" or predictor.minus)
        ):
            raise ValueError(f"{owner}: give it a box")
        if isinstance(predictor, IndexPredictor) and predictor.through:
            self._check_known(owner, [predictor.through])
            modes = self.predictors[predictor.through]
            if not (isinstance(modes, EofPredictor) and modes.fields == [predictor.field] == ["sst"] and predictor.box):
                raise ValueError(f"{owner}: `through` takes a box of SST, and names an `eof` of SST alone; mend either")

    @property
    def sources(self) -> dict[str, FieldSource]:
        """The fields that are not `null`."""
        return {field: source for field, source in vars(self.data).items() if source is not None}

    @property
    def target_sources(self) -> list[str]:
        """The providers that the `impacts` ask."""
        return list(dict.fromkeys(impact.provider for impact in self.impacts.values() if impact.provider))

    @property
    def sst_boxes(self) -> dict[str, Box]:
        """Every box whose mean SST the regions need, by name."""
        boxes: dict[str, Box] = {**self.regions, TROPICS_NAME: TROPICS}
        for name, region in self.regions.items():
            boxes |= region.subtracted(name)
        return boxes

    @property
    def own_indices(self) -> list[str]:
        """The regions that are a user's own index: their phases are positive and negative, and have no strengths."""
        marked = [name for name, region in self.regions.items() if region.minus or region.threshold]
        return [name for name in marked if not defines_enso(name)]

    @property
    def asks_nmme(self) -> bool:
        """Whether an entry of `outside` is fetched from NOAA CPC."""
        return any(entry.path is None for entry in self.outside.values())

    @property
    def headline(self) -> str:
        """The region that leads the report and the summary."""
        return self.outlook.headline or ("nino34_relative" if "nino34_relative" in self.regions else "nino34")

    @property
    def model_labels(self) -> dict[str, str]:
        """What readers call each model, and the outlook."""
        return _labels(self.models) | {OUTLOOK: "Outlook"}

    @property
    def predictor_labels(self) -> dict[str, str]:
        """What readers call each predictor."""
        return _labels(self.predictors)

    def part(self, *keys: str) -> dict[str, Any]:
        """Return some of the top-level keys, as JSON values."""
        return self.model_dump(mode="json", include=set(keys))

    def parts_of(self, name: str) -> list[str]:
        """List a predictor and, after it, all those that it is made of."""
        predictor = self.predictors[name]
        through = getattr(predictor, "through", None)
        direct = [through] if through else getattr(predictor, "of", [])
        return list(dict.fromkeys([name, *(part for each in direct for part in self.parts_of(each))]))

    def fields_of(self, name: str) -> list[str]:
        """List the fields that a predictor reads."""
        parts = [self.predictors[part] for part in self.parts_of(name)]
        read = [[part.field] if isinstance(part, IndexPredictor) else getattr(part, "fields", []) for part in parts]
        return [field for field in FIELDS if any(field in fields for fields in read)]

    def reads_only_sst(self, name: str) -> bool:
        """Tell whether a predictor needs no field but SST."""
        return set(self.fields_of(name)) <= {"sst"}

    def latency_of(self, name: str) -> int:
        """Return the months by which a predictor trails the start: the largest latency among its fields."""
        return max((self.sources[field].months_late for field in self.fields_of(name)), default=0)

    def grace_of(self, name: str) -> int:
        """Return the months by which a predictor's fields may be later than their latency, and still be used."""
        return max(self.hindcast.max_lag - self.latency_of(name), 0)
