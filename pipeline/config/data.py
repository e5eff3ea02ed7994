"""The config's ``data``: where each field comes from."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.config.base import Section, check_path, path_patterns, suggestion

# The sources that offer each field, its default first.
SOURCES = {
    "sst": ["ersst", "ersst_ncei", "sample"],
    "slp": ["core", "era5", "ncep_r1"],
    "wind": ["core", "era5", "ncep_r1", "godas_stress", "sample"],
    "heat": ["godas", "pmel"],
}
# The months by which a provider trails SST in the first days of a month, when the newest SST appears.
_LATENCIES = {"godas": 1, "godas_stress": 1, "pmel": 1}


class FieldSource(Section):
    """A provider or local files. A path wins over a source."""

    source: str | None = None
    """The name of a provider, or `sample`."""
    path: str | list[str] | None = None
    """Local files: a name, a directory or a pattern such as `archive/slp*.nc`, or a list of those. A field other
    than SST may be a single index, in any file that `ninocast series` reads."""
    variable: str | list[str] | None = None
    """The variable's name, where the files hold several; for wind, the names of u and v. Of a single index, its
    column."""
    units: str | None = None
    """The units of the values, where the files' own label is absent or wrong."""
    select: dict[str, float | str] | None = None
    """The one value to read along a dimension of levels, ensemble members or leads, such as `{level: 850}`."""
    shift_months: int | None = Field(default=None, ge=-120_000, le=120_000)
    """Months to add to every date. Give -1 for files without time bounds that stamp each mean with the end of its
    month, as CESM does, or 0 to confirm that the stamps are right."""
    latency: int | None = Field(default=None, ge=0, le=12)
    """The months by which the field trails SST when a forecast is issued. Every start, past or live, reads the field
    only up to that many months before. By default 1 for `godas`, `godas_stress` and `pmel`, and otherwise 0."""
    check: bool = True
    """Leave out months that cannot be true, and refuse a record with a step. `false` keeps them, with a warning."""
    missing: list[float | str] = []
    """Of a single index: the codes that mark a gap, in place of -999 and the like."""
    decimal: Literal["point", "comma"] | None = None
    """Of a single index: the decimal mark, where the file leaves it open."""
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    """Of a single index: the order of day, month and year, where the file leaves it open."""
    encoding: str | None = None
    """Of a single index: the code page of a file that is not Unicode."""
    time: str | None = None
    """Of a single index: the column or variable that dates the rows, where several could."""
    first_year: int | None = Field(default=None, ge=0, le=9999)
    """Of a single index: the year of the earliest date, where years have two digits."""

    @field_validator("missing", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @field_validator("variable", "time", mode="before")
    @classmethod
    def _number_as_name(cls, value: Any) -> Any:
        """Let a column be given by its number."""
        return str(value) if type(value) is int else value

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.path is None and self.source is None:
            raise ValueError("give a source or a path")
        check_path(self.path)
        return self

    @property
    def patterns(self) -> list[str]:
        """`path` as a list."""
        return path_patterns(self.path)

    @property
    def variables(self) -> list[str]:
        """`variable` as a list."""
        return [self.variable] if isinstance(self.variable, str) else self.variable or []

    @property
    def months_late(self) -> int:
        """`latency`, or the provider's own if none is given."""
        if self.latency is not None:
            return self.latency
        return 0 if self.path is not None else _LATENCIES.get(self.source or "", 0)

    @property
    def is_local(self) -> bool:
        """Whether the files are on this machine already, so that no provider is asked."""
        return self.path is not None or self.source == "sample"


class Data(Section):
    """Each field's provider or local files. `null` leaves a field out; only SST is required."""

    sst: FieldSource = FieldSource(source=SOURCES["sst"][0])
    """Sea surface temperature: `ersst`, `ersst_ncei` or `sample`."""
    slp: FieldSource | None = FieldSource(source=SOURCES["slp"][0])
    """Sea-level pressure: `core`, `era5` or `ncep_r1`."""
    wind: FieldSource | None = FieldSource(source=SOURCES["wind"][0])
    """Surface wind, u and v: `core`, `era5`, `ncep_r1`, `godas_stress` or `sample`."""
    heat: FieldSource | None = FieldSource(source=SOURCES["heat"][0])
    """Upper-ocean heat content: `godas` (sea surface height) or `pmel` (warm water volume)."""

    @field_validator("*", mode="before")
    @classmethod
    def _fill_in(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None and info.field_name == "sst":
            raise ValueError("SST is required; give it a source or a path")
        if isinstance(value, str):
            raise ValueError(f"write {{source: {value}}} for a provider, or {{path: {value}}} for local files")
        if isinstance(value, dict) and value.get("path") is None:
            return {"source": SOURCES[str(info.field_name)][0]} | value
        return value

    @field_validator("*")
    @classmethod
    def _check_source(cls, value: FieldSource | None, info: ValidationInfo) -> FieldSource | None:
        known = SOURCES[str(info.field_name)]
        if value is None or value.source is None or value.source in known:
            return value
        if any(value.source in names for names in SOURCES.values()):
            raise ValueError(f"source '{value.source}' has no {info.field_name}; choose from {', '.join(known)}")
        raise ValueError(f"unknown source '{value.source}'; {suggestion(value.source, known)}")
