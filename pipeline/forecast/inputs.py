"""The files of predictors and regions, as the arrays that a fit reads."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.config.settings import field_names
from pipeline.config.stages import Normal, Stages
from pipeline.features.columns import Reader
from pipeline.preprocess.folds import Calendar, ahead


class Predictor(NamedTuple):
    """One predictor's file. See `pipeline.features.table.predictor_table`."""

    names: list[str]
    dims: tuple[str, ...]
    values: NDArray
    folds: list[int]
    age: NDArray
    estimated: NDArray
    units: str


class Target(NamedTuple):
    """A region's SST in °C, a row for each start."""

    monthly: NDArray
    """(time,) anomaly of the start month."""
    climatology: NDArray
    """(time, lead) climatology of each season, as known at the start."""
    seasons: NDArray
    """(time, lead) anomaly of each season against that climatology; NaN until all of it is observed."""


class Inputs:
    """A run's predictors and targets. Each file is read once, when it is first needed."""

    def __init__(self, read: Reader, calendar: Calendar) -> None:
        self.read = read
        self.calendar = calendar
        self.config = calendar.config
        self.regions = list(self.config.regions)
        self._made = set(Stages(self.config).predictors)
        # Every fit and region asks for the same few arrays.
        self.predictor = cache(self._predictor)
        self._gaps_filled = cache(self._fill_gaps)
        self._targets = cache(self._target)

    def absent(self, name: str) -> str | None:
        """Say why a predictor has no values at all, if it has none."""
        if name not in self._made:
            return f"it needs {field_names(*set(self.config.fields_of(name)) - set(self.config.sources))}"
        return self.read("predictors", name).attrs.get("absent")

    def _predictor(self, name: str) -> Predictor:
        """Return a predictor that is not `absent`."""
        file = self.read("predictors", name).variables
        return Predictor(
            names=list(map(str, file["column"].values)),
            dims=tuple(map(str, file["value"].dims)),
            values=file["value"].values,
            folds=file["fold"].values.tolist(),
            age=file["age"].values,
            estimated=file["estimated"].values > 0,
            units=file["value"].attrs["units"],
        )

    def values(self, name: str, fold: int, region: str | None = None) -> NDArray:
        """Return a predictor's (time, column) values in a fold.

        If the predictor differs by region and no `region` is given, the result is (region, time, column).
        """
        predictor = self.predictor(name)
        values = predictor.values
        if "fold" in predictor.dims:
            values = values[predictor.folds.index(fold)]
        if region and "region" in predictor.dims:
            values = values[self.regions.index(region)]
        return values

    def _fill_gaps(self, name: str, fold: int, region: str | None) -> tuple[NDArray, NDArray]:
        values = self.values(name, fold, region)
        on_time = self.predictor(name).age <= self.config.grace_of(name)
        return np.where(np.isnan(values), 0, values), np.isfinite(values).all(axis=1) & on_time

    def _own(self, name: str, region: str) -> str | None:
        """Return the region if a predictor differs by region, and else None."""
        return region if "region" in self.predictor(name).dims else None

    def filled(self, name: str, fold: int, region: str) -> NDArray:
        """Return a predictor's (time, column) `values`, with zero, that is no anomaly, for each that is missing."""
        return self._gaps_filled(name, fold, self._own(name, region))[0]

    def present(self, name: str, fold: int, region: str) -> NDArray:
        """Mark the months in which a predictor has all its columns, and is not too late to be used."""
        return self._gaps_filled(name, fold, self._own(name, region))[1]

    def _target(self, kind: str, fold: int | None, region: str) -> Target:
        file = self.read("regions", kind).variables
        row = self.regions.index(region)
        place = row if fold is None else (self.calendar.folds.tolist().index(fold), row)
        climatology = file["normal"].values[place]
        return Target(file["anomaly"].values[place], climatology, ahead(file["sst"].values[row]) - climatology)

    def target(self, kind: str, fold: int, region: str) -> Target:
        """Return a region's anomalies of one kind: ``running``, ``base`` or ``detrended``."""
        return self._targets(kind, fold if Normal(kind).by_fold else None, region)
