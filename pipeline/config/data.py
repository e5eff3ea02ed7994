"""The config's ``data`` and ``download``: where each field comes from, and how providers are reached."""

from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from pipeline.config.base import Month, Section, suggestion

# The sources that offer each field, its default first.
SOURCES = {
    "sst": ["ersst", "ersst_ncei", "sample"],
    "slp": ["core", "era5", "ncep_r1"],
    "wind": ["core", "era5", "ncep_r1", "godas_stress", "sample"],
    "heat": ["godas", "pmel"],
}


class FieldSource(Section):
    """A provider or local files. A path wins over a source."""

    source: str | None = None
    """The name of a provider, or `sample`."""
    path: str | list[str] | None = None
    """Local files: a name, a directory or a pattern such as `archive/slp*.nc`, or a list of those."""
    variable: str | list[str] | None = None
    """The variable's name, where the files hold several; for wind, the names of u and v."""
    units: str | None = None
    """The units of the values, where the files' own label is absent or wrong."""

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.path is None and self.source is None:
            raise ValueError("give a source or a path")
        if self.path is not None and not (self.patterns and all(map(str.strip, self.patterns))):
            raise ValueError("path is empty; name some files, or leave it out")
        return self

    @property
    def patterns(self) -> list[str]:
        """`path` as a list."""
        return [self.path] if isinstance(self.path, str) else self.path or []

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


def _check_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError(f"'{address}' is not a web address; it should begin with https:// or http://")
    return address.rstrip("/")


def _check_record(record: str) -> str:
    variable, _, level = record.partition(":")
    if not variable or not level:
        raise ValueError(f"'{record}' should be VARIABLE:level, such as MSLET:mean sea level")
    return record


_Address = Annotated[str, AfterValidator(_check_address)]
_Record = Annotated[str, AfterValidator(_check_record)]


class Download(Section):
    """How providers are reached. A mirror with a provider's layout can stand in for it."""

    cache: str = Field(default="downloads", min_length=1)
    """The directory that keeps the providers' files. Several runs may share one."""
    since: Month = "1950-01"
    """The first month to fetch, from providers that split their record into several files."""
    require_all: bool = False
    """Stop if pressure, wind or heat content cannot be had, instead of carrying on without it."""
    recheck_all: bool = False
    """Ask about every cached file, not only the recent ones: for when a provider has revised its history."""
    retries: int = Field(default=4, ge=0, le=20)
    """How many times a failed request is repeated."""
    timeout: float = Field(default=60, gt=0, le=86400)
    """Seconds of silence after which a transfer counts as stalled."""
    connect_timeout: float = Field(default=7, gt=0, le=86400)
    """Seconds to wait for a provider's first answer before taking it to be out of reach."""
    psl_url: _Address = "https://downloads.psl.noaa.gov/Datasets"
    """NOAA PSL, for `ersst`, `ncep_r1`, `godas` and `godas_stress`."""
    ncei_url: _Address = "https://www.ncei.noaa.gov/data/sea-surface-temperature-extended-reconstructed/v6/access"
    """NOAA NCEI, for `ersst_ncei`."""
    core_url: _Address = "https://storage.googleapis.com/noaa-nws-ncep-core/grib"
    """NOAA's open data bucket, for `core`."""
    cds_url: _Address = "https://cds.climate.copernicus.eu/api"
    """The Copernicus Climate Data Store, for `era5`. Your key for it is sent to this address."""
    pmel_url: _Address = "https://www.pmel.noaa.gov/tao/wwv/data"
    """NOAA PMEL, for `pmel`."""
    core_slp: _Record = "MSLET:mean sea level"
    """The variable and level of sea-level pressure in CORe's `pgb` inventories."""
    core_u: _Record = "UGRD:10 m above ground"
    """The variable and level of eastward wind in CORe's `flx` inventories."""
    core_v: _Record = "VGRD:10 m above ground"
    """The variable and level of northward wind in CORe's `flx` inventories."""
