"""The two lines at the foot of every figure, with which it can stand alone."""

from typing import NamedTuple, Self

import xarray as xr

from pipeline import __version__
from pipeline.months import to_months
from pipeline.report.words import month_name, shortened


def _origin(indices: xr.Dataset) -> str:
    """Name the SST's provider, or a user's own files without their folders."""
    provider = indices.attrs["sst_provider"]
    if provider == "local files":
        return shortened(indices.attrs["sst_files"].rpartition("/")[2], 44)
    return "the sample (HadISST)" if provider == "the sample" else provider


def base_words(indices: xr.Dataset) -> str:
    """Name the base period of the newest month of ``indices.nc``, as in ``1991–2020``."""
    return f"{int(indices.base_start[-1])}–{int(indices.base_end[-1])}"


class Stamp(NamedTuple):
    """A figure's start, its base period, and where its SST comes from, in words."""

    start: str
    base: str
    provider: str

    @classmethod
    def of(cls, indices: xr.Dataset) -> Self:
        """Describe a figure of the newest start, from ``indices.nc``."""
        start = f"Start: {month_name(int(to_months(indices.time)[-1]))}"
        return cls(start, base_words(indices), _origin(indices))

    @classmethod
    def of_hindcast(cls, indices: xr.Dataset, starts: xr.DataArray) -> Self:
        """Describe a figure of many `starts`, whose base period may move from fold to fold."""
        stamp = cls.of(indices)
        first, last = (month_name(int(month)) for month in to_months(starts)[[0, -1]])
        moves = len(set(indices.base_end.sel(time=starts).values)) > 1
        base = f"moving, lately {stamp.base}" if moves else stamp.base
        return stamp._replace(start=f"Starts: {first} to {last}", base=base)

    def lines(self, base: str | None = None) -> tuple[str, str]:
        """Return the two lines, perhaps for a figure with a `base` of its own."""
        return (
            f"{self.start}. Base period: {base or self.base}.",
            f"Source: ninocast {__version__}, on SST from {self.provider}.",
        )
