"""Forecasts of the tropical SST anomaly field, and their scores.

A map is made in three steps. First, a pretrained model forecasts the EOF amplitudes, and a regression on the observed
past turns them into a field. Second, the part of the start month's anomaly that the EOFs miss is added, and decays with
lead according to each cell's past autocorrelation. Last, the El Niño pattern is added or subtracted until the map's
Niño 3.4 equals the outlook. Without pretrained models, the first step is left out.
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
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Plan
from pipeline.forecast.resolved import loadings, mode_series, recent_rows
from pipeline.io.variables import variable
from pipeline.learners.pretrained import PretrainedModel, stored_basis
from pipeline.months import month_text, to_dates, to_months
from pipeline.pearson import from_moments
from pipeline.preprocess.anomalies import base_cycle
from pipeline.preprocess.boxes import cut, holds_cells
from pipeline.preprocess.folds import FEWEST_SCORED, LEADS, STEPS, seasons
from pipeline.pretrain.weights import Weights

_TROPICS = Box(south=-30, north=30)


class ModeForecasts(NamedTuple):
    """The (time, mode) amplitudes of pretrained EOFs, and their (init, lead, mode) forecasts."""

    series: NDArray
    forecasts: NDArray


def forecast_eofs(inputs: Inputs, weights: Weights, plan: Plan, starts: NDArray) -> ModeForecasts:
    """Forecast the EOF amplitudes with the first pretrained ridge or network, without adapting it to observations.

    If there is no such model, the arrays that are returned have no modes.
    """
    config, calendar = inputs.config, inputs.calendar
    name = next((name for name in plan.pretrained if config.models[name].learner != "gp"), None)
    if name is None or (model := weights.get("model", name)) is None:
        return ModeForecasts(np.zeros((len(calendar.months), 0)), np.zeros((len(starts), len(LEADS), 0)))
    # Pretrained predictors are the same in every fold.
    fold, rows = plan.fits[name][-1].fold, starts - calendar.months[0]
    values = np.nan_to_num(np.hstack([inputs.values(each, fold)[rows] for each in simulated_inputs(config, name)]))
    values, basis = np.hstack([values, annual_cycle(starts)]), stored_basis(config.models[name], model)
    forecasts = [PretrainedModel(basis, mode).fit().predict(values) for mode in np.eye(model.sizes["mode"])]
    series = np.nan_to_num(mode_series(inputs, str(forecast_modes(config, name)), fold))
    return ModeForecasts(series, np.stack(forecasts, axis=-1))


class Maps:
    """Forecasts of each sea cell in the tropics.

    Parameters
    ----------
    sst, anomaly : (time, lat, lon)
        The clean SST and its running anomaly, in °C.
    outlook : (init, lead)
        The outlook of Niño 3.4.
    """

    def __init__(
        self, inputs: Inputs, sst: xr.DataArray, anomaly: xr.DataArray, outlook: xr.DataArray, modes: ModeForecasts
    ) -> None:
        self.inputs, self.calendar, self.modes = inputs, inputs.calendar, modes
        self.starts, self.outlook = to_months(outlook.init), outlook.values
        sst, anomaly = (cut(each, _TROPICS) if holds_cells(each, _TROPICS) else each for each in (sst, anomaly))
        self.grid = sst.isel(time=0, drop=True).copy(data=np.zeros(sst.shape[1:]))
        self.sea = np.isfinite(sst.values).any(axis=0)
        self.sst, self.anomaly = sst.values[:, self.sea], anomaly.values[:, self.sea]
        self.folds = np.array([self.calendar.fold_of(start) for start in self.starts])
        self.bases = {
            fold: base_cycle(self.sst, self.calendar.months, 12 * fold).astype(np.float32)
            for fold in np.unique(self.folds)
        }

    def _box_weights(self, known: NDArray) -> NDArray:
        """Return the (cell,) weights of Niño 3.4's mean over the `known` cells; zero if the map lacks that box."""
        box, weights = self.inputs.config.regions["nino34"], self.grid.copy()
        if holds_cells(weights, box):
            inside = cut(weights, box)
            weights.loc[{"lat": inside.lat, "lon": inside.lon}] = np.cos(np.radians(inside.lat.values))[:, None]
        values = weights.values[self.sea] * known
        return values / (values.sum() or 1.0)

    def _fold(self, fold: int) -> Iterator[NDArray]:
        """Yield a fold's (init, cell) forecasts for each lead, from what was known before it."""
        past, place = recent_rows(self.inputs, fold), self.folds == fold
        rows, base = self.starts[place] - self.calendar.months[0], self.bases[fold]
        anomaly, series = np.nan_to_num(self.anomaly[past]), self.modes.series.astype(np.float32)
        patterns = loadings(series[past], anomaly).astype(np.float32)
        rest = anomaly - series[past] @ patterns
        now = np.nan_to_num(self.anomaly[rows]) - multiply_rows(series[rows], patterns)
        variance = np.einsum("tc,tc->c", rest, rest) + 1e-9
        fading = seasons(
            np.transpose(
                [np.einsum("tc,tc->c", rest[step:], rest[: len(rest) - step]) / variance for step in range(STEPS + 1)]
            )
        )
        known = np.asarray(np.isfinite(base).all(axis=0))
        box = self._box_weights(known)
        nino34 = anomaly @ box
        el_nino = nino34 @ anomaly / (nino34 @ nino34 or 1.0)
        # The forecasts are against the running normal, but the maps are against the fold's base. Take the difference
        # between the two over the twelve months up to each start, and reuse it for the same calendar months ahead.
        year = rows[:, None] + np.arange(-11, 1)
        normal = np.nan_to_num(self.sst[year] - self.anomaly[year] - base[self.calendar.months[year] % 12])
        for k, lead in enumerate(LEADS):
            forecast = multiply_rows(self.modes.forecasts[place, k].astype(np.float32), patterns) + fading[:, k] * now
            forecast += sum(normal[:, (step - 1) % 12] for step in (lead - 1, lead, lead + 1)) / 3
            forecast += np.outer(self.outlook[place, k] - np.vecdot(forecast, box), el_nino)
            yield np.where(known, forecast, np.nan)

    def by_lead(self) -> Iterator[NDArray]:
        """Yield the (init, cell) three-month means of each lead in turn, in °C against the fold's base."""
        for parts in zip(*map(self._fold, self.bases), strict=True):
            yield np.concatenate(parts)

    def _on_grid(self, values: NDArray) -> NDArray:
        field = np.full((len(values), *self.sea.shape), np.nan, np.float32)
        field[:, self.sea] = values
        return field

    def dataset(self) -> xr.Dataset:
        """Return the contents of ``maps.nc``: the newest forecast, and the scores of all."""
        # As for the regions, each month is an anomaly against its own fold's base.
        monthly = self.sst[self.starts - self.calendar.months[0]] - np.array(
            [self.bases[fold][start % 12] for fold, start in zip(self.folds, self.starts, strict=True)]
        )
        observed, results = seasons(monthly.T).T, []
        for lead, forecast in zip(LEADS, self.by_lead(), strict=True):
            truth = observed[lead - 1 :]
            results.append([forecast[-1], *_scores(forecast[: len(truth)], truth)])
        newest, correlation, rmse, climatological = (self._on_grid(each) for each in np.swapaxes(results, 0, 1))
        dims = "lead", "lat", "lon"
        return xr.Dataset(
            {
                "forecast": variable(dims, newest, "three-month mean SST anomaly, from the newest start", "degC"),
                "correlation": variable(dims, correlation, "Pearson correlation over the hindcast"),
                "rmse": variable(dims, rmse, "root mean squared error over the hindcast", "degC"),
                "rmse_climatology": variable(dims, climatological, "the same for a forecast of no anomaly", "degC"),
            },
            {"lead": LEADS, "lat": self.grid.lat.values, "lon": self.grid.lon.values},
        )


def by_date(maps: xr.Dataset) -> xr.Dataset:
    """Return ``maps.nc`` along the middle months of its seasons, for tools such as cdo, which take `lead` for dates."""
    start = int(to_months(maps["init"].values))
    dated = maps.drop_vars("init").rename(lead="time").assign_coords(time=to_dates(start + maps["lead"].values))
    return dated.assign_attrs(init=month_text(start))


def _scores(forecast: NDArray, observed: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return the (cell,) correlation and RMSE of (init, cell) forecasts, and the RMSE of climatology."""
    both = np.isfinite(forecast + observed)
    f, o, count = np.where(both, forecast, 0.0), np.where(both, observed, 0.0), both.sum(axis=0)
    sums = f.sum(axis=0), o.sum(axis=0), *(np.einsum("ic,ic->c", *pair) for pair in ((f, f), (o, o), (f, o)))
    mean_f, mean_o, ff, oo, fo = (each / np.where(count >= FEWEST_SCORED, count, np.nan) for each in sums)
    return from_moments(mean_f, mean_o, ff, oo, fo), np.sqrt((ff + oo - 2 * fo).clip(min=0)), np.sqrt(oo)
