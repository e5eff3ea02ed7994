"""NOAA's plain files: ERSST from PSL and NCEI, Reanalysis 1, GODAS and rainfall from PSL, and PMEL's heat content."""

# ruff: noqa: D102 (the methods are described in Provider)

import math
import re
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.config.download import Download
from pipeline.sources.client import Client
from pipeline.sources.convert import encode, joined
from pipeline.sources.faults import BadFileError
from pipeline.sources.peek import last_month
from pipeline.sources.provider import Provider

_R1_LAST_MONTH = 2026 * 12 + 1
# 5°S-5°N, 120°E-80°W, in m², on a globe with a radius of 6,371 km.
_WWV_AREA = 6.371e6**2 * math.radians(160) * 2 * math.sin(math.radians(5))


class _Psl(Provider):
    """A product at PSL, which has a large NetCDF4 file for each variable, and rewrites those files in place."""

    rewrites_in_place = True

    def peek(self, client: Client, period: int, folder: Path) -> int:
        files = zip(self.remotes(client, period), self.variables, strict=True)
        months = [last_month(client, remote.url, variable) for remote, variable in files]
        return min(filter(None, months)) if all(months) else super().peek(client, period, folder)


class Ersst(_Psl):
    """ERSST v6 as one file, which PSL rewrites each month."""

    name = "NOAA PSL (ERSST v6)"
    start = 1850 * 12
    variables = ("sst",)
    alternative = "For the same SST from NCEI, which makes it, set data.sst.source to ersst_ncei; it is as fresh."
    file = "sst.mnmean.nc"
    address = "{psl_url}/noaa.ersst.v6/" + file


class ErsstNcei(Provider):
    """ERSST v6 as a file a month. Each update also rewrites the month before."""

    name = "NOAA NCEI (ERSST v6)"
    start = 1850 * 12
    step = 1
    recent = 12
    workers = 4
    variables = ("sst",)
    file = "ersst.v6.{year}{month}.nc"
    address = "{ncei_url}/" + file


class Reanalysis1(_Psl):
    """NCEP/NCAR Reanalysis 1, less the unfinished March 2026 in which it ended."""

    name = "NOAA PSL (NCEP/NCAR Reanalysis 1)"
    start = 1948 * 12
    end = _R1_LAST_MONTH
    file = "{field}.mon.mean.nc"

    def __init__(self, source: str, field: str, settings: Download) -> None:
        super().__init__(source, field, settings)
        self.variables = ("slp",) if field == "slp" else ("uwnd", "vwnd")
        layout = "surface/{variable}" if field == "slp" else "surface_gauss/{variable}.10m"
        self.address = "{psl_url}/ncep.reanalysis.derived/" + layout + ".mon.mean.nc"

    def convert(self, parts: list[Path], period: int) -> bytes:
        return joined(dict(zip(self.variables, parts, strict=True)), self.name, range(_R1_LAST_MONTH + 1))

    def peek(self, client: Client, period: int, folder: Path) -> int:
        return min(super().peek(client, period, folder), _R1_LAST_MONTH)


class Godas(_Psl):
    """GODAS sea surface height as a file a year; the newest grows month by month."""

    name = "NOAA PSL (GODAS)"
    start = 1980 * 12
    step = 12
    recent = 2
    recheck_months = 3
    workers = 3
    variables: tuple[str, ...] = ("sshg",)
    file = "sshg.{year}.nc"
    address = "{psl_url}/godas/{variable}.{year}.nc"


class GodasStress(Godas):
    """GODAS's surface stress, which the field reader turns into a wind."""

    name = "NOAA PSL (GODAS wind stress)"
    variables = ("uflx", "vflx")
    file = "stress.{year}.nc"


class _Rainfall(_Psl):
    """A record of rainfall as one file, which is a target of the config's ``impacts``."""

    variables = ("precip",)

    @property
    def instead(self) -> str:
        return "give local files as the path of its entry under impacts, or set that entry to null"


class Precl(_Rainfall):
    """PREC/L: rainfall over land, from gauges, on 2.5°."""

    name = "NOAA PSL (PREC/L)"
    start = 1948 * 12
    file = "precip.mon.mean.2.5x2.5.nc"
    address = "{psl_url}/precl/2.5deg/" + file


class Gpcp(_Rainfall):
    """GPCP v2.3: rainfall over land and sea, from satellites and gauges, on 2.5°."""

    name = "NOAA PSL (GPCP)"
    start = 1979 * 12
    file = "precip.mon.mean.nc"
    address = "{psl_url}/gpcp/" + file


class Pmel(Provider):
    """Warm water volume over its box's area: the mean depth of the 20 °C isotherm, as a field of one cell."""

    name = "NOAA PMEL (warm water volume)"
    start = 1980 * 12
    variables = ("heat",)
    file = "wwv.nc"
    address = "{pmel_url}/wwv.dat"

    def convert(self, parts: list[Path], period: int) -> bytes:
        volumes = _read_volumes(parts[0].read_text("utf-8", "replace"))
        depth = xr.DataArray(
            np.array(list(volumes.values()), "float32").reshape(-1, 1, 1) / _WWV_AREA,
            dims=("time", "lat", "lon"),
            coords={
                "time": list(volumes),
                "lat": ("lat", [0.0], {"units": "degrees_north"}),
                "lon": ("lon", [200.0], {"units": "degrees_east"}),
            },
            attrs={"units": "m", "long_name": "warm water volume over the area of 5S-5N, 120E-80W"},
        )
        return encode(xr.Dataset({"heat": depth}), self.name)


def _read_volumes(text: str) -> dict[int, float]:
    """Read rows of month, volume in m³ and anomaly, below a heading of any length."""
    number = r"[-+]?\d*\.\d+E[-+]\d\d"
    volumes = {}
    for line in filter(str.strip, text.upper().splitlines()):
        if row := re.fullmatch(rf"\s*(\d{{4}})(0[1-9]|1[0-2])\s+({number})\s*{number}\s*", line):
            volumes[int(row[1]) * 12 + int(row[2]) - 1] = float(row[3])
        elif volumes and line.lstrip()[0].isdigit():
            raise BadFileError("wwv.dat has a row that is cut short or garbled")
    if not volumes:
        raise BadFileError("wwv.dat holds no rows of data")
    return {month: volume for month, volume in volumes.items() if volume > 0}
