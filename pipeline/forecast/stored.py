"""The cache of a model's fits, which spares a slow model from being fitted again for years whose data did not change.

Each fit is one file, named after a hash of its data, settings and code, so an outdated file is never read. The file
also holds the forecasts that the fit made, since a learner from outside the package cannot itself be stored.
"""

import logging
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


def _sst(dims: list[str], values: NDArray) -> Variable:
    text = "forecast of three-month mean SST, less the tropical mean for a relative region"
    return variable(dims, values, text, "degC", units_metadata="temperature: unknown")


class FitCache:
    """The fits of one model in a `folder`.

    `code` is a hash of the code and the libraries that make them. A file that is older than the file `opened` is not
    used, which is how ``snakemake --forceall`` empties the cache.
    """

    def __init__(self, folder: Path, code: str, inputs: Inputs, weights: Weights, opened: Path) -> None:
        self.opened = opened
        self.folder, self.code, self.inputs, self.weights, self.config = folder, code, inputs, weights, inputs.config

    def _data_before(self, fit: Fit, month: int) -> str:
        """Hash all that a fit can read of the months before one."""
        inputs, rows = self.inputs, int(month - self.inputs.calendar.months[0])
        names = fit.predictors + [str(forecast_modes(self.config, fit.model))] * fit.pretrained
        arrays = [inputs.values(name, fit.fold)[..., :rows, :] for name in names]
        arrays += [
            each[:rows] for name in names for each in (inputs.predictor(name).age, inputs.predictor(name).estimated)
        ]
        # The monthly anomalies and their normals determine the seasonal targets.
        targets = [inputs.target(self.config.models[fit.model].anomaly, fit.fold, each) for each in inputs.regions]
        return array_fingerprint(
            *arrays, np.array([[each.monthly[:rows], each.climatology[:rows, 0]] for each in targets])
        )

    def path(self, fit: Fit) -> Path:
        """Return a fit's file."""
        config, model = self.config, self.config.models[fit.model]
        key = fingerprint(
            [self.code, fit.model_dump(exclude={"starts"}), config.seed, config.regions, self.inputs.calendar.since],
            [config.hindcast.min_years, [config.grace_of(name) for name in fit.predictors]],
            [model.model_dump(exclude=_NOT_FITTED), fit.pretrained and self.weights.key("model", fit.model)],
            [predictor_signature(config, name) for name in fit.predictors],
            self._data_before(fit, 12 * fit.year),
        )
        return self.folder / f"fit-{fit.year}-{key}.nc"

    def kept(self, path: Path) -> xr.Dataset | None:
        """Return a file of the cache, or None if it has to be made: it is missing, damaged or too old."""
        if not path.exists() or path.stat().st_mtime_ns < self.opened.stat().st_mtime_ns:
            return None
        try:
            return read_netcdf(path)
        except UnreadableError as error:
            _log.info("%s, so it is made again", error.fault)
            return None

    def _fitted(self, fit: Fit, stored: xr.Dataset | None, threads: int) -> Forecaster:
        forecaster = unfitted(self.inputs, self.weights, fit)
        if stored is not None:
            return forecaster.restore(stored.drop_dims("start"))
        _log.info("Fitting %s on the years before %d", fit.model, fit.year)
        return forecaster.fit(threads)

    def forecast(self, fits: list[Fit], threads: int = 1) -> tuple[xr.Dataset, xr.Dataset]:
        """Return a model's ``forecasts.nc`` and ``newest.nc``, and delete the files that none of its `fits` uses.

        Each fit is stored as it ends, so that an interrupted run loses one at most.
        """
        parts, paths = [], list(map(self.path, fits))
        for fit, path in zip(fits, paths, strict=True):
            stored = self.kept(path)
            read, is_newest = fingerprint(fit.starts, self._data_before(fit, fit.starts[-1] + 1)), fit is fits[-1]
            if stored is not None and stored.attrs["forecasts_from"] == read and not is_newest:
                parts.append(stored["forecasts"].values)
                continue
            forecaster = self._fitted(fit, stored, threads)
            sst, members = forecaster.predict()
            parts.append(sst)
            # The newest fit forecasts again every month, so its file need not follow.
            if stored is None or not is_newest:
                state = forecaster.state().assign(forecasts=_sst(["region", "start", "season"], sst))
                title = f"The model {fit.model}, fitted on the years before {fit.year}"
                write_netcdf(state.assign_attrs(forecasts_from=read), path, title)
        for path in {*self.folder.glob("fit*"), *self.folder.glob("forecast-*")} - set(paths):
            path.unlink()
        forecasts = xr.Dataset(
            {"sst": _sst(["region", "init", "lead"], np.concatenate(parts, axis=1))},
            {"region": self.inputs.regions, "init": to_dates(np.hstack([each.starts for each in fits])), "lead": LEADS},
            {"model": fit.model},
        )
        if members is not None:
            forecasts["members"] = _sst(["region", "member", "lead"], members)
        return forecasts, forecaster.state().assign_attrs(fit=fit.model_dump_json())
