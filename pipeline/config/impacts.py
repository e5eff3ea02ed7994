"""The config's ``impacts``: the targets, such as rainfall, for which the outlook's meaning is worked out."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline.config.base import Box, check_path, suggestion
from pipeline.config.data import FieldSource
from pipeline.config.fingerprint import folder_name
from pipeline.config.predictors import Labelled

# The providers of targets, the default first. Each goes by its own name, so entries that share one share its download.
TARGET_SOURCES = ("precl", "gpcp")
# The entry that a live run has unless it is removed.
DEFAULT_IMPACTS = {"rainfall": {"source": TARGET_SOURCES[0]}}


def _as_text(value: Any) -> Any:
    """Take a number for the text that spells it, since YAML reads ``column: 2`` as a number."""
    return str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Text = Annotated[str, BeforeValidator(_as_text)]
_Texts = Annotated[list[_Text], BeforeValidator(_as_list)]


class Impact(Labelled):
    """A target: a monthly field or series, from a provider or from local files. A path wins over a source."""

    source: str | None = None
    """`precl` for NOAA's PREC/L rainfall over land, or `gpcp` for GPCP's rainfall over land and sea."""
    path: str | list[str] | None = None
    """The files of a field, as under `data`, or of a series, as `ninocast series` reads it."""
    quantity: Literal["rain", "temperature", "other"] | None = None
    """What the target is. It chooses the words and colours, and how readily a trend is believed. By default it is
    guessed from the names of the variable and the entry."""
    regions: _Texts = []
    """Regions of the run to which the target responds, beside the headline."""
    variable: _Text | None = None
    """The variable's name, where the files hold several."""
    units: _Text | None = None
    """The units to show. They change no chance."""
    shift_months: int | None = Field(default=None, ge=-120_000, le=120_000)
    """Months to add to every date."""
    box: Box | None = None
    """Of a field: the area to keep. By default it is the whole grid."""
    select: dict[str, float | str] | None = None
    """Of a field: the one value to read along a dimension of levels or members."""
    column: _Text | None = None
    """Of a series: its name or number, where the file holds several."""
    time: _Text | None = None
    """Of a series: the column that dates the rows."""
    missing: _Texts = []
    """Of a series: the codes that mark a gap, in place of -999 and the like."""
    decimal: Literal["point", "comma"] | None = None
    """Of a series: the decimal mark."""
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    """Of a series: the order of day, month and year."""
    first_year: int | None = Field(default=None, ge=0, le=9999)
    """Of a series: the year of the earliest date, where years have two digits."""
    encoding: str | None = None
    """Of a series: the code page of a file that is not Unicode."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_text(cls, values: Any) -> Any:
        if isinstance(values, str):
            raise ValueError(f"write {{source: {values}}} for a provider, or {{path: {values}}} for local files")
        return values

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.path is None and self.source is None:
            raise ValueError("give a source or a path")
        if self.source not in (None, *TARGET_SOURCES):
            raise ValueError(f"unknown source '{self.source}'; {suggestion(str(self.source), list(TARGET_SOURCES))}")
        check_path(self.path)
        return self

    @property
    def files(self) -> FieldSource:
        """Where the files are and how they are read, in the form that the readers take."""
        shared = self.model_dump(include=set(FieldSource.model_fields), exclude={"variable"})
        column = self.column or self.variable
        return FieldSource(**shared, variable=[column] if column else None)

    @property
    def provider(self) -> str | None:
        """The source that is asked, or None for local files."""
        return self.source if self.path is None else None


def file_stem(name: str) -> str:
    """Return what an entry's files are called: its name, if that is safe in a path and a command."""
    return name if re.fullmatch(r"\w[\w-]*", name, re.ASCII) else folder_name(name)


def check_impacts(impacts: dict[str, Impact], regions: list[str]) -> None:
    """Refuse an unknown region, and two names that some file systems would take for one."""
    stems: dict[str, str] = {}
    for name, impact in impacts.items():
        for region in impact.regions:
            if region not in regions:
                raise ValueError(f"impacts.{name}.regions: unknown region '{region}'; {suggestion(region, regions)}")
        stem = file_stem(name).lower()
        if stem in stems:
            raise ValueError(f"impacts: '{stems[stem]}' and '{name}' differ only in their capitals; rename one")
        stems[stem] = name
