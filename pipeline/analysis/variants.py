"""A run's predictors, for variants of the latest years in which some sources have no anomaly.

Each variant is a copy of the latest years, which is appended to the record after its end. Its series of SST are sums of
the `Parts` of the ocean areas that it keeps. The stages after those series learn only from the months before a fold, so
they find the same scales and regressions as in the run itself, and one pass through them serves all the variants.

A predictor of another field is its estimate from SST, plus a departure from that estimate. The estimate follows the
variant's SST, and only the departure is switched on and off with the field::

    value = estimate(variant's SST) + kept × (real value − estimate(real SST))
"""

from collections.abc import Sequence
from copy import copy
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.oceans import AREAS
from pipeline.analysis.parts import Parts
from pipeline.features.columns import Reader, or_absent
from pipeline.features.stages import slow_file
from pipeline.features.table import predictor_table
from pipeline.months import to_dates
from pipeline.preprocess.filtered import NEVER
from pipeline.preprocess.folds import Calendar
from pipeline.pretrain.weights import Weights


class Variants:
    """The record of a run, followed by a copy of its last `years` for each set of sources in `kept`.

    Parameters
    ----------
    read, calendar, weights
        The run's files from ``anomalies`` to ``eeofs``, its calendar, and its pretrained weights.
    kept
        For each variant, the ocean areas and other fields that it keeps. One must keep the areas and nothing else.
    years
        The length of a copy, which must cover all the history that a model reads.
    folds
        The folds to make the predictors for.

    Attributes
    ----------
    read, calendar
        A reader of the regions' and the predictors' files over the longer record, and its calendar.
    """

    def __init__(
        self, read: Reader, calendar: Calendar, weights: Weights, kept: Sequence[set[str]], years: int, folds: list[int]
    ) -> None:
        self._read_run = read
        self._weights = weights
        self._copied = np.arange(calendar.last + 1 - 12 * years, calendar.last + 1)
        # The real month behind each month of the longer record.
        self._originals = np.append(calendar.months, np.tile(self._copied, len(kept)))
        self._appended = slice(len(calendar.months), None)
        self.calendar = copy(calendar)
        self.calendar.months = calendar.months[0] + np.arange(len(self._originals))
        self.calendar.folds = np.array(folds, np.int32)
        self.read = cache(self._file)

        self._kept = kept
        self._parts = Parts(self._run, self.calendar, self._copied)

    def copies_of(self, month: int) -> list[int]:
        """Return the month that stands for a real one in each variant."""
        return (month + len(self._copied) * np.arange(1, len(self._kept) + 1)).tolist()

    def _run(self, stage: str, name: str) -> xr.Dataset:
        """Return one of the run's own files, without the folds that are not needed."""
        file = self._read_run(stage, name)
        return file.isel(fold=np.isin(file["fold"], self.calendar.folds)) if "fold" in file.dims else file

    def _file(self, stage: str, name: str) -> xr.Dataset:
        if stage == "predictors":
            return or_absent(partial(self._predictor, name))
        if stage == "slow_features":
            return or_absent(partial(slow_file, name, self.read, self.calendar, self._weights.get("predictor", name)))
        return self._extended(stage, name)

    def _keeps(self, sources: Sequence[str]) -> NDArray:
        """Tell whether each (variant, source) is kept."""
        return np.array([[source in each for source in sources] for each in self._kept])

    def _copies(self, file: xr.Dataset) -> xr.Dataset:
        """Return the real months of a file, followed by an unchanged copy of the latest years for each variant."""
        file = file.reindex(time=to_dates(self._originals), fill_value={"age": NEVER, "estimated": 1})
        return file.assign_coords(time=to_dates(self.calendar.months))

    def _extended(self, stage: str, name: str) -> xr.Dataset:
        """Append the variants to a file of ``regions``, ``indices`` or ``eeofs``."""
        file = self._run(stage, name)
        if "absent" in file.attrs:
            return file
        file = self._copies(file)
        if stage != "regions" and not self.calendar.config.reads_only_sst(name):
            # As if the field had never been observed, so that `predictor_table` estimates it from the variant's SST.
            file["age"].values[self._appended] = NEVER
            return file
        sums = np.concatenate(np.tensordot(self._keeps(AREAS), self._parts.of(stage, name), axes=1))
        if stage == "eeofs":
            sums -= file["offset"].values
        _by_month(file["series" if stage == "eeofs" else "anomaly"])[self._appended] = sums
        return file

    def _predictor(self, name: str) -> xr.Dataset:
        """Return a predictor's file. If it reads other fields than SST, they share its departure equally."""
        table = predictor_table(name, self.read, self.calendar)
        fields = [field for field in self.calendar.config.fields_of(name) if field != "sst"]
        if not fields:
            return table
        real = self._copies(table)
        estimates = np.split(_by_month(table["value"])[self._appended], len(self._kept))
        values = np.split(_by_month(real["value"])[self._appended], len(self._kept))
        departure = values[0] - estimates[self._kept.index(set(AREAS))]
        for value, estimate, share in zip(values, estimates, self._keeps(fields).mean(axis=1), strict=True):
            value[...] = estimate + share * departure
        return real


def _by_month(array: xr.DataArray) -> NDArray:
    """Return a view of an array's values, with time as the first axis."""
    return np.moveaxis(array.values, array.get_axis_num("time"), 0)
