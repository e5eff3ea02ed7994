"""A predictor's named columns, from the files of the stages before: indices, modes and slow features, with lags."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import CyclePredictor, EofPredictor, IndexPredictor, SlowPredictor
from pipeline.config.settings import Config, field_names
from pipeline.errors import InputError
from pipeline.features.algebra import window_mean
from pipeline.months import to_months
from pipeline.preprocess.boxes import box_mean, cut
from pipeline.preprocess.folds import Calendar
from pipeline.preprocess.smoothing import trailing_mean

# A function ``read(stage, name)`` that returns one stage's file, such as ``read("eeofs", "sst_eeof")``. The arguments
# are those of `pipeline.config.layout.staged`.
Reader = Callable[[str, str], xr.Dataset]
Data = TypeVar("Data", xr.Dataset, xr.DataArray)


class AbsentError(InputError):
    """A predictor cannot be made, because its field or its box has no values. The run goes on without it."""


class Columns(NamedTuple):
    """A predictor before it is scaled or delayed."""

    values: xr.DataArray
    """(time, ..., column), with ``fold`` and ``region`` between the two if it depends on them."""
    age: NDArray
    """(time,) months since its fields were observed."""
    inferred: bool = False
    """Whether its box lies outside the SST's coverage, so that its values are inferred through pretrained patterns."""


def present(dataset: xr.Dataset) -> xr.Dataset:
    """Return a stage's file, or raise `AbsentError` if it is an empty placeholder with an ``absent`` attribute."""
    if "absent" in dataset.attrs:
        raise AbsentError(dataset.attrs["absent"])
    return dataset


def or_absent(make: Callable[[], xr.Dataset]) -> xr.Dataset:
    """Return what `make` returns or, if it raises `AbsentError`, an empty placeholder that says why."""
    try:
        return make()
    except AbsentError as error:
        return xr.Dataset(attrs={"absent": str(error)})


def ready_folds(name: str, age: NDArray, calendar: Calendar) -> list[int]:
    """List the folds that have enough years of a predictor before them. Raise `AbsentError` if there is none."""
    if not (folds := calendar.folds_ready(name, age)):
        fields = field_names(*calendar.config.fields_of(name))
        raise AbsentError(f"{fields} has too few years before {calendar.folds[-1]}")
    return folds


def of(data: Data, **labels: Any) -> Data:
    """Select one fold or region of data that depend on it, and leave other data as they are."""
    return data.sel({dim: label for dim, label in labels.items() if dim in data.dims}, drop=True)


def annual_cycle(months: NDArray) -> NDArray:
    """Return the (time, 2) sine and cosine of the calendar month, counted from January."""
    angle = 2 * np.pi * (months % 12) / 12
    return np.column_stack([np.sin(angle), np.cos(angle)])


def _lagged(array: xr.DataArray, names: list[str], windows: list[tuple[int, int]]) -> xr.DataArray:
    """Give (time, ..., column) values their `names`, and repeat them for each window of lags."""
    values = array.values
    if windows != [(0, 0)]:
        windows = list(dict.fromkeys(windows))
        values = np.concatenate([window_mean(values, *window) for window in windows], axis=-1)
        suffixes = [f"_lag{first}" if first == last else f"_lag{first}to{last}" for first, last in windows]
        names = [name + suffix for suffix in suffixes for name in names]
    coords = {dim: array[dim].values for dim in array.dims[:-1]} | {"column": names}
    return xr.DataArray(values, coords, list(coords), attrs={"units": array.attrs["units"]})


def index_series(config: Config, name: str, read: Reader) -> Columns:
    """Return an index as (time, ...) values in its field's units, before any absolute value or lag is taken."""
    predictor = config.predictors[name]
    assert isinstance(predictor, IndexPredictor)
    if not predictor.through:
        index = present(read("indices", name))
        return Columns(index["anomaly"].transpose("time", ...), index["age"].values)
    modes = present(read("eeofs", predictor.through))
    box = predictor.box
    minus = predictor.minus
    assert box is not None
    patterns = modes["pattern_sst"].isel(lag=0, drop=True)
    try:
        mean = box_mean(patterns, box) - (box_mean(patterns, minus) if minus else 0)
    except InputError as error:
        raise AbsentError("SST has no values in the box") from error
    loading = (mean * modes["scale"] / modes["deviation"]).fillna(0)
    series = (modes["series"] * loading).transpose("time", ..., "mode")
    series = series.reduce(np.sum, "mode")
    series = series.copy(data=trailing_mean(series.values, predictor.smooth)).assign_attrs(units="degC")
    return Columns(series, modes["age"].values, "seen" in modes and not cut(modes["seen"], box).any())


def columns(config: Config, name: str, read: Reader, time: NDArray) -> Columns:
    """Return a predictor's columns for the dates `time`, which are those of every stage's files."""
    predictor = config.predictors[name]
    if isinstance(predictor, CyclePredictor):
        cycle = xr.DataArray(annual_cycle(to_months(time)), {"time": time}, ["time", "mode"], attrs={"units": "1"})
        return Columns(_lagged(cycle, [f"{name}_1", f"{name}_2"], [(0, 0)]), np.zeros(len(time), int))
    if isinstance(predictor, IndexPredictor):
        index = index_series(config, name, read)
        series = index.values.copy(data=np.abs(index.values.values)) if predictor.absolute else index.values
        return index._replace(values=_lagged(series.expand_dims("mode", -1), [name], predictor.lags))
    stage = present(read("slow_features" if isinstance(predictor, SlowPredictor) else "eeofs", name))
    names = [f"{name}_{mode}" for mode in stage["mode"].values]
    windows = predictor.lags if isinstance(predictor, EofPredictor) else [(0, 0)]
    return Columns(_lagged(stage["series"].transpose("time", ..., "mode"), names, windows), stage["age"].values)


def side_by_side(parts: list[Columns], leading: int | None = None) -> Columns:
    """Join the columns of several predictors, or the `leading` ones of each."""
    arrays = [part.values.isel(column=slice(leading)) for part in parts]
    # Only the folds that all the parts have can be used.
    arrays = list(xr.broadcast(*xr.align(*arrays, join="inner", exclude=["column"]), exclude=["column"]))
    joined = xr.concat(arrays, "column", join="exact").transpose("time", ..., "column")
    return Columns(joined, np.max([part.age for part in parts], axis=0))
