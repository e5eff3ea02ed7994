"""The config's ``download``: how providers are reached."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from pipeline.config.base import Month, Section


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
    recheck_hours: float = Field(default=6, ge=0)
    """Plain `snakemake` asks a provider again if a newer month is due, and it was last asked this many hours ago.
    For the rainfall of `impacts` it waits at least a week. `ninocast run` and `snakemake refresh` do not wait."""
    recheck_all: bool = False
    """Check every cached file for revisions, not only the recent ones. Use it when a provider has revised its
    history."""
    retries: int = Field(default=4, ge=0, le=20)
    """How many times a failed request is repeated. The pauses are 2, 8 and 32 seconds, and then a minute each. A
    provider that cannot be reached at all gets two repeats at most."""
    timeout: float = Field(default=60.0, gt=0, le=86400)
    """Seconds of silence after which a transfer counts as stalled. With `connect_timeout`, it is also the time that a
    reply may take as a whole. A data file gets a second more for each kilobyte that arrives."""
    connect_timeout: float = Field(default=7.0, gt=0, le=86400)
    """Seconds to wait for a provider to accept a connection before taking it to be out of reach."""
    psl_url: _Address = "https://downloads.psl.noaa.gov/Datasets"
    """NOAA PSL, for `ersst`, `ncep_r1`, `godas`, `godas_stress`, `precl` and `gpcp`."""
    ncei_url: _Address = "https://www.ncei.noaa.gov/data/sea-surface-temperature-extended-reconstructed/v6/access"
    """NOAA NCEI, for `ersst_ncei`."""
    core_url: _Address = "https://storage.googleapis.com/noaa-nws-ncep-core/grib"
    """NOAA's open data bucket, for `core`."""
    cds_url: _Address = "https://cds.climate.copernicus.eu/api"
    """The Copernicus Climate Data Store, for `era5`. Your key for it is sent to this address."""
    pmel_url: _Address = "https://www.pmel.noaa.gov/tao/wwv/data"
    """NOAA PMEL, for `pmel`."""
    cpc_url: _Address = "https://www.cpc.ncep.noaa.gov/products/analysis_monitoring/enso/roni"
    """NOAA CPC, for `official`: the folder that holds `probabilities/`, `strengths/` and `outlook/`."""
    nmme_url: _Address = "https://ftp.cpc.ncep.noaa.gov/NMME/realtime_anom/ENSMEAN"
    """NOAA CPC, for `nmme`: the folder that holds a folder `YYYYMM0800/` for each month."""
    archive_url: _Address = (
        "https://raw.githubusercontent.com/andr-groth/VAE-precip-predict/"
        "1290166df3196f0119772ca9f2c1ce1f6fa18caa/data/cmip6/historical/tos/pcs"
    )
    """The archive of CMIP6 simulations, for `snakemake pretrain`."""
    core_slp: _Record = "MSLET:mean sea level"
    """The variable and level of sea-level pressure in CORe's `pgb` inventories."""
    core_u: _Record = "UGRD:10 m above ground"
    """The variable and level of eastward wind in CORe's `flx` inventories."""
    core_v: _Record = "VGRD:10 m above ground"
    """The variable and level of northward wind in CORe's `flx` inventories."""
