"""One predictor's file in each of the stages ``smooth``, ``eeofs`` and ``slow_features``.

A predictor uses the `pretrained` patterns if they suit the run's settings and SST coverage. Otherwise its patterns are
fitted for each fold, on the months before it, and the file's attribute ``unserved`` says why the pretrained ones were
not used.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from pipeline.config.predictors import IndexPredictor, ModePredictor, SlowPredictor
from pipeline.config.settings import Config, field_names
from pipeline.config.stages import Normal, fields_read
from pipeline.errors import InputError
from pipeline.features.columns import AbsentError, Reader, columns, of, present, ready_folds, side_by_side
from pipeline.features.modes import fit_modes, tropical_cover, with_series
from pipeline.features.slowest import fit_slow, with_slow_series
from pipeline.months import to_dates
from pipeline.notices import notify
from pipeline.preprocess.boxes import is_single_index
from pipeline.preprocess.filtered import age_variable, smooth_fields, smooth_index
from pipeline.preprocess.folds import Calendar

# Pretrained patterns need the SST to cover this share of the tropical ocean. With less, as from a single basin, too
# many cells would have to be inferred.
_LEAST_COVER = 2 / 3
OTHER_SETTINGS = "the weights were made with other settings"
# What stands for a mode that one fold lacks and another has. Its pattern is NaN.
_NO_MODE = {"deviation": 1.0, "scale": 1.0, "offset": 0.0, "variance": 0.0, "weight": 0.0, "slowness": 0.0}


def _anomalies(config: Config, name: str, read: Reader) -> list[xr.Dataset]:
    return [present(read("anomalies", each.name)) for each in fields_read(config, name)]


def _needs_grid(*fields: str) -> AbsentError:
    return AbsentError(f"{field_names(*fields)} is a single index, not a grid")


def index_file(name: str, read: Reader, calendar: Calendar) -> xr.Dataset:
    """Return an index's smoothed anomaly."""
    config = calendar.config
    predictor = calendar.config.predictors[name]
    assert isinstance(predictor, IndexPredictor)
    if predictor.box:
        # Of the wind, the first variable is the eastward part.
        anomaly = next(iter(_anomalies(config, name, read)[0].values()))
        if predictor.minus and is_single_index(anomaly):
            raise _needs_grid(predictor.field)
    else:
        anomaly = read("regions", Normal(predictor.anomaly, predictor.years).name)["anomaly"]
    try:
        return smooth_index(anomaly, predictor, calendar.months, config.hindcast.max_lag)
    except InputError as error:
        raise AbsentError(f"{field_names(predictor.field)} has no values in the box") from error


def smoothed_file(name: str, read: Reader, calendar: Calendar, pretrained: xr.Dataset | None) -> xr.Dataset:
    """Return the smoothed fields of a set of modes, on the grid of its `pretrained` patterns if those are usable."""
    config = calendar.config
    predictor = calendar.config.predictors[name]
    assert isinstance(predictor, ModePredictor)
    anomalies = _anomalies(config, name, read)
    if predictor.eastward:
        anomalies = [each.drop_vars("v", errors="ignore") for each in anomalies]
    if predictor.numbers != [1] and all(map(is_single_index, anomalies)):
        raise _needs_grid(*config.fields_of(name))
    smooth = partial(smooth_fields, anomalies, predictor, calendar.months, config.hindcast.max_lag)
    unserved = OTHER_SETTINGS
    if pretrained is not None:
        smoothed = smooth(pretrained["weight_sst"].notnull())
        if (cover := tropical_cover(pretrained, smoothed)) >= _LEAST_COVER:
            return smoothed.assign_attrs(cover=cover)
        unserved = f"the SST covers {cover:.0%} of the tropical ocean, and pretrained patterns need {_LEAST_COVER:.0%}"
    try:
        return smooth().assign_attrs(unserved=unserved)
    except InputError as error:
        raise AbsentError(f"{field_names(*config.fields_of(name))} has no values in the box") from error


def _by_fold(
    name: str, age: np.ndarray, calendar: Calendar, make: Callable[[int, np.ndarray], xr.Dataset]
) -> xr.Dataset:
    """Call ``make(fold, mask of its training months)`` for each fold with enough data, and join the results."""
    folds = ready_folds(name, age, calendar)
    latency = calendar.config.latency_of(name)
    parts = [make(fold, calendar.training(fold, latency)) for fold in folds]
    return _joined(parts, "fold", np.array(folds, np.int32)).assign(age=age_variable(age))


def _joined(parts: list[xr.Dataset], dim: str, labels: np.ndarray) -> xr.Dataset:
    modes = max((part["mode"].values for part in parts), key=len)
    joined = xr.concat(
        [_with_modes(part, modes) for part in parts],
        dim,
        data_vars="all",
        coords="minimal",
        compat="override",
        join="override",
    )
    return joined.assign_coords({dim: labels}).drop_attrs(deep=False)


def _with_modes(part: xr.Dataset, modes: np.ndarray) -> xr.Dataset:
    """Add the modes that a fold has too few months for. Their series are zero wherever the others are known."""
    if part.sizes["mode"] == len(modes):
        return part
    padded = part.reindex(mode=modes, fill_value=_NO_MODE)
    return padded.assign(series=padded["series"].fillna(0 * part["series"].isel(mode=0, drop=True)))


def _report_fewer(name: str, file: xr.Dataset, asked: int, config: Config) -> xr.Dataset:
    """Say if a predictor's file has fewer modes or features than were asked for, and return it."""
    if file.sizes["mode"] < asked:
        fields = field_names(*config.fields_of(name))
        notify(
            "fewer_modes",
            f"predictors.{name} asks for {asked} modes, but only {file.sizes['mode']} of them exist in its {fields}. "
            "Those are kept.",
        )
    return file


def eeofs_file(name: str, read: Reader, calendar: Calendar, pretrained: xr.Dataset | None) -> xr.Dataset:
    """Return the patterns, the variance and the series of a set of modes."""
    smoothed = present(read("smoothed", name))
    predictor = calendar.config.predictors[name]
    assert isinstance(predictor, ModePredictor)
    if pretrained is not None and "unserved" not in smoothed.attrs:
        modes = with_series(pretrained.drop_attrs(deep=False), smoothed, pretrained=True)
        return modes.assign(age=age_variable(smoothed["age"].values)).assign_attrs(cover=smoothed.attrs["cover"])

    def make(fold: int, training: np.ndarray) -> xr.Dataset:
        fields = of(smoothed, fold=fold)
        past = fields.isel(time=slice(training.argmax(), training.argmax() + training.sum()))
        return with_series(fit_modes(name, past, predictor), fields)

    modes = _by_fold(name, smoothed["age"].values, calendar, make).assign_attrs(unserved=smoothed.attrs["unserved"])
    return _report_fewer(name, modes, len(predictor.numbers), calendar.config)


def slow_file(name: str, read: Reader, calendar: Calendar, pretrained: xr.Dataset | None) -> xr.Dataset:
    """Return the weights, the slowness and the series of a set of slow features."""
    config = calendar.config
    predictor = calendar.config.predictors[name]
    assert isinstance(predictor, SlowPredictor)
    parts = [columns(config, part, read, to_dates(calendar.months)) for part in predictor.of]
    values, age, _ = side_by_side(parts, predictor.leading)
    # If the inputs have a fold dimension, they are modes fitted to observations, which the pretrained weights do not
    # match.
    if pretrained is not None and values.ndim == 2:
        return with_slow_series(pretrained.drop_attrs(deep=False), values, predictor).assign(age=age_variable(age))

    def fitted(series: xr.DataArray, training: np.ndarray) -> xr.Dataset:
        found = fit_slow(series.values[training], list(series["column"].values), predictor)
        return with_slow_series(found, series, predictor)

    def make(fold: int, training: np.ndarray) -> xr.Dataset:
        series = of(values, fold=fold)
        if "region" not in series.dims:
            return fitted(series, training)
        regions = series["region"].values
        return _joined([fitted(of(series, region=region), training) for region in regions], "region", regions)

    slow = _by_fold(name, age, calendar, make).assign_attrs(unserved=OTHER_SETTINGS)
    return _report_fewer(name, slow, predictor.features, config)
