"""Observed anomalies, against the same base as the forecasts: by default the 30 years before each month's fold."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import Config
from pipeline.forecast.base_period import chosen_cycle
from pipeline.io.variables import described, variable
from pipeline.months import BASE_YEARS, to_dates, to_months
from pipeline.preprocess.anomalies import base_cycle
from pipeline.preprocess.departures import regions_sst
from pipeline.preprocess.folds import LEADS, STEPS, fold_year, seasons
from pipeline.preprocess.indices import base_anomalies, oni, roni, variance_ratio
from pipeline.preprocess.smoothing import smooth_space

# The months of each field that ``anomalies.nc`` shows.
_SHOWN_MONTHS = 36
# A field with fewer months has too few of each calendar month for an anomaly.
_FEWEST_MONTHS = 24
# Forecasts are rounded to a millionth of a degree, so that the climatological one is exactly zero.
_DECIMALS = 6


class Base:
    """The annual cycle that each fold's anomalies are taken against, and the rescaling of a relative index.

    It is made from a file of the regions' anomalies; see `pipeline.preprocess.departures.region_anomalies`. If the
    year of a `fold` is given, every month has that fold's base.
    """

    def __init__(self, config: Config, regions: xr.Dataset, fold: int | None = None) -> None:
        self.config = config
        self.months = to_months(regions.time)
        self.values = regions["sst"].values
        self.tropics = regions["tropics"].values
        # The record's first months have too few years before them for a base of their own. They use the base of the
        # first fold that has enough.
        earliest = self.months[0] + 12 * (config.hindcast.min_years + config.hindcast.fold_years) - 1
        self.folds = fold_year(np.maximum(self.months, earliest), config.hindcast.fold_years)
        if fold:
            self.folds = np.full_like(self.folds, fold)
        # Most callers need only the last few of a long record's folds.
        self._cycle = cache(self._cycle_before)
        self._ratio = cache(self._ratio_before)

    def _cycle_before(self, year: int) -> NDArray:
        """Return the (region, calendar month) base of the fold that begins in a year."""
        return base_cycle(self.values.T, self.months, 12 * year).T

    def _ratio_before(self, year: int) -> NDArray:
        """Return that fold's (region, calendar month) factors, which are 1 unless a region is relative."""
        ratios = np.ones((len(self.values), 12))
        for row, region in enumerate(self.config.regions.values()):
            if region.relative:
                ratios[row] = variance_ratio(self.values[row] + self.tropics, self.tropics, self.months, year - 1)
        return ratios

    def _ahead(self, table: Callable[[int], NDArray], starts: NDArray) -> NDArray:
        """Look up the `table` of each start's fold for the months from that start on, as (region, start, step)."""
        years, fold_of_start = np.unique(self.folds[starts - self.months[0]], return_inverse=True)
        tables = np.empty((len(self.values), len(years), 12))
        for place, year in enumerate(years.tolist()):
            tables[:, place] = table(year)
        calendar_months = (starts[:, None] + np.arange(STEPS + 1)) % 12
        return tables[:, fold_of_start[:, None], calendar_months]

    def index(self) -> NDArray:
        """Return the observed (region, time) monthly anomalies."""
        cycle = self._ahead(self._cycle, self.months)[..., 0]
        ratio = self._ahead(self._ratio, self.months)[..., 0]
        return (self.values - cycle) * ratio

    def of_seasons(self, starts: NDArray) -> tuple[NDArray, NDArray]:
        """Return the (region, start, lead) base in °C, and the factor that rescales a relative index (otherwise 1)."""
        return seasons(self._ahead(self._cycle, starts)), seasons(self._ahead(self._ratio, starts))

    def anomalies(self, forecast: NDArray, starts: NDArray) -> NDArray:
        """Turn (region, start, lead) seasonal means into anomalies."""
        cycle, ratio = self.of_seasons(starts)
        # Adding zero turns -0.0 into 0.0.
        return np.round((forecast - cycle) * ratio, _DECIMALS) + 0.0

    def shifts(self, chosen: NDArray) -> tuple[NDArray, NDArray]:
        """Return what turns anomalies into those against a `chosen` (region, calendar month) annual cycle.

        The shifts are in °C: of each month as (region, time), and of the seasons after it as (region, time, lead).
        """
        gaps = self._ahead(lambda year: self._cycle(year) - chosen, self.months)
        ratios = self._ahead(self._ratio, self.months)
        return gaps[..., 0] * ratios[..., 0], seasons(gaps) * seasons(ratios)

    def persistence(self) -> NDArray:
        """Return the (region, time, lead) forecasts, from every month, that the departure from the base persists.

        Every score's gain is measured against these, so they cannot come from the model `persistence`, which a config
        may change or remove. A relative index rescales the departure as it does the season that is forecast.
        """
        cycle = self._ahead(self._cycle, self.months)
        departure = self.values - cycle[..., 0]
        return self.anomalies(departure[..., None] + seasons(cycle), self.months)


def observed_indices(config: Config, regions: xr.Dataset, sst: xr.Dataset | None = None) -> xr.Dataset:
    """Return the contents of ``indices.nc``, from a file of the regions' anomalies.

    If the config has a base period, its annual cycle is taken from the clean `sst`.
    """
    base = Base(config, regions)
    shift = np.zeros(base.values.shape)
    season_shift = np.zeros((*shift.shape, len(LEADS)))
    years = np.array([np.maximum(base.folds - BASE_YEARS, base.months[0] // 12), base.folds - 1], np.int32)
    if config.base_period and sst is not None:
        shift, season_shift = base.shifts(chosen_cycle(regions_sst(config, sst).T, sst.time, config.base_period).T)
        years[:] = np.array(config.base_period)[:, None]
    nino34 = regions["sst"].sel(region="nino34").values
    tropics = base.tropics
    # A relative region's file holds its SST less the tropical mean.
    is_relative = [region.relative for region in config.regions.values()]
    means = np.float32(base.values + np.outer(is_relative, tropics))
    dims = "region", "time"
    persistence = base.persistence() + season_shift
    moved = "less that against the 30 years before the fold; zero without base_period"
    return xr.Dataset(
        {
            "index": variable(dims, base.index() + shift, "monthly SST anomaly", "degC"),
            "shift": variable(dims, shift, f"the monthly anomaly {moved}", "degC"),
            "season_shift": variable([*dims, "lead"], season_shift, f"a forecast's anomaly {moved}", "degC"),
            "sst": variable(
                dims, means, "mean sea surface temperature", "degC", units_metadata="temperature: on_scale"
            ),
            "persistence": variable([*dims, "lead"], persistence, "forecast that the anomaly persists", "degC"),
            "oni": variable(["time"], oni(nino34, base.months), "Oceanic Niño Index", "degC"),
            "roni": variable(["time"], roni(nino34, tropics, base.months), "Relative Oceanic Niño Index", "degC"),
            "base_start": variable(["time"], years[0], "first year of the base period of index"),
            "base_end": variable(["time"], years[1], "last year of the base period of index"),
        },
        {"region": list(config.regions), "time": to_dates(base.months), "lead": LEADS},
    )


def _shown_anomaly(array: xr.DataArray, shown: xr.DataArray, period: tuple[int, int]) -> xr.DataArray:
    """Return a (time, lat, lon) field's smoothed anomalies at the `shown` times, against a base period."""
    months = to_months(array.time)
    years = period[1] - period[0] + 1
    # Only the base period and the last years are needed, and a long record is slow to go through.
    first = min(12 * period[0], months[-1] - 12 * (years + 1), to_months(shown)[0])
    rows = slice(int(np.searchsorted(months, first)), None)
    values = base_anomalies(array.values[rows], months[rows], period[1], years).astype(np.float32)
    anomaly = smooth_space(array[rows].copy(data=values).reindex(time=shown))
    anomaly.attrs = described(f"{array.attrs['long_name']} anomaly, smoothed 1-2-1", array.attrs["units"])
    return anomaly


def recent_fields(config: Config, fields: Mapping[str, xr.Dataset], last: int) -> xr.Dataset:
    """Return each field's anomalies in the three years to the month `last`, against the newest base period."""
    shown = np.arange(last + 1 - _SHOWN_MONTHS, last + 1)
    fold = int(fold_year(last, config.hindcast.fold_years))
    period = config.base_period or (fold - BASE_YEARS, fold - 1)
    recent = xr.Dataset(coords={"time": to_dates(shown)})
    for field, dataset in fields.items():
        months = to_months(dataset.time)
        if len(months) < _FEWEST_MONTHS or months[-1] < shown[0]:
            continue
        for name, array in dataset.drop_vars("box_mean", errors="ignore").items():
            recent[name] = _shown_anomaly(array, recent.time, period).rename(lat=f"{field}_lat", lon=f"{field}_lon")
    return recent
