"""Observed anomalies, against the same base as the forecasts: the 30 years before each month's fold."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import Config
from pipeline.io.variables import described, variable
from pipeline.months import BASE_YEARS, to_dates, to_months
from pipeline.preprocess.anomalies import base_cycle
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
        years, self._fold_of = np.unique(self.folds, return_inverse=True)
        self._cycles = np.array([base_cycle(self.values.T, self.months, 12 * year).T for year in years])
        self._ratios = np.array([[self._ratio(region, year) for region in config.regions] for year in years])

    def _ratio(self, region: str, year: int) -> NDArray:
        if not self.config.regions[region].relative:
            return np.ones(12)
        box = self.values[list(self.config.regions).index(region)] + self.tropics
        return variance_ratio(box, self.tropics, self.months, year - 1)

    def _ahead(self, table: NDArray, starts: NDArray) -> NDArray:
        """Look up a (fold, region, calendar month) table for the months after each start, as (region, start, step)."""
        folds = self._fold_of[starts - self.months[0]]
        calendar_months = (starts[:, None] + np.arange(STEPS + 1)) % 12
        return table.transpose(1, 0, 2)[:, folds[:, None], calendar_months]

    def index(self) -> NDArray:
        """Return the observed (region, time) monthly anomalies."""
        cycle = self._cycles[self._fold_of, :, self.months % 12].T
        ratio = self._ratios[self._fold_of, :, self.months % 12].T
        return (self.values - cycle) * ratio

    def of_seasons(self, starts: NDArray) -> tuple[NDArray, NDArray]:
        """Return the (region, start, lead) base in °C, and the factor that rescales a relative index (otherwise 1)."""
        return seasons(self._ahead(self._cycles, starts)), seasons(self._ahead(self._ratios, starts))

    def anomalies(self, forecast: NDArray, starts: NDArray) -> NDArray:
        """Turn (region, start, lead) seasonal means into anomalies."""
        cycle, ratio = self.of_seasons(starts)
        # Adding zero turns -0.0 into 0.0.
        return np.round((forecast - cycle) * ratio, _DECIMALS) + 0.0

    def persistence(self) -> NDArray:
        """Return the (region, time, lead) forecasts, from every month, that the departure from the base persists.

        Every score's gain is measured against these, so they cannot come from the model `persistence`, which a config
        may change or remove. A relative index rescales the departure as it does the season that is forecast.
        """
        cycle = self._ahead(self._cycles, self.months)
        departure = self.values - cycle[..., 0]
        return self.anomalies(departure[..., None] + seasons(cycle), self.months)


def observed_indices(config: Config, regions: xr.Dataset) -> xr.Dataset:
    """Return the contents of ``indices.nc``, from a file of the regions' anomalies."""
    base = Base(config, regions)
    nino34 = regions["sst"].sel(region="nino34").values
    tropics = base.tropics
    # A relative region's file holds its SST less the tropical mean.
    is_relative = [region.relative for region in config.regions.values()]
    means = np.float32(base.values + np.outer(is_relative, tropics))
    dims = "region", "time"
    return xr.Dataset(
        {
            "index": variable(dims, base.index(), "monthly SST anomaly", "degC"),
            "sst": variable(
                dims, means, "mean sea surface temperature", "degC", units_metadata="temperature: on_scale"
            ),
            "persistence": variable([*dims, "lead"], base.persistence(), "forecast that the anomaly persists", "degC"),
            "oni": variable(["time"], oni(nino34, base.months), "Oceanic Niño Index", "degC"),
            "roni": variable(["time"], roni(nino34, tropics, base.months), "Relative Oceanic Niño Index", "degC"),
            "base_end": variable(["time"], np.int32(base.folds - 1), "last year of the base period of index"),
        },
        {"region": list(config.regions), "time": to_dates(base.months), "lead": LEADS},
    )


def _shown_anomaly(array: xr.DataArray, shown: xr.DataArray, base_end: int) -> xr.DataArray:
    """Return a (time, lat, lon) field's smoothed anomalies at the `shown` times, against the base up to a year."""
    months = to_months(array.time)
    # Only the base period and the last years are needed, and a long record is slow to go through.
    first = min(12 * (base_end - BASE_YEARS), months[-1] - 12 * (BASE_YEARS + 1))
    rows = slice(int(np.searchsorted(months, first)), None)
    values = base_anomalies(array.values[rows], months[rows], base_end).astype(np.float32)
    anomaly = smooth_space(array[rows].copy(data=values).reindex(time=shown))
    anomaly.attrs = described(f"{array.attrs['long_name']} anomaly, smoothed 1-2-1", array.attrs["units"])
    return anomaly


def recent_fields(config: Config, fields: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Return the last three years of each field's anomalies, on its own grid, against the newest fold's base."""
    shown = to_months(fields["sst"].time)[-_SHOWN_MONTHS:]
    base_end = int(fold_year(shown[-1], config.hindcast.fold_years)) - 1
    recent = xr.Dataset(coords={"time": to_dates(shown)})
    for field, dataset in fields.items():
        months = to_months(dataset.time)
        if len(months) < _FEWEST_MONTHS or months[-1] < shown[0]:
            continue
        for name, array in dataset.drop_vars("box_mean", errors="ignore").items():
            recent[name] = _shown_anomaly(array, recent.time, base_end).rename(lat=f"{field}_lat", lon=f"{field}_lon")
    return recent
