"""Observed anomalies, against the same base as the forecasts: the 30 years before each month's fold."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import TROPICS_NAME, Config
from pipeline.forecast.folds import STEPS, fold_year, seasons
from pipeline.forecast.record import region_series
from pipeline.months import BASE_YEARS, to_dates, to_months
from pipeline.preprocess.anomalies import climatology
from pipeline.preprocess.indices import base_anomalies, oni, roni, variance_ratio
from pipeline.preprocess.smoothing import smooth_space


class Base:
    """The annual cycle that each fold's anomalies are taken against, and the rescaling of a relative index."""

    def __init__(self, config: Config, sst: xr.Dataset) -> None:
        self.config, self.sst, self.months = config, sst, to_months(sst.time)
        self.values = np.array([region_series(sst, name, box.relative) for name, box in config.regions.items()])
        # The first months have no years before them, and borrow the base of the first fold that has enough.
        earliest = self.months[0] + 12 * (config.hindcast.min_years + config.hindcast.fold_years) - 1
        self.folds = fold_year(np.maximum(self.months, earliest), config.hindcast.fold_years)
        years, self._fold_of = np.unique(self.folds, return_inverse=True)
        self._cycles = np.array([self._cycle(year) for year in years])
        self._ratios = np.array([[self._ratio(region, year) for region in config.regions] for year in years])

    def _cycle(self, year: int) -> NDArray:
        base = (self.months >= 12 * (year - BASE_YEARS)) & (self.months < 12 * year)
        return climatology(self.values.T[base], self.months[base]).T

    def _ratio(self, region: str, year: int) -> NDArray:
        if not self.config.regions[region].relative:
            return np.ones(12)
        box, tropics = (region_series(self.sst, name, relative=False) for name in (region, TROPICS_NAME))
        return variance_ratio(box, tropics, self.months, year - 1)

    def _ahead(self, table: NDArray, starts: NDArray) -> NDArray:
        """Look (fold, region, calendar month) up as (region, start, step)."""
        folds = self._fold_of[starts - self.months[0]]
        return table.transpose(1, 0, 2)[:, folds[:, None], (starts[:, None] + np.arange(STEPS + 1)) % 12]

    def index(self) -> NDArray:
        """Return the observed (region, time) monthly anomalies."""
        cycle, ratio = (self._ahead(table, self.months)[..., 0] for table in (self._cycles, self._ratios))
        return (self.values - cycle) * ratio

    def anomalies(self, forecast: NDArray, starts: NDArray) -> NDArray:
        """Turn (region, start, lead) seasonal means into anomalies."""
        cycle, ratio = (seasons(self._ahead(table, starts)) for table in (self._cycles, self._ratios))
        # Rounded, so that the climatological forecast is exactly zero.
        return np.round((forecast - cycle) * ratio, 6) + 0.0


def observed_indices(config: Config, sst: xr.Dataset) -> xr.Dataset:
    """Return the contents of ``indices.nc``."""
    base = Base(config, sst)
    nino34, tropics = (region_series(sst, name, relative=False) for name in ("nino34", TROPICS_NAME))
    means = sst["box_mean"].sel(region=list(config.regions)).transpose("region", "time").values
    last_year = {"long_name": "last year of the base period of index", "units": "1"}
    return xr.Dataset(
        {
            "index": (("region", "time"), base.index(), anomaly_attrs("monthly SST anomaly")),
            "sst": (("region", "time"), means, {"long_name": "mean sea surface temperature", "units": "degC"}),
            "oni": ("time", oni(nino34, base.months), anomaly_attrs("Oceanic Niño Index")),
            "roni": ("time", roni(nino34, tropics, base.months), anomaly_attrs("Relative Oceanic Niño Index")),
            "base_end": ("time", np.int32(base.folds - 1), last_year),
        },
        {"region": list(config.regions), "time": to_dates(base.months)},
    )


def recent_fields(config: Config, fields: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Return the last three years of each field's anomalies, on its own grid, against the newest fold's base."""
    months = to_months(fields["sst"].time)
    end = int(fold_year(months[-1], config.hindcast.fold_years)) - 1
    recent = xr.Dataset(coords={"time": to_dates(months[-36:])})
    for field, dataset in fields.items():
        held = to_months(dataset.time)
        for name, array in dataset.drop_vars("box_mean", errors="ignore").items():
            if len(held) >= 24 and held[-1] >= months[-36]:
                anomaly = array.copy(data=base_anomalies(array.values, held, end).astype(np.float32))
                anomaly = smooth_space(anomaly.reindex(time=recent.time))
                attrs = {"long_name": f"{array.attrs['long_name']} anomaly", "units": array.attrs["units"]}
                anomaly.attrs = anomaly_attrs(attrs["long_name"]) if field == "sst" else attrs
                recent[name] = anomaly.rename(lat=f"{field}_lat", lon=f"{field}_lon")
    return recent


def anomaly_attrs(long_name: str) -> dict[str, str]:
    """Return the attributes of a difference of temperatures."""
    return {"long_name": long_name, "units": "degC", "units_metadata": "temperature: difference"}
