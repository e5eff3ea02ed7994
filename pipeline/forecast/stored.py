"""The cache of a model's fits, which spares a slow model from being fitted again for years whose data did not change.

Each fit is one file, named after a hash of its data, settings and code, so an outdated file is never read. The file
also holds the forecasts that the fit made, since a learner from outside the package cannot itself be stored.
"""

import logging
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.fingerprint import array_fingerprint, fingerprint
from pipeline.config.pretrained import forecast_modes, predictor_signature
from pipeline.forecast.adapted import AdaptedForecaster
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Fit
from pipeline.io.netcdf import UnreadableError, read_netcdf, write_netcdf
from pipeline.io.variables import Variable, variable
from pipeline.months import to_dates
from pipeline.preprocess.folds import LEADS
from pipeline.pretrain.weights import Weights

_log = logging.getLogger(__name__)
# Model settings that affect only the outlook and the report. They are left out of a fit's hash.
_NOT_FITTED = {"weight", "analyse", "label"}


def unfitted(inputs: Inputs, weights: Weights, fit: Fit) -> Forecaster:
    """Return a fit's forecaster, with its pretrained weights if it has any, before it has learned anything."""
    pretrained = weights.get("model", fit.model) if fit.pretrained else None
    return Forecaster(inputs, fit) if pretrained is None else AdaptedForecaster(inputs, fit, pretrained)


def restored(inputs: Inputs, weights: Weights, newest: xr.Dataset) -> Forecaster | None:
    """Return the forecaster in a model's file ``newest.nc``, or None if that is empty."""
    if "absent" in newest.attrs:
        return None
    return unfitted(inputs, weights, Fit.model_validate_json(newest.attrs["fit"])).restore(newest)


def kept(path: Path, opened: Path, only: str | None = None) -> xr.Dataset | None:
    """Return a file of the cache, or None if it has to be made: it is missing, damaged, or older than `opened`."""
    if not path.exists() or path.stat().st_mtime_ns < opened.stat().st_mtime_ns:
        return None
    try:
        return read_netcdf(path, only)
    except UnreadableError as error:
        _log.info("%s, so it is made again", error.fault)
        return None


def _sst(dims: list[str], values: NDArray) -> Variable:
    text = "forecast of three-month mean SST, less the tropical mean for a relative region"
    return variable(dims, values, text, "degC", units_metadata="temperature: unknown")


class FitCache:
    """The fits of one model in a `folder`.

    `code` is a hash of the code and the libraries that make them. A file that is older than the file `opened` is not
    used, which is how ``snakemake --forceall`` empties the cache.
    """

    def __init__(self, folder: Path, code: str, inputs: Inputs, weights: Weights, opened: Path) -> None:
        self.folder = folder
        self.code = code
        self.inputs = inputs
        self.weights = weights
        self.opened = opened
        self.config = inputs.config
        # The fits of one model share their settings, and those of one fold share most of their data.
        self._settings = cache(self._hash_settings)
        self._data = cache(self._hash_data)

    def _hash_settings(self, name: str, pretrained: bool, predictors: tuple[str, ...]) -> str:
        """Hash the code and all settings that a fit depends on."""
        config = self.config
        return fingerprint(
            self.code,
            config.seed,
            {name: region.definition for name, region in config.regions.items()},
            config.hindcast.min_years,
            self.inputs.calendar.since,
            config.models[name].model_dump(exclude=_NOT_FITTED),
            self.weights.key("model", name) if pretrained else None,
            [config.grace_of(each) for each in predictors],
            [predictor_signature(config, each) for each in predictors],
        )

    def _hash_data(self, names: tuple[str, ...], anomaly: str, fold: int, begin: int, end: int) -> str:
        """Hash some predictors and one kind of target, as they are in a fold, from the month `begin` up to `end`."""
        first = self.inputs.calendar.months[0]
        rows = slice(begin - first, end - first)
        arrays = []
        for name in names:
            predictor = self.inputs.predictor(name)
            arrays += [self.inputs.values(name, fold)[..., rows, :], predictor.age[rows], predictor.estimated[rows]]
        for region in self.inputs.regions:
            target = self.inputs.target(anomaly, fold, region)
            # The monthly anomalies and their climatology determine the seasonal targets.
            arrays += [target.monthly[rows], target.climatology[rows, 0]]
        return array_fingerprint(*arrays)

    def _data_before(self, fit: Fit, month: int) -> list[str]:
        """Hash all that a fit can read of the months before one: those before its fold, and the rest."""
        names = tuple(fit.predictors)
        if fit.pretrained:
            names += (str(forecast_modes(self.config, fit.model)),)
        anomaly = self.config.models[fit.model].anomaly
        edges = int(self.inputs.calendar.months[0]), 12 * fit.fold, month
        return [self._data(names, anomaly, fit.fold, begin, end) for begin, end in pairwise(edges)]

    def path(self, fit: Fit) -> Path:
        """Return a fit's file."""
        settings = self._settings(fit.model, fit.pretrained, tuple(fit.predictors))
        key = fingerprint(settings, fit.model_dump(exclude={"starts"}), self._data_before(fit, 12 * fit.year))
        return self.folder / f"fit-{fit.year}-{key}.nc"

    def _forecast_key(self, fit: Fit) -> str:
        """Hash a fit's starts, and all that its forecasts from them can read."""
        return fingerprint(fit.starts, self._data_before(fit, fit.starts[-1] + 1))

    def _fitted(self, fit: Fit, stored: xr.Dataset | None, threads: int) -> Forecaster:
        forecaster = unfitted(self.inputs, self.weights, fit)
        if stored is not None:
            return forecaster.restore(stored.drop_dims("start"))
        _log.info("Fitting %s on the years before %d", fit.model, fit.year)
        return forecaster.fit(threads)

    def _keep(self, forecaster: Forecaster, sst: NDArray) -> None:
        """Store a fit with its (region, start, lead) forecasts."""
        fit = forecaster.plan
        state = forecaster.state().assign(forecasts=_sst(["region", "start", "season"], sst))
        title = f"The model {fit.model}, fitted on the years before {fit.year}"
        write_netcdf(state.assign_attrs(forecasts_from=self._forecast_key(fit)), self.path(fit), title)

    def _earlier_forecasts(self, fit: Fit, threads: int) -> NDArray:
        """Return the (region, start, lead) forecasts of a fit other than the newest."""
        path = self.path(fit)
        stored = kept(path, self.opened, only="forecasts")
        if stored is not None and stored.attrs["forecasts_from"] == self._forecast_key(fit):
            return stored["forecasts"].values
        forecaster = self._fitted(fit, kept(path, self.opened), threads)
        sst = forecaster.predict()[0]
        self._keep(forecaster, sst)
        return sst

    def _delete_unused(self, fits: list[Fit]) -> None:
        # Earlier releases left files named ``forecast-…`` too.
        files = {*self.folder.glob("fit*"), *self.folder.glob("forecast-*")}
        for path in files - set(map(self.path, fits)):
            path.unlink()

    def forecast(self, fits: list[Fit], threads: int = 1) -> tuple[xr.Dataset, xr.Dataset]:
        """Return a model's ``forecasts.nc`` and ``newest.nc``, and delete the files that none of its `fits` uses.

        Each fit is stored as it ends, so that an interrupted run loses one at most.
        """
        *earlier, newest = fits
        parts = [self._earlier_forecasts(fit, threads) for fit in earlier]
        stored = kept(self.path(newest), self.opened)
        forecaster = self._fitted(newest, stored, threads)
        sst, members = forecaster.predict()
        # The newest fit forecasts again every month, so its file need not follow.
        if stored is None:
            self._keep(forecaster, sst)
        self._delete_unused(fits)

        starts = np.hstack([fit.starts for fit in fits])
        forecasts = xr.Dataset(
            {"sst": _sst(["region", "init", "lead"], np.concatenate([*parts, sst], axis=1))},
            {"region": self.inputs.regions, "init": to_dates(starts), "lead": LEADS},
            {"model": newest.model},
        )
        if members is not None:
            forecasts["members"] = _sst(["region", "member", "lead"], members)
        return forecasts, forecaster.state().assign_attrs(fit=newest.model_dump_json(), key=self.path(newest).stem)
