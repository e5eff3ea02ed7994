"""From the record to a learner's inputs: anomalies, smoothing, modes, slow features and lags."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pipeline.config.predictors import (
    CyclePredictor,
    EeofPredictor,
    IndexPredictor,
    ModePredictor,
    SlowPredictor,
)
from pipeline.errors import InputError
from pipeline.features import EEOF, EOF, SlowFeatures
from pipeline.features.lags import shift
from pipeline.forecast.record import Record, Series
from pipeline.months import BASE_YEARS
from pipeline.preprocess.anomalies import mean_of_present
from pipeline.preprocess.normal import Normal
from pipeline.preprocess.smoothing import trailing_mean

Learned = TypeVar("Learned")
# A cell that is missing from more of the training months than this, as under sea ice, takes no part in the modes.
_MOST_GAPS = 0.1


class Columns(NamedTuple):
    """Named (time, input) values."""

    names: list[str]
    values: NDArray


def joined(parts: list[Columns]) -> Columns:
    """Set columns side by side."""
    return Columns([name for part in parts for name in part.names], np.hstack([part.values for part in parts]))


def months_since(observed: NDArray) -> NDArray:
    """Count for each month how long ago the newest observed one was; very many before the first."""
    rows = np.arange(len(observed))
    return rows - np.maximum.accumulate(np.where(observed, rows, -(10**6)))


def carried_forward(values: NDArray, observed: NDArray, months: int) -> NDArray:
    """Let the newest observed row of (time, column) stand in for up to `months` missing ones after it."""
    ages = months_since(observed)
    return np.where((ages <= months)[:, None], values[(np.arange(len(values)) - ages).clip(min=0)], np.nan)


def window_mean(values: NDArray, first: int, last: int) -> NDArray:
    """Return the mean of (time, column) over lags `first` to `last`."""
    return shift(trailing_mean(values, [1] * (last - first + 1)), first)


def _lagged(columns: Columns, windows: list[tuple[int, int]]) -> Columns:
    if windows == [(0, 0)]:
        return columns
    parts = []
    for first, last in windows:
        suffix = f"_lag{first}" if first == last else f"_lag{first}to{last}"
        mean = window_mean(columns.values, first, last)
        parts.append(Columns([name + suffix for name in columns.names], mean))
    return joined(parts)


class Inputs:
    """The predictors over the record's first `rows` months.

    Without a `state` those months are the training years, and all that is learned from them is kept in `state`.
    With one, nothing is learned, so later months cannot reach an earlier row.
    """

    def __init__(self, record: Record, rows: int, state: dict[str, Any] | None = None) -> None:
        self.record, self.rows, self.months = record, rows, record.months[:rows]
        self.learning, self.state = state is None, state or {}
        self._columns: dict[str, Columns] = {}

    def _learned(self, key: str, learn: Callable[[], Learned]) -> Learned:
        if self.learning and key not in self.state:
            self.state[key] = learn()
        return self.state[key]

    def normal(self, key: str, values: NDArray, kind: str, years: int = BASE_YEARS) -> Normal:
        """Return the normal of a (time, column) series."""
        return self._learned(f"{key}: normal", lambda: Normal(kind, years).fit(values, self.months))

    def key(self, name: str, region: str = "nino34") -> str:
        """Name a predictor's state. One that reads the region being forecast has a state for each."""
        config = self.record.config
        regional = any(getattr(config.predictors[part], "box", True) is None for part in config.parts_of(name))
        return f"{name} in {region}" if regional else name

    def columns(self, name: str, region: str = "nino34") -> Columns:
        """Return a predictor's inputs for the forecast of a region."""
        predictor, key = self.record.config.predictors[name], self.key(name, region)
        if key not in self._columns:
            if isinstance(predictor, CyclePredictor):
                angle = 2 * np.pi * (self.months % 12) / 12
                columns = Columns([f"{name}_1", f"{name}_2"], np.column_stack([np.sin(angle), np.cos(angle)]))
            elif isinstance(predictor, SlowPredictor):
                columns = self._slow(name, key, predictor, region)
            elif isinstance(predictor, IndexPredictor):
                columns = _lagged(self._index(name, key, predictor, region), predictor.lags)
            else:
                columns = self._modes(name, predictor)
                columns = columns if isinstance(predictor, EeofPredictor) else _lagged(columns, predictor.lags)
            self._columns[key] = columns
        return self._columns[key]

    def anomalies(self, name: str, region: str = "nino34") -> Series:
        """Return the smoothed anomalies that an index or a set of modes is made of."""
        predictor, series = self.record.config.predictors[name], self.record.series(name, region)
        assert series is not None and isinstance(predictor, IndexPredictor | ModePredictor)
        values, key = series.values[: self.rows], self.key(name, region)
        anomalies = self.normal(key, values, predictor.anomaly, predictor.years).anomalies(values, self.months)
        observed = series._replace(values=anomalies).observed()
        anomalies = carried_forward(anomalies, observed, self.record.config.hindcast.max_lag)
        return series._replace(values=trailing_mean(anomalies, predictor.smooth))

    def _index(self, name: str, key: str, predictor: IndexPredictor, region: str) -> Columns:
        values = self.anomalies(name, region).values
        # The region itself stays in °C, like the target.
        if predictor.box is not None:
            values = values / self._learned(f"{key}: scale", lambda: float(np.nanstd(values)) or 1.0)
        if predictor.absolute:
            values = np.abs(values) - self._learned(f"{key}: size", lambda: float(np.nanmean(np.abs(values))))
        return Columns([name], values)

    def _modes(self, name: str, predictor: ModePredictor) -> Columns:
        series = self.anomalies(name)
        weights = self._learned(f"{name}: weights", lambda: _cell_weights(series))
        field = np.where(series.observed()[:, None], np.nan_to_num(series.values), np.nan) * weights
        wanted = list(range(1, predictor.modes + 1)) if isinstance(predictor.modes, int) else predictor.modes
        solver = EEOF(max(wanted), predictor.lags) if isinstance(predictor, EeofPredictor) else EOF(max(wanted))
        solver = self._learned(f"{name}: modes", lambda: solver.fit(field))
        kept = [mode for mode in wanted if mode <= len(solver.explained_variance_)]
        if not kept:
            raise InputError(f"predictors.{name}: its box has too few cells for modes {wanted}. Ask for lower ones.")
        # One scale for all modes, so that a penalty weighs most on the weak ones.
        amplitudes = solver.transform(field) / (np.sqrt(solver.explained_variance_[0]) or 1.0)
        return Columns([f"{name}_{mode}" for mode in kept], amplitudes[:, np.array(kept) - 1])

    def _slow(self, name: str, key: str, predictor: SlowPredictor, region: str) -> Columns:
        series = joined([self.columns(part, region) for part in predictor.of]).values
        solver = SlowFeatures(predictor.features, predictor.embedding, predictor.delay)
        features = self._learned(f"{key}: slow", lambda: solver.fit(series)).transform(series)
        return Columns([f"{name}_{number + 1}" for number in range(features.shape[1])], features)


def _cell_weights(series: Series) -> NDArray:
    """Weight cells by the root of their area, and give each field a total variance of 1. NaN drops a cell."""
    values = series.values[series.observed()]
    latitudes = np.concatenate([np.repeat(grid.lat.values, grid.sizes["lon"]) for grid in series.grids])
    fields = np.concatenate([[grid.attrs["field"]] * grid.size for grid in series.grids])
    weights = np.sqrt(np.cos(np.radians(latitudes.astype(float))).clip(min=0))
    for field in set(fields):
        cells = fields == field
        part = values[:, cells]
        area = np.where(np.isnan(part).mean(axis=0) <= _MOST_GAPS, weights[cells], np.nan)
        weights[cells] = area / (np.sqrt(np.nansum(mean_of_present(part**2) * area**2)) or 1.0)
    return weights
