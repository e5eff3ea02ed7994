"""Divide the outlook among its sources: five ocean areas, heat, wind and pressure.

The sources' anomalies are switched on one after another, with the fits unchanged, and each source is credited with the
change that it makes. That is done in one order and in its reverse, and the two are averaged. The parts add up to the
outlook for any learner. They equal the Shapley values wherever no more than two sources interact at a time, as in
every linear or quadratic model. A field other than SST switches only its departure from what SST tells of it.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.oceans import AREAS
from pipeline.analysis.variants import Variants
from pipeline.config.settings import Config
from pipeline.config.stages import estimators
from pipeline.features.columns import Reader
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.observed import Base
from pipeline.forecast.plan import Fit, Plan
from pipeline.forecast.stored import unfitted
from pipeline.io.variables import variable
from pipeline.months import to_months
from pipeline.preprocess.folds import Calendar
from pipeline.pretrain.weights import Weights

SOURCES = (*AREAS, "heat", "wind", "slp")
BASELINE = "baseline"
# Beside its predictors' own lags, a forecast reads up to this many months: the SST from which a late field is
# estimated, that field's latency, and the month between the two starts.
_MARGIN = 24
# The months that a learner which steps forward is taken to remember, unless its option `memory` says otherwise.
_MEMORY = 48


def _years_read(config: Config, fit: Fit) -> int:
    """Return how many whole years of history one forecast of a fit reads, at most."""
    names = [*fit.predictors, *estimators(config)]
    lags = max(sum(config.predictors[part].reach for part in config.parts_of(name)) for name in names)
    memory = 0 if fit.pretrained else max(np.ravel([config.models[fit.model].options.get("memory") or _MEMORY]))
    return int(np.ceil((lags + memory + _MARGIN) / 12))


def _steps(order: list[str]) -> list[set[str]]:
    """List the sets of sources on the way from none to all."""
    return [set(order[:count]) for count in range(len(order) + 1)]


def _forecasts(variants: Variants, inputs: Inputs, weights: Weights, fit: Fit, newest: xr.Dataset) -> NDArray:
    """Return a fit's (region, start, variant, lead) forecasts of SST. The last variant is the real record."""
    months = np.array([[*variants.copies_of(start), start] for start in fit.starts])
    in_order = np.sort(months, axis=None)
    forecaster = unfitted(inputs, weights, fit.model_copy(update={"starts": in_order.tolist()}))
    # In January, last month's start belongs to the fit before the newest. The same data and seed give it again.
    is_newest = fit.starts[-1] in Fit.model_validate_json(newest.attrs["fit"]).starts
    forecaster = forecaster.restore(newest) if is_newest else forecaster.fit()
    return forecaster.predict()[0][:, np.searchsorted(in_order, months)]


def _fits(plan: Plan, outlook: xr.Dataset) -> list[Fit]:
    """List the fits that have a weight in the outlook, each with only those of its starts that are to be explained."""
    starts = to_months(outlook.init).tolist()
    fits = []
    for name in plan.fits:
        if outlook.weight.sel(model=name).fillna(0).any():
            for fit in plan.fits[name]:
                fits.append(fit.model_copy(update={"starts": [start for start in starts if start in fit.starts]}))
    return [fit for fit in fits if fit.starts]


def shares(values: NDArray, kept: list[set[str]], sources: list[str]) -> NDArray:
    """Return (..., source) contributions from the (..., variant) `values` of the sets of sources in `kept`."""
    forward = values[..., [kept.index(step) for step in _steps(sources)]]
    backward = values[..., [kept.index(step) for step in _steps(sources[::-1])]]
    return (np.diff(forward) + np.diff(backward)[..., ::-1]) / 2


def attribute(
    read: Reader,
    calendar: Calendar,
    weights: Weights,
    plan: Plan,
    newest: Mapping[str, xr.Dataset],
    outlook: xr.Dataset,
) -> xr.Dataset:
    """Return the contents of ``attribution.nc``.

    Parameters
    ----------
    read, calendar, weights, plan
        The run's files from ``anomalies`` to ``eeofs``, its calendar, its pretrained weights and its fits.
    newest
        Each model's file ``newest.nc``.
    outlook
        The starts of ``hindcast.nc`` that are to be explained.
    """
    config = calendar.config
    starts = to_months(outlook.init).tolist()
    fits = _fits(plan, outlook)
    fields = {field for fit in fits for name in fit.predictors for field in config.fields_of(name)}
    sources = [source for source in SOURCES if source in AREAS or source in fields]
    # The last set has every source, so it is the real record, and needs no copy.
    kept = [*_steps(sources[::-1])[1:-1], *_steps(sources)]
    years = max((_years_read(config, fit) for fit in fits), default=1)
    variants = Variants(read, calendar, weights, kept[:-1], years, sorted({calendar.fold_of(each) for each in starts}))
    inputs = Inputs(variants.read, variants.calendar)

    base = Base(config, read("regions", "running"))
    values = np.zeros((*outlook.spread.shape, len(kept)))
    for fit in fits:
        forecasts = _forecasts(variants, inputs, weights, fit, newest[fit.model])
        for start, sst in zip(fit.starts, forecasts.swapaxes(0, 1), strict=True):
            anomalies = base.anomalies(sst, np.array([start])).swapaxes(1, 2)
            weight = outlook.weight.sel(model=fit.model).values[:, starts.index(start), :, None]
            values[:, starts.index(start)] += np.nan_to_num(weight * anomalies)
    baseline = values[..., kept.index(set())] + outlook["shift"].values
    parts = np.concatenate([shares(values, kept, sources), baseline[..., None]], axis=-1)
    text = "each source's part in the outlook; the baseline is the forecast from no anomaly at all"
    result = xr.Dataset(
        {"contribution": variable(["region", "init", "lead", "source"], parts, text, "degC")},
        {dim: outlook[dim].values for dim in ("region", "init", "lead")} | {"source": [*sources, BASELINE]},
    )
    return result.reindex(source=[*SOURCES, BASELINE], fill_value=0.0).where(outlook.spread.notnull())
