"""The clean fields on one axis of months, and the series that predictors begin from."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.base import TROPICS, Box
from pipeline.config.predictors import IndexPredictor, ModePredictor
from pipeline.config.settings import TROPICS_NAME, Config
from pipeline.errors import InputError
from pipeline.months import to_months
from pipeline.preprocess.boxes import box_mean, cut
from pipeline.preprocess.regrid import coarsen
from pipeline.preprocess.smoothing import smooth_space


class Series(NamedTuple):
    """(time, column) values before any anomaly is taken, and the (lat, lon) grids that the columns come from."""

    values: NDArray
    grids: tuple[xr.DataArray, ...] = ()

    def observed(self) -> NDArray:
        """Tell for each month whether every grid has a value."""
        edges = np.cumsum([grid.size for grid in self.grids[:-1]], dtype=int)
        return np.all([np.isfinite(part).any(axis=1) for part in np.split(self.values, edges, axis=1)], axis=0)


def region_series(sst: xr.Dataset, region: str, relative: bool) -> NDArray:
    """Return a region's (time,) mean in °C, less that of the tropics if it is `relative`."""
    means = sst["box_mean"].astype(float)
    return means.sel(region=region).values - (means.sel(region=TROPICS_NAME).values if relative else 0)


class Record:
    """The fields of a run over the months of its SST. Every step here works on one month at a time."""

    def __init__(self, config: Config, fields: Mapping[str, xr.Dataset]) -> None:
        self.config, self.fields = config, fields
        months = to_months(fields["sst"].time)
        self.months = months[months >= 12 * config.hindcast.since]
        if len(self.months) == 0:  # A model's own calendar, such as the years 0001 to 0500.
            self.months = months
        self._series: dict[str, Series | None] = {}

    def rows_before(self, year: int) -> int:
        """Count the months before January of a year."""
        return int(np.searchsorted(self.months, 12 * year))

    def _aligned(self, values: NDArray, field: str) -> NDArray:
        rows = to_months(self.fields[field].time) - self.months[0]
        inside = (rows >= 0) & (rows < len(self.months))
        aligned = np.full((len(self.months), values[0].size), np.nan)
        aligned[rows[inside]] = values.reshape(len(values), -1)[inside]
        return aligned

    def region(self, name: str) -> NDArray:
        """Return a region's (time, 1) series."""
        key = f"region {name}"
        if key not in self._series:
            values = region_series(self.fields["sst"], name, self.config.regions[name].relative)
            self._series[key] = Series(self._aligned(values, "sst"))
        return self._series[key].values  # type: ignore[union-attr]

    def series(self, name: str, region: str = "nino34") -> Series | None:
        """Return what an index or a set of modes is made from, or None if a field or a box is not there."""
        predictor = self.config.predictors[name]
        assert isinstance(predictor, IndexPredictor | ModePredictor)
        if isinstance(predictor, IndexPredictor) and predictor.box is None:
            return Series(self.region(region))
        key = f"predictor {name}"
        if key not in self._series:
            self._series[key] = None
            if set(self.config.fields_of(name)) <= set(self.fields):
                # The one fault left in a clean field is a box without cells.
                with suppress(InputError):
                    index = isinstance(predictor, IndexPredictor)
                    self._series[key] = self._index(predictor) if index else self._grids(predictor)  # type: ignore[arg-type]
        return self._series[key]

    def observed(self, name: str) -> NDArray:
        """Tell for each month whether all that a predictor reads was observed."""
        observed = np.ones(len(self.months), dtype=bool)
        for part in self.config.parts_of(name):
            if isinstance(self.config.predictors[part], IndexPredictor | ModePredictor):
                series = self.series(part)
                observed &= series is not None and series.observed()
        return observed

    def _variables(self, field: str, box: Box) -> list[xr.DataArray]:
        return [cut(self.fields[field][name], box) for name in (("u", "v") if field == "wind" else (field,))]

    def _index(self, predictor: IndexPredictor) -> Series:
        assert predictor.box is not None
        means = [self._box_mean(predictor.field, box) for box in (predictor.box, predictor.minus) if box is not None]
        return Series(self._aligned(means[0] - sum(means[1:]), predictor.field))

    def _box_mean(self, field: str, box: Box) -> NDArray:
        if field == "sst" and box == TROPICS:
            return region_series(self.fields[field], TROPICS_NAME, relative=False)
        return box_mean(self._variables(field, box)[0], box).values.astype(float)

    def _grids(self, predictor: ModePredictor) -> Series:
        columns, grids = [], []
        for field in predictor.fields:
            arrays = self._variables(field, predictor.box)
            if field == "wind" and predictor.pseudo_stress:
                arrays = [array.copy(data=array * np.hypot(arrays[0], arrays[1])) for array in arrays]
            for array in arrays:
                coarse = coarsen(array, *predictor.grid)
                coarse = smooth_space(coarse) if predictor.smooth_space else coarse
                columns.append(self._aligned(coarse.values, field))
                grids.append(coarse.isel(time=0, drop=True).rename(array.name).assign_attrs(array.attrs, field=field))
        return Series(np.hstack(columns), tuple(grids))

    def checksums(self, field: str) -> NDArray:
        """Return for each month a hash of the field up to it, so that a revision changes only the later ones."""
        dataset = self.fields[field]
        running = hashlib.sha256(dataset.lat.values.tobytes() + dataset.lon.values.tobytes())
        arrays = [dataset[name].transpose("time", ...).values for name in dataset.data_vars]
        rows = dict(zip(to_months(dataset.time), range(dataset.sizes["time"]), strict=True))
        hashes = []
        for month in self.months:
            for array in arrays if month in rows else ():
                running.update(month.tobytes() + array[rows[month]].tobytes())
            hashes.append(running.hexdigest())
        return np.array(hashes)
