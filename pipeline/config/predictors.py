"""The config's ``regions`` and ``predictors``: what is forecast, and from what."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from pipeline.config.base import TROPICS, TROPICS_NAME, Box, Section

FieldName = Literal["sst", "slp", "wind", "heat"]
# A `recent` anomaly needs this many earlier months.
RECENT_MONTHS = 48
# What stands between the name of a region and the number of a box that it subtracts.
MINUS = ".minus."


def _as_window(lag: Any) -> Any:
    return (lag, lag) if isinstance(lag, int) else lag


def _check_window(window: tuple[int, int]) -> tuple[int, int]:
    if not window[0] <= window[1] <= 60:
        raise ValueError(f"{list(window)} is no range of lags; put the smaller first, and stay within 60 months")
    return window


def _as_list(boxes: Any) -> Any:
    if boxes is None:
        return []
    return boxes if isinstance(boxes, list | tuple) else [boxes]


def _edges(box: Box) -> tuple[float, ...]:
    return box.south, box.north, box.west % 360, box.width


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 60 or re.search(r"[\x00-\x1f]", name):
        raise ValueError(f"{name!r} is no name; use one line of at most 60 characters")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
Window = Annotated[tuple[NonNegativeInt, NonNegativeInt], BeforeValidator(_as_window), AfterValidator(_check_window)]


class Region(Box):
    """A box whose sea surface temperature is forecast, or its difference from other boxes."""

    relative: bool = False
    """Subtract the mean of 20°S-20°N and restore the variance, as NOAA CPC's relative index does."""
    minus: Annotated[list[Box], BeforeValidator(_as_list)] = []
    """A box whose mean is subtracted, or a list of boxes, the mean of whose means is."""
    threshold: PositiveFloat | None = None
    """The anomaly in °C at which a phase begins, in place of `outlook.threshold`."""

    @model_validator(mode="after")
    def _check_difference(self) -> Self:
        if self.minus and self.relative:
            raise ValueError("`relative` subtracts the tropics, and `minus` other boxes; keep one of the two")
        if any(_edges(box) == _edges(self) for box in self.minus):
            raise ValueError("`minus` holds the region's own box; subtract another")
        return self

    @property
    def definition(self) -> dict[str, Any]:
        """The keys that its series depends on, as stored weights record them."""
        return self.model_dump(mode="json", exclude={"threshold"} if self.minus else {"threshold", "minus"})

    def subtracted(self, name: str) -> dict[str, Box]:
        """Return the boxes whose mean the region with some `name` subtracts, as `Config.sst_boxes` names them."""
        if self.relative:
            return {TROPICS_NAME: TROPICS}
        return {f"{name}{MINUS}{place}": box for place, box in enumerate(self.minus)}


class Labelled(Section):
    """An entry of the config that has a name for readers."""

    label: Name | None = None
    """The name in figures, tables and notices. By default it is the entry's key, with spaces for underscores."""


class _FromField(Labelled):
    anomaly: Literal["running", "base", "detrended", "recent"] = "running"
    """The climatology that is subtracted. `running`: the annual cycle of all earlier years, shifted to the mean level
    of the last 30. `base`: the annual cycle of the 30 years before the fold. `detrended`: the annual cycle and a linear
    trend. `recent`: the same month's mean over the previous four years."""
    years: int = Field(default=30, ge=2)
    """The years of a `running` or `base` anomaly, in place of 30."""
    smooth: list[PositiveFloat] = Field(default=[1], min_length=1, max_length=24)
    """Weights of a trailing filter in time, oldest first, such as `[1, 2, 1]`."""

    @property
    def reach(self) -> int:
        """The number of earlier months that one value needs."""
        lags = [lag if isinstance(lag, int) else lag[1] for lag in getattr(self, "lags", [0])]
        return RECENT_MONTHS * (self.anomaly == "recent") + len(self.smooth) - 1 + max(lags)


class IndexPredictor(_FromField):
    """The mean of a field over a box."""

    kind: Literal["index"]
    """`index`."""
    field: FieldName = "sst"
    """The field; `wind` stands for its eastward part."""
    beyond_sst: bool = False
    """Of a field other than SST, keep only the part of each amplitude that `hindcast.estimate_from` does not explain.
    A model that reads SST knows the rest already."""
    box: Box | None = None
    """The box. Without one, the SST of whichever region is being forecast."""
    minus: Box | None = None
    """A second box, whose mean is subtracted."""
    through: str | None = None
    """The name of an `eof` predictor of SST. The index is then the box mean, in °C, of the SST as rebuilt from those
    EOFs, and uses their kind of anomaly. A pretrained model can learn from an index in the simulations only if it is
    given this way."""
    absolute: bool = False
    """Take the anomaly's absolute value, which lets a linear learner respond differently to El Niño and La Niña."""
    lags: list[Window] = Field(default=[(0, 0)], min_length=1)
    """One input for each lag in months; `[4, 9]` in place of a lag gives the mean of lags 4 to 9."""


class _Modes(_FromField):
    fields: list[FieldName] = Field(default=["sst"], min_length=1)
    """The fields to analyse together, each scaled to the same total variance."""
    box: Box = Box(south=-30, north=30)
    """The area to analyse."""
    grid: tuple[PositiveFloat, PositiveFloat] = (4, 10)
    """The steps in latitude and longitude to coarsen to, in degrees."""
    smooth_space: bool = True
    """Apply a 1-2-1 filter in longitude and latitude."""
    pseudo_stress: bool = False
    """Multiply the wind by its speed first."""
    eastward: bool = False
    """Of the wind, analyse only the eastward part."""
    beyond_sst: bool = False
    """Of a field other than SST, keep only the part of each amplitude that `hindcast.estimate_from` does not explain.
    A model that reads SST knows the rest already."""
    modes: PositiveInt | Annotated[list[PositiveInt], Field(min_length=1)] = 7
    """How many leading modes, or a list of which."""
    whiten: float = Field(default=0, ge=0, le=1)
    """How far the modes are scaled toward equal variance. At 0 they keep their relative sizes, so a learner's penalty
    shrinks the weak modes most. At 1 each has a variance of 1."""
    pretrained: bool = False
    """Take the patterns from the pretrained weights, if those were made with the same settings."""

    @property
    def numbers(self) -> list[int]:
        """The modes that are kept, counted from 1."""
        return list(range(1, self.modes + 1)) if isinstance(self.modes, int) else list(dict.fromkeys(self.modes))


class EofPredictor(_Modes):
    """Amplitudes of empirical orthogonal functions."""

    kind: Literal["eof"]
    """`eof`."""
    lags: list[Window] = Field(default=[(0, 0)], min_length=1)
    """One input for each mode and lag, as for an index."""


class EeofPredictor(_Modes):
    """Amplitudes of extended EOFs, whose patterns span several lags."""

    kind: Literal["eeof"]
    """`eeof`."""
    lags: list[Annotated[int, Field(ge=0, le=60)]] = Field(default=[0, 3, 6, 9], min_length=1)
    """The lags that are stacked, in months."""


class SlowPredictor(Labelled):
    """Slow features of other predictors."""

    kind: Literal["slow"]
    """`slow`."""
    of: list[str] = Field(min_length=1)
    """The predictors to analyse."""
    leading: PositiveInt | None = None
    """Use only this many leading columns of each predictor in `of`, such as its first modes."""
    features: PositiveInt = 1
    """How many of the slowest features."""
    embedding: int = Field(default=3, ge=1, le=24)
    """How many values of each series a feature reads: the present one, and earlier ones `delay` months apart."""
    delay: int = Field(default=1, ge=1, le=12)
    """Months between those values."""
    degree: int = Field(default=2, ge=1, le=3)
    """The degree of the polynomials, in those values, among which the slowest are sought."""
    pretrained: bool = False
    """Take the features' weights from the pretrained weights, if those were made with the same settings."""

    @property
    def reach(self) -> int:
        """The number of earlier months that one value needs, beyond what the predictors in `of` need."""
        return (self.embedding - 1) * self.delay


class CyclePredictor(Labelled):
    """The sine and cosine of the start month."""

    kind: Literal["annual_cycle"]
    """`annual_cycle`."""
    reach: ClassVar[int] = 0


ModePredictor = EofPredictor | EeofPredictor
Predictor = Annotated[
    IndexPredictor | EofPredictor | EeofPredictor | SlowPredictor | CyclePredictor, Field(discriminator="kind")
]
