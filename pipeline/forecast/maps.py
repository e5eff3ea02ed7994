"""Forecasts of the tropical SST anomaly field, and their scores.

At each lead, with p the amplitudes of the pretrained EOFs::

    map = forecast of p · patterns  +  fading (anomaly - p · patterns) at the start  +  k El Niño pattern

A pretrained model forecasts p, and the patterns are the regression of the observed field on p. What the EOFs miss of
the start month fades with each cell's past autocorrelation. The El Niño pattern is the field's regression on Niño 3.4,
and k makes the map's Niño 3.4 equal to the outlook. Without pretrained models, p is left out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.base import Box
from pipeline.config.pretrained import forecast_modes, simulated_inputs
from pipeline.features.algebra import multiply_rows
from pipeline.features.columns import annual_cycle
from pipeline.forecast.base_period import chosen_cycle
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Plan
from pipeline.forecast.resolved import REGRESSION_YEARS, loadings, mode_series, recent_rows
from pipeline.forecast.skill import correlation, rmse
from pipeline.io.variables import variable
from pipeline.learners.pretrained import stored_basis
from pipeline.learners.pretrained.adapting import forecast_amplitudes
from pipeline.months import month_text, to_dates, to_months
from pipeline.preprocess.anomalies import base_cycle
from pipeline.preprocess.boxes import cut, holds_cells
from pipeline.preprocess.folds import LEADS, STEPS, seasons
from pipeline.pretrain.weights import Weights

# The latitudes that the maps cover.
_TROPICS = Box(south=-30, north=30)
# Keeps a cell that never varies from dividing by zero.
_TINY_VARIANCE = 1e-9


class ModeForecasts(NamedTuple):
    """The (time, mode) amplitudes of pretrained EOFs, and their (init, lead, mode) forecasts."""

    series: NDArray
    forecasts: NDArray


def forecast_eofs(inputs: Inputs, weights: Weights, plan: Plan, starts: NDArray) -> ModeForecasts:
    """Forecast the EOF amplitudes with the first pretrained ridge or network, without adapting it to observations.

    If there is no such model, the arrays that are returned have no modes.
    """
    config = inputs.config
    months = inputs.calendar.months
    name = next((name for name in plan.pretrained if config.models[name].learner != "gp"), None)
    stored = weights.get("model", name) if name else None
    if name is None or stored is None:
        return ModeForecasts(np.zeros((len(months), 0)), np.zeros((len(starts), len(LEADS), 0)))
    # Pretrained predictors are the same in every fold.
    fold = plan.fits[name][-1].fold
    values = np.hstack([inputs.filled(each, fold, "nino34") for each in simulated_inputs(config, name)])
    basis = stored_basis(config.models[name], stored)
    forecasts = forecast_amplitudes(basis, values[starts - months[0]].astype(float), annual_cycle(starts))
    series = np.nan_to_num(mode_series(inputs, str(forecast_modes(config, name)), fold))
    return ModeForecasts(series, forecasts)


def _zero_gaps(values: NDArray) -> NDArray:
    return np.where(np.isnan(values), 0, values)


def _fading(rest: NDArray) -> NDArray:
    """Return each cell's (lead, cell) autocorrelation with the season at each lead, from (time, cell) anomalies."""
    sums = np.array([np.einsum("tc,tc->c", rest[step:], rest[: len(rest) - step]) for step in range(STEPS + 1)])
    return np.ascontiguousarray(seasons((sums / (sums[0] + _TINY_VARIANCE)).T).T)


class Maps:
    """Forecasts of each sea cell in the tropics.

    Parameters
    ----------
    sst, anomaly : (time, lat, lon)
        The clean SST and its running anomaly, in °C.
    outlook : (init, lead)
        The outlook of Niño 3.4, from consecutive starts.
    """

    def __init__(
        self, inputs: Inputs, sst: xr.DataArray, anomaly: xr.DataArray, outlook: xr.DataArray, modes: ModeForecasts
    ) -> None:
        self.inputs = inputs
        self.starts = to_months(outlook.init)
        self.outlook = outlook.values
        self.folds = np.array([inputs.calendar.fold_of(start) for start in self.starts])
        self.mode_forecasts = modes.forecasts.astype(np.float32)

        # Nothing reads the months before the first fold's regressions, and a long record is slow to go through.
        self._read = inputs.calendar.months >= 12 * (self.folds[0] - REGRESSION_YEARS)
        self.months = inputs.calendar.months[self._read]
        self.series = modes.series[self._read].astype(np.float32)
        sst = self._tropics(sst)
        self.grid = sst.isel(time=0, drop=True).copy(data=np.zeros(sst.shape[1:]))
        self.sea = np.isfinite(sst.values).any(axis=0)
        self.sst = self._sea_cells(sst)
        self.anomaly = self._sea_cells(self._tropics(anomaly))
        self.bases = {
            fold: base_cycle(self.sst, self.months, 12 * fold).astype(np.float32) for fold in np.unique(self.folds)
        }

    def _tropics(self, field: xr.DataArray) -> xr.DataArray:
        field = field.sel(time=slice(to_dates(self.months[0]), None))
        return cut(field, _TROPICS) if holds_cells(field, _TROPICS) else field

    def _sea_cells(self, field: xr.DataArray) -> NDArray:
        """Turn (time, lat, lon) into (time, cell)."""
        return field.values.reshape(len(field), -1).take(np.flatnonzero(self.sea), axis=1)

    def _rows(self, months: NDArray) -> NDArray:
        return np.searchsorted(self.months, months)

    def _box_weights(self, known: NDArray) -> NDArray:
        """Return the (cell,) weights of Niño 3.4's mean over the `known` cells; zero if the map lacks that box."""
        box = self.inputs.config.regions["nino34"]
        weights = self.grid.copy()
        if holds_cells(weights, box):
            inside = cut(weights, box)
            weights.loc[{"lat": inside.lat, "lon": inside.lon}] = np.cos(np.radians(inside.lat.values))[:, None]
        values = weights.values[self.sea] * known
        return (values / (values.sum() or 1.0)).astype(np.float32)

    def _climatology_less_base(self, fold: int, starts: NDArray) -> NDArray:
        """Return (month ahead, start, cell): the running climatology less the fold's base, 1 to 12 months ahead.

        The forecasts are against the one, and the maps against the other. The difference in each of the twelve months
        up to a start stands for that of the same calendar month ahead.
        """
        months = starts + np.arange(-11, 1)[:, None]
        span = np.arange(months.min(), months.max() + 1)
        rows = self._rows(span)
        difference = _zero_gaps(self.sst[rows] - self.anomaly[rows] - self.bases[fold][span % 12])
        return difference[months - span[0]]

    def _fold(self, fold: int) -> Iterator[NDArray]:
        """Yield a fold's (init, cell) forecasts for each lead, from what was known before it."""
        past = recent_rows(self.inputs, fold)[self._read]
        anomaly = _zero_gaps(self.anomaly[past])
        patterns = loadings(self.series[past], anomaly).astype(np.float32, copy=False)
        fading = _fading(anomaly - self.series[past] @ patterns)

        known = np.asarray(np.isfinite(self.bases[fold]).all(axis=0))
        box = self._box_weights(known)
        nino34 = anomaly @ box
        el_nino = nino34 @ anomaly / (nino34 @ nino34 or 1.0)

        in_fold = self.folds == fold
        rows = self._rows(self.starts[in_fold])
        missed = _zero_gaps(self.anomaly[rows]) - multiply_rows(self.series[rows], patterns)
        shift = self._climatology_less_base(fold, self.starts[in_fold])
        for k, lead in enumerate(LEADS):
            forecast = multiply_rows(self.mode_forecasts[in_fold, k], patterns) + fading[k] * missed
            forecast += sum(shift[(step - 1) % 12] for step in (lead - 1, lead, lead + 1)) / 3
            lacking = self.outlook[in_fold, k] - np.vecdot(forecast, box)
            forecast += np.outer(lacking.astype(np.float32), el_nino)
            yield np.where(known, forecast, np.nan)

    def by_lead(self) -> Iterator[NDArray]:
        """Yield the (init, cell) three-month means of each lead in turn, in °C against the fold's base."""
        for parts in zip(*map(self._fold, self.bases), strict=True):
            yield np.concatenate(parts)

    def shift(self, sst: xr.DataArray, period: tuple[int, int]) -> NDArray:
        """Return the (lead, lat, lon) °C that move the newest maps to a base `period` of the clean `sst`."""
        chosen = chosen_cycle(sst.sel(lat=self.grid.lat, lon=self.grid.lon).values, sst.time, period)
        gap = np.full(chosen.shape, np.nan, np.float32)
        gap[:, self.sea] = self.bases[self.folds[-1]] - chosen[:, self.sea]
        return seasons(gap[(self.starts[-1] + np.arange(STEPS + 1)) % 12].T).T

    def _observed(self) -> tuple[NDArray, NDArray]:
        """Return the middle months of the hindcast's observed seasons, and their (season, cell) anomalies.

        As for the regions, each month is an anomaly against its own fold's base.
        """
        bases = np.array([self.bases[fold][start % 12] for fold, start in zip(self.folds, self.starts, strict=True)])
        monthly = self.sst[self._rows(self.starts)] - bases
        return self.starts[1:-1], seasons(monthly.T).T

    def dataset(self) -> xr.Dataset:
        """Return the contents of ``maps.nc``: the newest forecast, and the scores of all."""
        middles, observed = self._observed()
        fields = np.full((4, len(LEADS), *self.sea.shape), np.nan, np.float32)
        newest, correlations, errors, climatological = fields
        for k, forecast in enumerate(self.by_lead()):
            _, verified, outcomes = np.intersect1d(self.starts + LEADS[k], middles, return_indices=True)
            scored = forecast[verified]
            truth = observed[outcomes]
            once = np.ones((1, len(truth)), np.float32)
            newest[k, self.sea] = forecast[-1]
            correlations[k, self.sea] = correlation(scored, truth, once)[:, 0]
            errors[k, self.sea] = rmse(scored, truth, once)[:, 0]
            climatological[k, self.sea] = rmse(0 * scored, truth, once)[:, 0]
        dims = "lead", "lat", "lon"
        return xr.Dataset(
            {
                "forecast": variable(dims, newest, "three-month mean SST anomaly, from the newest start", "degC"),
                "correlation": variable(dims, correlations, "Pearson correlation over the hindcast"),
                "rmse": variable(dims, errors, "root mean squared error over the hindcast", "degC"),
                "rmse_climatology": variable(dims, climatological, "the same for a forecast of no anomaly", "degC"),
            },
            {"lead": LEADS, "lat": self.grid.lat.values, "lon": self.grid.lon.values},
        )


def by_date(maps: xr.Dataset) -> xr.Dataset:
    """Return ``maps.nc`` along the middle months of its seasons, for tools such as cdo, which take `lead` for dates."""
    start = int(to_months(maps["init"].values))
    dated = maps.drop_vars("init").rename(lead="time").assign_coords(time=to_dates(start + maps["lead"].values))
    return dated.assign_attrs(init=month_text(start))
