"""The stage ``predictors``: each predictor's columns exactly as the learners read them, a row for each start."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import IndexPredictor
from pipeline.config.stages import estimators
from pipeline.features.algebra import shift
from pipeline.features.columns import Columns, Reader, columns, index_series, of, ready_folds
from pipeline.features.estimates import advance, estimate
from pipeline.io.variables import variable
from pipeline.months import to_dates
from pipeline.preprocess.filtered import NEVER, age_variable
from pipeline.preprocess.folds import Calendar


def _standardised(name: str, values: xr.DataArray, read: Reader, calendar: Calendar, folds: list[int]) -> xr.Dataset:
    """Return a predictor's ``value``, standardised on each fold's training months where that applies.

    An index over a box is divided by its standard deviation, which is returned as ``scale``. An absolute index first
    has its mean subtracted. All other predictors, and indices read `through` EOFs, are left as they are.
    """
    config = calendar.config
    predictor = config.predictors[name]
    if not isinstance(predictor, IndexPredictor) or predictor.through or not (predictor.box or predictor.absolute):
        return values.to_dataset(name="value")
    series = index_series(config, name, read).values
    units = values.attrs["units"]
    series = series.sel(fold=folds) if "fold" in series.dims else series.expand_dims(fold=np.array(folds, np.int32))
    series, coords = series.transpose("fold", "time", ...), series.isel(time=0, drop=True).coords
    past = [
        each[calendar.training(fold, config.latency_of(name))] for fold, each in zip(folds, series.values, strict=True)
    ]
    dims = ["fold", *series.dims[2:]]
    if predictor.absolute:
        values = values - xr.DataArray([np.nanmean(np.abs(each), axis=0) for each in past], coords, dims)
    if not predictor.box:  # The region itself stays in °C, like the target.
        return values.assign_attrs(units=units).to_dataset(name="value")
    scale = variable(
        ["fold"], [np.nanstd(each) or 1.0 for each in past], "the anomaly that a value of 1 stands for", units
    )
    result = xr.Dataset({"scale": scale}, coords)
    return result.assign(value=(values / result["scale"]).drop_attrs().assign_attrs(units="1"))


def _sst_regressors(read: Reader, calendar: Calendar, fold: int) -> NDArray:
    """Return (time, regressor): the predictors that ``hindcast.estimate_from`` names, where they exist."""
    files = [read("predictors", name) for name in estimators(calendar.config)]
    arrays = [of(file["value"], fold=fold) for file in files if "value" in file and fold in file["fold"]]
    parts = [of(each, region="nino34").values for each in arrays]
    return np.hstack([np.zeros((len(calendar.months), 1)), *parts])


def _completed(values: NDArray, age: NDArray, sst: NDArray, training: NDArray, grace: int, beyond_sst: bool) -> NDArray:
    """Fill in the (time, column) rows that were not observed on time.

    A row whose `age` is at most `grace` months holds the last observation, and is brought up to date by `advance`. A
    row that is older, or missing, is estimated from SST alone. If `beyond_sst`, that estimate is taken off every row.
    """
    finite = np.isfinite(values).all(axis=1)
    known = training & finite & (age == 0)
    result = values.copy()
    for months in np.unique(age[(age > 0) & (age <= grace)]):
        result[age == months] += advance(values, sst, known, int(months))[age == months]
    from_sst = estimate(values, sst, known)
    return np.where((finite & (age <= grace))[:, None], result, from_sst) - beyond_sst * from_sst


def _with_estimates(
    name: str, value: xr.DataArray, age: NDArray, read: Reader, calendar: Calendar, folds: list[int]
) -> xr.DataArray:
    """Return (fold, ..., time, column) values of a field other than SST, with no month missing."""
    parts = []
    beyond_sst = getattr(calendar.config.predictors[name], "beyond_sst", False)
    for fold in folds:
        array = of(value, fold=fold)
        sst = _sst_regressors(read, calendar, fold)
        each = array.values.reshape(-1, *array.shape[-2:])
        done = [
            _completed(values, age, sst, calendar.training(fold), calendar.config.grace_of(name), beyond_sst)
            for values in each
        ]
        parts.append(np.reshape(done, array.shape))
    coords = {"fold": np.array(folds, np.int32)} | {dim: array[dim].values for dim in array.dims}
    return xr.DataArray(np.array(parts), coords, list(coords), attrs=value.attrs)


def _delayed(raw: Columns, latency: int) -> Columns:
    """Give each start the values of `latency` months before, which are the newest that would have been published."""
    if not latency:
        return raw
    values = raw.values.copy(data=shift(raw.values.values, latency))
    return raw._replace(values=values, age=np.nan_to_num(shift(raw.age, latency), nan=NEVER).astype(int))


def predictor_table(name: str, read: Reader, calendar: Calendar) -> xr.Dataset:
    """Return a predictor's file.

    Returns
    -------
    xarray.Dataset
        ``value(time, column)``, with leading dimensions ``fold`` and ``region`` if it depends on them;
        ``estimated(time)``; and ``age(time)``, the months since the field was last observed. The coordinate ``fold``
        lists the folds that have enough years of the predictor before them.
    """
    config = calendar.config
    time = to_dates(calendar.months)
    raw = columns(config, name, read, time)
    latency = config.latency_of(name)
    folds = ready_folds(name, raw.age, calendar)
    raw = _delayed(raw, latency)
    table = _standardised(name, raw.values, read, calendar, folds)
    table = table.sel(fold=folds) if "fold" in table.dims else table.assign_coords(fold=np.array(folds, np.int32))
    value = table["value"].transpose(
        *(dim for dim in ("fold", "region") if dim in table["value"].dims), "time", "column"
    )
    estimated = (raw.age > 0) | raw.inferred
    if not config.reads_only_sst(name):
        estimated |= np.isnan(of(value, fold=folds[-1]).values).any(axis=-1).reshape(-1, len(time)).any(axis=0)
        value = _with_estimates(name, value, raw.age, read, calendar, folds)
    return table.assign(
        value=variable(list(map(str, value.dims)), value.values, config.predictor_labels[name], value.attrs["units"]),
        estimated=variable(["time"], estimated.astype(np.int8), "1 where the values are estimated, not observed"),
        age=age_variable(raw.age),
    ).assign_attrs(predictor=name, latency=np.int32(latency))
