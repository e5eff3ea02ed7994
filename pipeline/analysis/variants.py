"""A run's stages, for variants of the latest years in which some sources have no anomaly.

Each variant is a copy of the latest years, which is appended to the record after its end. Every stage learns only from
the months before a fold, so it finds the same patterns, scales and regressions as in the run itself, and merely applies
them to the copies. One pass through the stages thus serves all the variants.
"""

from collections.abc import Sequence
from copy import copy
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.oceans import AREAS, cell_areas, outside_parts
from pipeline.config.stages import Stages
from pipeline.features.columns import Reader, or_absent
from pipeline.features.stages import eeofs_file, index_file, slow_file, smoothed_file
from pipeline.features.table import predictor_table
from pipeline.months import to_dates, to_months
from pipeline.preprocess.folds import Calendar
from pipeline.pretrain.weights import Weights

_WITH_PATTERNS = {"smoothed": smoothed_file, "eeofs": eeofs_file, "slow_features": slow_file}


class Variants:
    """The record of a run, followed by a copy of its last `years` for each set of sources in `kept`.

    Parameters
    ----------
    read, calendar, weights
        The run's anomalies and regions, its calendar, and its pretrained weights.
    kept
        For each variant, the ocean areas and fields whose anomalies it keeps.
    years
        The length of a copy, which must cover all the history that a model reads.
    folds
        The folds to make the stages for.

    Attributes
    ----------
    read, calendar
        A reader of every stage's files over the longer record, and its calendar.
    """

    def __init__(
        self, read: Reader, calendar: Calendar, weights: Weights, kept: Sequence[set[str]], years: int, folds: list[int]
    ) -> None:
        self._run, self._weights, self._kept, self._last = read, weights, kept, calendar.last
        self._copied = np.arange(self._last + 1 - 12 * years, self._last + 1)
        self._later = self._last + 1 + np.arange(len(kept) * len(self._copied))
        self.calendar, self.read = copy(calendar), cache(self._file)
        self.calendar.months, self.calendar.folds = np.append(calendar.months, self._later), np.array(folds, np.int32)

    def copies_of(self, month: int) -> list[int]:
        """Return the month that stands for a real one in each variant."""
        return (month + len(self._copied) * np.arange(1, len(self._kept) + 1)).tolist()

    def _file(self, stage: str, name: str) -> xr.Dataset:
        if stage in ("anomalies", "regions"):
            return self._extended(stage, name)
        if stage in _WITH_PATTERNS:
            patterns = self._weights.get("predictor", name)
            return or_absent(partial(_WITH_PATTERNS[stage], name, self.read, self.calendar, patterns))
        return or_absent(partial(index_file if stage == "indices" else predictor_table, name, self.read, self.calendar))

    def _keeps(self, *sources: str) -> NDArray:
        """Tell whether each (source, appended month) keeps its anomalies."""
        return np.repeat([[source in each for each in self._kept] for source in sources], len(self._copied), axis=1)

    def _extended(self, stage: str, name: str) -> xr.Dataset:
        """Append the copies to a file of anomalies. A missing value stays missing."""
        if "absent" in (file := self._run(stage, name)).attrs:
            return file
        file = file.sel(fold=self.calendar.folds) if "fold" in file.dims else file
        real = (months := to_months(file.time))[months <= self._last]
        file = file.reindex(time=to_dates(np.append(real, np.tile(self._copied, len(self._kept)))))
        file = file.assign_coords(time=to_dates(np.append(real, self._later)))
        later = {"time": slice(len(real), None)}
        if stage == "regions":
            self._divide_regions(file["anomaly"][later].values)
            return file
        field = Stages(self.calendar.config).anomalies[name].field
        for array in file.values():
            keeps = self._keeps(*AREAS)[cell_areas(file)] if field == "sst" else self._keeps(field)[None]
            array[later].values[...] *= np.moveaxis(keeps, -1, 0)
        return file

    def _divide_regions(self, anomaly: NDArray) -> None:
        """Leave in the regions' (..., region, appended month) `anomaly` only the parts of the areas that are kept."""
        sst = self._run("anomalies", "sst")["sst"].reindex(time=to_dates(self._copied))
        homes, parts = outside_parts(sst, list(self.calendar.config.regions.values()))
        keeps, parts = self._keeps(*AREAS), np.tile(parts, len(self._kept))
        anomaly[...] = (anomaly - parts.sum(axis=0)) * keeps[homes] + (parts * keeps[:, None]).sum(axis=0)
