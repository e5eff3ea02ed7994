"""The pairs of inputs and outcomes in many simulations, a row for each start."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.features.columns import annual_cycle
from pipeline.features.table import predictor_table
from pipeline.preprocess.folds import ahead
from pipeline.pretrain.transforms import Simulation

# The dimensions of each of the arrays of `Pairs`, and of each of its tables of arrays by predictor.
_ARRAYS = {"months": ["row"], "runs": ["row"], "now": ["row", "region"], "targets": ["row", "region", "lead"]}
_TABLES = {"columns": ["row"], "modes": ["row"], "modes_ahead": ["row", "lead"]}


class Pairs(NamedTuple):
    """The training pairs of many runs, one run after another. Each row is a start that has no missing value."""

    columns: dict[str, NDArray]
    """Each predictor's (row, column) values."""
    names: dict[str, list[str]]
    """The names of those columns."""
    months: NDArray
    runs: NDArray
    """(row,) position of each row's run in the list of simulations."""
    regions: list[str]
    """The regions that the runs' grids resolve."""
    now: NDArray
    """(row, region) anomaly of the start month, in °C."""
    targets: NDArray
    """(row, region, lead) anomaly of each season, in °C."""
    modes: dict[str, NDArray]
    """For the EOFs that models forecast: the (row, mode) amplitudes at the start."""
    modes_ahead: dict[str, NDArray]
    """Their (row, lead, mode) means over each season."""
    models: list[str]
    """The climate model of each run."""
    training_runs: int
    """The number of runs to learn from. The others follow them, and are held out."""

    @property
    def cycle(self) -> NDArray:
        """The (row, 2) annual sine and cosine."""
        return annual_cycle(self.months).astype(np.float32)

    def rows(self, rows: slice) -> "Pairs":
        """Return some of the rows, without copying them."""
        tables = {key: {name: each[rows] for name, each in getattr(self, key).items()} for key in _TABLES}
        parts: dict[str, Any] = tables | {key: getattr(self, key)[rows] for key in _ARRAYS}
        return self._replace(**parts)

    def split(self) -> tuple["Pairs", "Pairs"]:
        """Return the pairs to learn from, and those that are held out."""
        edge = int(np.searchsorted(self.runs, self.training_runs))
        return self.rows(slice(edge)), self.rows(slice(edge, None))

    def dataset(self) -> xr.Dataset:
        """Return the pairs as they are handed from one job to the next."""
        variables: dict[str, tuple] = {key: (dims, getattr(self, key)) for key, dims in _ARRAYS.items()}
        for key, dims in _TABLES.items():
            for place, (name, values) in enumerate(getattr(self, key).items()):
                variables[f"{key}_{place}"] = [*dims, f"{key}_{place}_column"], values, {key: name}
        labels = {key: value for key, value in self._asdict().items() if key not in _ARRAYS | _TABLES}
        return xr.Dataset(variables, attrs={"labels": json.dumps(labels)})

    @classmethod
    def of(cls, file: xr.Dataset) -> "Pairs":
        """Return the pairs in what `dataset` returned."""
        tables = {key: {each.attrs[key]: each.values for each in file.values() if key in each.attrs} for key in _TABLES}
        return cls(**tables | {key: file[key].values for key in _ARRAYS} | json.loads(file.attrs["labels"]))

    def inputs(self, predictors: list[str]) -> NDArray:
        """Return the (row, input) values of some predictors."""
        return np.hstack([self.columns[name] for name in predictors])


def gather(
    simulations: list[Simulation],
    training_runs: int,
    predictors: list[str],
    forecast_modes: list[str],
    regions: list[str],
) -> Pairs:
    """Return the pairs of some predictors, for the EOFs in `forecast_modes` and for some regions."""
    parts: dict[tuple[str, str], list[NDArray]] = {}
    for simulation in simulations:
        calendar = simulation.calendar
        file = simulation("regions", "running").sel(region=regions)
        tables = {name: predictor_table(name, simulation, calendar) for name in predictors}
        arrays = {("columns", name): table["value"].values for name, table in tables.items()}
        arrays["now", ""] = simulation.factor * file["anomaly"].values.T
        arrays["targets", ""] = simulation.factor * (ahead(file["sst"].values) - file["normal"].values).swapaxes(0, 1)
        for name in forecast_modes:
            arrays["modes", name] = series = simulation("eeofs", name)["series"].values
            arrays["modes_ahead", name] = ahead(series.T).transpose(1, 2, 0)
        rows = np.all([np.isfinite(each).reshape(len(each), -1).all(axis=1) for each in arrays.values()], axis=0)
        # Drop the first years. Their normal is computed from those same years, so it includes their own future.
        rows[: 12 * calendar.config.hindcast.min_years] = False
        for key, values in arrays.items():
            parts.setdefault(key, []).append(values[rows].astype(np.float32))
        parts.setdefault(("months", ""), []).append(calendar.months[rows])

    def joined(kind: str) -> dict[str, NDArray]:
        return {name: np.concatenate(parts.pop((kind, name))) for each, name in list(parts) if each == kind}

    names = {name: list(map(str, table["column"].values)) for name, table in tables.items()}
    runs = np.repeat(np.arange(len(simulations)), list(map(len, parts["months", ""])))
    months, now, targets = (joined(kind)[""] for kind in ("months", "now", "targets"))
    columns, modes, modes_ahead = map(joined, _TABLES)
    models = [each.model for each in simulations]
    return Pairs(columns, names, months, runs, regions, now, targets, modes, modes_ahead, models, training_runs)
