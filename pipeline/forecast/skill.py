"""Scores of the hindcast against the observed seasons."""

import math

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from pipeline.config.settings import OUTLOOK
from pipeline.forecast.outlook import DIMS, verifying
from pipeline.io.variables import described
from pipeline.learners.skewed import Skewed
from pipeline.months import BASE_YEARS, to_months
from pipeline.pearson import from_moments
from pipeline.preprocess.folds import FEWEST_SCORED
from pipeline.preprocess.indices import season_mean

# The bootstrap's resamples. Fifty of them then lie beyond each bound of an interval.
_RESAMPLES = 1000
# The bootstrap's block length in months. An El Niño and the La Niña that follows last about two years, so errors
# further apart are nearly independent.
_BLOCK = 24
# The quantiles that bound a 90% interval.
_BOUNDS = np.array([0.05, 0.95])
# A comparison with fewer years of starts gets no interval, since it has little more than two blocks.
_FEWEST_YEARS = 5
# The reliability table has five bins of stated chances. It pools leads 3 to 12: before them most chances are near 0 or
# 1, and after them near climatology's.
_BINS = np.linspace(0, 1, 6)
_RELIABILITY_LEADS = slice(2, 12)


def _only_where(values: NDArray, other: NDArray) -> NDArray:
    """Return `values`, but NaN wherever `other` is."""
    return np.where(np.isnan(other), np.nan, values)


def _means(known: NDArray, counts: NDArray, *arrays: NDArray) -> list[NDArray]:
    """Do `mean_over_starts` for several arrays, which are zero wherever they are not `known`."""
    total = np.swapaxes(known.astype(counts.dtype), -1, -2) @ counts.T
    total = np.where(total >= FEWEST_SCORED, total, np.nan)
    return [np.swapaxes(each, -1, -2) @ counts.T / total for each in arrays]


def mean_over_starts(values: NDArray, counts: NDArray) -> NDArray:
    """Average (..., init, lead) values over the starts, once for each sample, and return (..., lead, sample).

    The (sample, init) `counts` say how often each start counts in each sample, such as a bootstrap resample or a
    calendar month. A mean of fewer than `FEWEST_SCORED` starts is NaN.
    """
    known = np.isfinite(values)
    return _means(known, counts, np.where(known, values, 0))[0]


def rmse(forecast: NDArray, observed: NDArray, counts: NDArray) -> NDArray:
    """Return the root mean squared error, shaped as by `mean_over_starts`."""
    return np.sqrt(mean_over_starts((forecast - observed) ** 2, counts))


def correlation(forecast: NDArray, observed: NDArray, counts: NDArray) -> NDArray:
    """Return Pearson's correlation, shaped as by `mean_over_starts`; NaN for a constant forecast."""
    known = np.isfinite(forecast) & np.isfinite(observed)
    f = np.where(known, forecast, 0)
    o = np.where(known, observed, 0)
    return from_moments(*_means(known, counts, f, o, f * f, o * o, f * o))


def ranked_probability_score(probability: NDArray, outcome: NDArray) -> NDArray:
    """Return the summed squared difference of the cumulative chances along the last axis."""
    return (np.cumsum(probability - outcome, axis=-1) ** 2).sum(axis=-1)


def phases(anomaly: NDArray, threshold: NDArray | float) -> NDArray:
    """Return 1 for the phase that occurred and 0 for the others, along a new last axis; NaN if unknown."""
    cold = anomaly <= -threshold
    warm = anomaly >= threshold
    return _only_where(np.stack([cold, ~cold & ~warm, warm], axis=-1), anomaly[..., None])


def block_counts(size: int, seed: int) -> NDArray:
    """Return how often each of `size` starts is drawn in each resample of a circular block bootstrap."""
    firsts = np.random.default_rng(seed).integers(size, size=(_RESAMPLES, math.ceil(size / _BLOCK), 1))
    draws = (firsts + np.arange(_BLOCK)).reshape(_RESAMPLES, -1)[:, :size] % size
    return np.array([np.bincount(row, minlength=size) for row in draws], dtype=float)


def interval(samples: NDArray, levels: NDArray = _BOUNDS) -> NDArray:
    """Return quantiles along the last axis, by default those of 5% and 95%, leaving out samples that are NaN."""
    count = np.isfinite(samples).sum(axis=-1, keepdims=True)
    places = np.rint(levels * (count - 1).clip(min=0)).astype(int)
    # Sorting puts NaN last.
    return np.take_along_axis(np.sort(samples, axis=-1), places, axis=-1)


def _widening(years: NDArray) -> NDArray:
    """Return the factor by which to widen a bootstrap interval from so many `years`; NaN if they are too few.

    Resampling a few blocks understates the noise, so the interval is widened by Student's t (Hesterberg 2015).
    """
    blocks = np.where(years >= _FEWEST_YEARS, 12 * years / _BLOCK, np.nan)
    return np.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, _BOUNDS[1]) / ndtri(_BOUNDS[1])


def paired(ours: NDArray, theirs: NDArray, starts: NDArray, root: bool = False) -> tuple[NDArray, NDArray]:
    """Compare two forecasts by their (init, lead) losses, such as squared errors, where both have one.

    Returns
    -------
    scores : (2, lead + 1) array
        The mean loss of each, or its square `root`, at each lead and then on average over the leads.
    bounds : (lead + 1, 2) array
        The 90% interval of ours less theirs, from resamples that both share. NaN with under five years of starts.
    """
    losses = np.array([_only_where(ours, theirs), _only_where(theirs, ours)])
    months = starts - starts[0]
    # The first sample is the real one, in which every start counts once.
    counts = np.vstack([np.ones(len(starts)), block_counts(months[-1] + 1, seed=0)[:, months]])
    scores = mean_over_starts(losses, counts)
    if root:
        scores = np.sqrt(scores)
    scores = np.concatenate([scores, scores.mean(axis=1, keepdims=True)], axis=1)
    years = [len(set(months[known] // 12)) for known in np.isfinite(losses[0].T)]
    wider = _widening(np.array([*years, min(years)]))[:, None]
    difference, resampled = np.split(scores[0] - scores[1], [1], axis=-1)
    return scores[..., 0], difference + wider * (interval(resampled) - difference)


def _climatological_chances(index: xr.DataArray, hindcast: xr.Dataset) -> NDArray:
    """Return (region, init, lead, phase): how often each phase held in that season over the 30 years before."""
    months = to_months(index.time)
    starts = to_months(hindcast.init)
    outcomes = phases(np.array([season_mean(row) for row in index.values]), hindcast["threshold"].values[:, None])
    chances = np.empty(hindcast.probability.shape)
    for year in np.unique(starts // 12):
        # The season that is centred on the last December has not ended yet.
        past = (months >= 12 * (year - BASE_YEARS)) & (months < 12 * year - 1)
        by_month = [np.nanmean(outcomes[:, past & (months % 12 == month)], axis=1) for month in range(12)]
        rows = starts // 12 == year
        middles = starts[rows, None] + hindcast.lead.values
        chances[:, rows] = np.stack(by_month, axis=1)[:, middles % 12]
    return chances


def _deterministic(hindcast: xr.Dataset, observed: NDArray, persistence: NDArray, resamples: NDArray) -> dict:
    """Return the scores of every model's forecasts."""
    forecast = hindcast.forecast.values
    starts = to_months(hindcast.init)
    once = np.ones((1, len(starts)))
    by_month = (starts % 12 == np.arange(12)[:, None]).astype(float)

    def gain(forecast: NDArray, observed: NDArray, counts: NDArray) -> NDArray:
        return rmse(_only_where(persistence, forecast), observed, counts) - rmse(forecast, observed, counts)

    dims = ("model", "region", "lead")
    scores: dict[str, tuple] = {}
    for name, score, units, text in (
        ("correlation", correlation, "1", "Pearson correlation"),
        ("rmse", rmse, "degC", "root mean squared error"),
        ("gain", gain, "degC", "RMSE of persistence less that of the model"),
    ):
        bounds = np.array([interval(score(model, observed, resamples)) for model in forecast])
        scores[name] = (dims, score(forecast, observed, once)[..., 0], described(text, units))
        scores[f"{name}_by_month"] = ((*dims, "month"), score(forecast, observed, by_month), described(text, units))
        scores[f"{name}_interval"] = ((*dims, "bound"), bounds, described(f"{text}, block-bootstrap interval", units))
    errors = forecast - observed
    return scores | {
        "bias": (dims, mean_over_starts(errors, once)[..., 0], described("mean of forecast less observed", "degC")),
        "count": (dims, np.isfinite(errors).sum(axis=2, dtype=np.int32), described("verified starts")),
    }


def _probabilistic(hindcast: xr.Dataset, index: xr.DataArray, observed: NDArray, resamples: NDArray) -> dict:
    """Return the scores of the outlook's chances and ranges."""
    chances = hindcast.probability.values
    outcome = phases(observed, hindcast["threshold"].values[:, None, None])
    once = np.ones((1, hindcast.sizes["init"]))
    counts = np.vstack([once, resamples])

    climatological = _climatological_chances(index, hindcast)
    ours = mean_over_starts(ranked_probability_score(chances, outcome), counts)
    reference = mean_over_starts(ranked_probability_score(climatological, outcome), counts)
    rpss = 1 - ours / np.where(reference > 0, reference, np.nan)

    odds = Skewed(hindcast.forecast.sel(model=OUTLOOK).values, hindcast.spread.values, hindcast.skewness.values)
    crps = mean_over_starts(odds.crps(observed), counts)

    low = hindcast["quantiles"].sel(quantile=0.1).values
    high = hindcast["quantiles"].sel(quantile=0.9).values
    inside = mean_over_starts(_only_where((low <= observed) & (observed <= high), observed), once)

    dims = ("region", "lead")
    return {
        "crps": (dims, crps[..., 0], described("the outlook's continuous ranked probability score", "degC")),
        "crps_interval": ((*dims, "bound"), interval(crps[..., 1:]), described("CRPS, bootstrap interval", "degC")),
        "rpss": (dims, rpss[..., 0], described("the outlook's ranked probability skill score against climatology")),
        "rpss_interval": ((*dims, "bound"), interval(rpss[..., 1:]), described("RPSS, block-bootstrap interval")),
        "coverage": (dims, inside[..., 0], described("share of observations in the outlook's 10-90% range")),
    } | _reliability(chances[:, :, _RELIABILITY_LEADS], outcome[:, :, _RELIABILITY_LEADS])


def _reliability(probability: NDArray, outcome: NDArray) -> dict:
    """Sort (region, init, lead, phase) chances into bins, and return how often the phase followed in each."""
    in_bin = np.digitize(probability, _BINS[1:-1])[..., None] == np.arange(len(_BINS) - 1)
    in_bin &= np.isfinite(outcome + probability)[..., None]
    count = in_bin.sum(axis=(1, 2), dtype=np.int32)

    def mean(values: NDArray) -> NDArray:
        return (np.nan_to_num(values)[..., None] * in_bin).sum(axis=(1, 2)) / np.where(count > 0, count, np.nan)

    dims = ("region", "phase", "bin")
    return {
        "reliability": (dims, mean(outcome), described("how often the phase followed, leads 3 to 12")),
        "reliability_forecast": (dims, mean(probability), described("mean stated chance, leads 3 to 12")),
        "reliability_count": (dims, count, described("forecasts in the bin, leads 3 to 12")),
    }


def _against_climatology(hindcast: xr.Dataset, observed: NDArray) -> dict:
    """Return climatology's error from the outlook's starts, and the lead up to which the outlook's is smaller."""
    outlook = hindcast.forecast.sel(model=OUTLOOK).values
    once = np.ones((1, hindcast.sizes["init"]))
    # Climatology forecasts the base of the start's own fold. A chosen base period could hold later years.
    climatological = rmse(_only_where(hindcast["shift"].values, outlook), observed, once)[..., 0]
    better = rmse(outlook, observed, once)[..., 0] < climatological
    last = np.logical_and.accumulate(better, axis=-1).sum(axis=-1, dtype=np.int32)
    return {
        "rmse_climatology": (("region", "lead"), climatological, described("RMSE of climatology", "degC")),
        "skilful_lead": ("region", last, described("last lead up to which the outlook's RMSE is smaller", "months")),
    }


def score_hindcast(hindcast: xr.Dataset, indices: xr.Dataset, seed: int) -> xr.Dataset:
    """Return the contents of ``skill.nc``, from ``hindcast.nc`` and ``indices.nc``."""
    index = indices["index"]
    persistence = indices["persistence"].sel(time=hindcast.init).values
    resamples = block_counts(hindcast.sizes["init"], seed)
    observed = verifying(index, hindcast.init)
    return xr.Dataset(
        _deterministic(hindcast, observed, persistence, resamples)
        | _probabilistic(hindcast, index, observed, resamples)
        | _against_climatology(hindcast, observed)
        | {"own_index": hindcast["own_index"].variable}
        | {"observed": (DIMS, observed, described("observed three-month mean SST anomaly", "degC"))},
        {
            **{dim: hindcast[dim] for dim in ("model", *DIMS, "phase")},
            "month": ("month", np.arange(1, 13, dtype=np.int32), described("calendar month of the start")),
            "bound": ("bound", _BOUNDS, described("quantile of the resampled scores")),
            "bin": ("bin", (_BINS[:-1] + _BINS[1:]) / 2, described("centre of the bin of stated chances")),
        },
    )
