"""Passing simulations through the same stages as observations: anomalies, smoothing, modes and slow features."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.predictors import ModePredictor, SlowPredictor
from pipeline.config.settings import Config
from pipeline.config.stages import Normal, fields_read
from pipeline.errors import InputError
from pipeline.features.columns import columns, side_by_side
from pipeline.features.eof import EEOF, EOF, fewer_modes_allowed
from pipeline.features.modes import cell_weights, describe, stacked_lags, weighted_cells, with_series
from pipeline.features.slowest import fit_slow, with_slow_series
from pipeline.months import to_dates, to_months
from pipeline.preprocess.departures import field_anomalies, region_anomalies
from pipeline.preprocess.filtered import smooth_fields
from pipeline.preprocess.folds import Calendar
from pipeline.pretrain.progress import in_parallel
from pipeline.pretrain.runs import Run

# Climate models' El Niños differ fourfold in size. Each run is scaled to this standard deviation of Niño 3.4, in °C.
_NINO34_DEVIATION = 0.85
# The gridded fields of all runs, stacked at every lag, would not fit in memory. So plain EOFs are first found from a
# sample of months, and every run is reduced to their amplitudes. The modes are then found from those amplitudes. A few
# more plain EOFs are kept than the modes that are wanted.
_SAMPLED_MONTHS = 20_000
_SPARE_EOFS = 8
_FEWEST_EOFS = 48


class Simulation:
    """One run's stage outputs, held in memory in place of files. It serves as a `pipeline.features.columns.Reader`."""

    def __init__(self, run: Run, config: Config) -> None:
        self.config = config
        self.model = run.model
        self._clean = run.load()
        self.calendar = Calendar(config, to_months(self._clean.time), self._clean.attrs["files"])
        regions = region_anomalies(self._clean, Normal(), self.calendar)
        deviation = float(regions["anomaly"].sel(region="nino34").std())
        if not deviation > 0:
            raise InputError(f"{self._clean.attrs['files']}: Niño 3.4 never varies. Remove it from simulations.path.")
        self.factor = _NINO34_DEVIATION / deviation
        self.files = {("regions", "running"): regions}

    def __call__(self, stage: str, name: str) -> xr.Dataset:
        """Return one of the files."""
        return self.files[stage, name]

    def smoothed(self, seas: dict[str, xr.DataArray | None]) -> Iterator[tuple[str, xr.Dataset]]:
        """Yield the smoothed anomalies of each predictor in `seas`, on its sea mask if it has one.

        The run's SST is freed afterwards, so this can be called only once.
        """
        anomalies = {}
        for name, sea in seas.items():
            (wanted,) = fields_read(self.config, name)
            predictor = self.config.predictors[name]
            assert isinstance(predictor, ModePredictor)
            if wanted not in anomalies:
                field = field_anomalies(self._clean, wanted, self.calendar)
                anomalies[wanted] = field.assign(sst=field["sst"].copy(data=field["sst"].values * self.factor))
            yield (
                name,
                smooth_fields([anomalies[wanted]], predictor, self.calendar.months, self.config.hindcast.max_lag, sea),
            )
        del self._clean


def end_to_end(records: Iterable[NDArray], gap: int) -> NDArray:
    """Join (time, ...) records with a `gap` of missing rows after each, so that no lag reaches into another."""
    return np.concatenate([part for each in records for part in (each, np.full((gap, *each.shape[1:]), np.nan))])


def _sample(numbered: tuple[int, Run], config: Config, seas: dict, size: int) -> dict[str, xr.Dataset]:
    """Return `size` months of each of a run's smoothed fields."""
    number, run = numbered
    random = np.random.default_rng([config.seed, number])
    smoothed = Simulation(run, config).smoothed(seas)
    return {name: each.isel(time=random.permutation(each.sizes["time"])[:size]) for name, each in smoothed}


def _samples(runs: list[Run], config: Config, names: list[str], cores: int) -> dict[str, xr.Dataset]:
    """Return some months of every run's smoothed fields, on the first run's grid."""
    first = Simulation(runs[0], config).smoothed(dict.fromkeys(names))
    seas = {name: each["sst"].notnull().any("time") for name, each in first}
    size = _SAMPLED_MONTHS // len(runs) + 1
    samples = in_parallel(
        "Sampling the runs", _sample, list(enumerate(runs)), cores, config=config, seas=seas, size=size
    )
    return {name: xr.concat([each[name] for each in samples], "time") for name in names}


def _reduced(run: Run, config: Config, seas: dict, weights: dict, eofs: dict[str, EOF]) -> dict[str, NDArray]:
    """Return a run's (time, EOF) amplitudes for each predictor."""
    smoothed = Simulation(run, config).smoothed(seas)
    return {name: weighted_cells(each, weights[name]) @ eofs[name].components_.T for name, each in smoothed}


def _reduction(sample: NDArray, predictor: ModePredictor) -> EOF:
    """Return the EOFs of a (time, cell) sample.

    The warning about finding too few modes is silenced, since the archive's fields are built from only 40.
    """
    with fewer_modes_allowed():
        return EOF(max(max(predictor.numbers) + _SPARE_EOFS, _FEWEST_EOFS)).fit(sample)


def fit_patterns(runs: list[Run], config: Config, names: list[str], cores: int) -> dict[str, xr.Dataset]:
    """Return the modes of each named EOF or EEOF predictor, common to all the runs."""
    predictors = {name: each for name in names if isinstance(each := config.predictors[name], ModePredictor)}
    samples = _samples(runs, config, names, cores)
    weights = {name: cell_weights(sample) for name, sample in samples.items()}
    eofs = {name: _reduction(weighted_cells(samples[name], weights[name]), each) for name, each in predictors.items()}
    seas = {
        name: each["sst"][0].copy(data=np.isfinite(weights[name]).reshape(each["sst"].shape[1:])).drop_vars("time")
        for name, each in samples.items()
    }
    reduced = in_parallel(
        "Finding the patterns", _reduced, runs, cores, config=config, seas=seas, weights=weights, eofs=eofs
    )
    modes = {}
    for name, predictor in predictors.items():
        lags = stacked_lags(predictor)
        solver = EEOF(max(predictor.numbers), lags).fit(end_to_end((each[name] for each in reduced), max(lags)))
        share = solver.explained_variance_ratio_ * eofs[name].explained_variance_ratio_.sum()
        components = solver.components_ @ eofs[name].components_
        variances = np.array([solver.explained_variance_, share])
        # A mode's sign is arbitrary. As for observed modes, choose it so that the strongest cells are positive at the
        # newest lag.
        components *= np.where((components[:, np.argmin(lags)] ** 3).sum(axis=1) < 0, -1, 1)[:, None, None]
        modes[name] = describe(samples[name], predictor, weights[name], components, variances)
    return modes


def project(run: Run, config: Config, patterns: dict[str, xr.Dataset]) -> Simulation:
    """Project a run onto the `patterns`, and return it as a `Simulation` that holds the stage ``eeofs``."""
    simulation = Simulation(run, config)
    for name, smoothed in simulation.smoothed({name: each["weight_sst"].notnull() for name, each in patterns.items()}):
        simulation.files["eeofs", name] = with_series(patterns[name], smoothed).assign(age=smoothed["age"])
    return simulation


def add_slow_features(name: str, training: list[Simulation], held_out: list[Simulation]) -> xr.Dataset:
    """Find a predictor's slow features in the `training` runs, give all runs their series, and return the weights."""
    config = training[0].config
    predictor = config.predictors[name]
    assert isinstance(predictor, SlowPredictor)
    inputs = [
        side_by_side(
            [columns(config, part, each, to_dates(each.calendar.months)) for part in predictor.of], predictor.leading
        )
        for each in training + held_out
    ]
    joined = end_to_end((each.values.values for each in inputs[: len(training)]), predictor.reach + 1)
    slow = fit_slow(joined, list(inputs[0].values["column"].values), predictor)
    for simulation, (values, age, _) in zip(training + held_out, inputs, strict=True):
        simulation.files["slow_features", name] = with_slow_series(slow, values, predictor).assign(age=("time", age))
    return slow
