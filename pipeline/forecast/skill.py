"""Scores of the hindcast against the observed seasons."""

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

_RESAMPLES = 1000
# The bootstrap's block length in months. An El Niño and the La Niña that follows last about two years, so errors
# further apart are nearly independent.
_BLOCK = 24
_BOUNDS = np.array([0.05, 0.95])
_BINS = np.linspace(0, 1, 6)
_RELIABILITY_LEADS = slice(2, 12)


def mean_over_starts(values: NDArray, counts: NDArray) -> NDArray:
    """Average (..., init, lead) values over the starts, once for each sample, and return (..., lead, sample).

    The (sample, init) `counts` say how often each start counts in each sample, such as a bootstrap resample or a
    calendar month. A mean of fewer than `FEWEST_SCORED` starts is NaN.
    """
    values = np.swapaxes(values, -1, -2)
    total = np.isfinite(values).astype(float) @ counts.T
    return np.nan_to_num(values) @ counts.T / np.where(total >= FEWEST_SCORED, total, np.nan)


def rmse(forecast: NDArray, observed: NDArray, counts: NDArray) -> NDArray:
    """Return the root mean squared error, shaped as by `mean_over_starts`."""
    return np.sqrt(mean_over_starts((forecast - observed) ** 2, counts))


def correlation(forecast: NDArray, observed: NDArray, counts: NDArray) -> NDArray:
    """Return Pearson's correlation, shaped as by `mean_over_starts`; NaN for a constant forecast."""
    f, o = forecast + 0 * observed, observed + 0 * forecast
    return from_moments(*(mean_over_starts(each, counts) for each in (f, o, f * f, o * o, f * o)))


def ranked_probability_score(probability: NDArray, outcome: NDArray) -> NDArray:
    """Return the summed squared difference of the cumulative chances along the last axis."""
    return (np.cumsum(probability - outcome, axis=-1) ** 2).sum(axis=-1)


def phases(anomaly: NDArray, threshold: float) -> NDArray:
    """Return 1 for the phase that occurred and 0 for the others, along a new last axis; NaN if unknown."""
    cold, warm = anomaly <= -threshold, anomaly >= threshold
    return np.stack([cold, ~cold & ~warm, warm], axis=-1) + 0 * anomaly[..., None]


def block_counts(size: int, seed: int) -> NDArray:
    """Return how often each of `size` starts is drawn in each resample of a circular block bootstrap."""
    firsts = np.random.default_rng(seed).integers(size, size=(_RESAMPLES, -(-size // _BLOCK), 1))
    draws = (firsts + np.arange(_BLOCK)).reshape(_RESAMPLES, -1)[:, :size] % size
    return np.array([np.bincount(row, minlength=size) for row in draws], dtype=float)


def interval(samples: NDArray, levels: NDArray = _BOUNDS) -> NDArray:
    """Return quantiles along the last axis, by default those of 5% and 95%, leaving out samples that are NaN."""
    ordered, count = np.sort(samples, axis=-1), np.isfinite(samples).sum(axis=-1, keepdims=True)
    return np.take_along_axis(ordered, np.rint(levels * (count - 1).clip(min=0)).astype(int), axis=-1)


def paired(ours: NDArray, theirs: NDArray, starts: NDArray, root: bool = False) -> tuple[NDArray, NDArray]:
    """Compare two forecasts by their (init, lead) losses, such as squared errors, where both have one.

    Returns
    -------
    scores : (2, lead + 1) array
        The mean loss of each, or its square `root`, at each lead and then on average over the leads.
    bounds : (lead + 1, 2) array
        The 90% interval of ours less theirs, from resamples that both share. NaN with under five years of starts.
    """
    losses, months = np.array([ours + 0 * theirs, theirs + 0 * ours]), starts - starts[0]
    counts = np.vstack([np.ones(len(starts)), block_counts(months[-1] + 1, seed=0)[:, months]])
    scores = mean_over_starts(losses, counts) ** (0.5 if root else 1)
    scores = np.concatenate([scores, scores.mean(axis=1, keepdims=True)], axis=1)
    years = [len(set(months[known] // 12)) for known in np.isfinite(losses[0].T)]
    blocks = np.array([[12 * each / _BLOCK if each >= 5 else np.nan] for each in [*years, min(years)]])
    # Resampling a few blocks understates the noise, so the interval is widened by Student's t (Hesterberg 2015).
    wider = np.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, _BOUNDS[1]) / ndtri(_BOUNDS[1])
    difference, resampled = np.split(scores[0] - scores[1], [1], axis=-1)
    return scores[..., 0], difference + wider * (interval(resampled) - difference)


def _climatological_chances(index: xr.DataArray, hindcast: xr.Dataset, threshold: float) -> NDArray:
    """Return (region, init, lead, phase): how often each phase held in that season over the 30 years before."""
    months, starts = to_months(index.time), to_months(hindcast.init)
    outcomes = phases(np.array([season_mean(row) for row in index.values]), threshold)
    chances = np.empty((*hindcast.probability.shape,))
    for year in np.unique(starts // 12):
        past = (months < 12 * year - 1) & (months >= 12 * (year - BASE_YEARS))
        table = np.stack([np.nanmean(outcomes[:, past & (months % 12 == month)], axis=1) for month in range(12)], 1)
        chances[:, starts // 12 == year] = table[:, (starts[starts // 12 == year, None] + hindcast.lead.values) % 12]
    return chances


def _deterministic(hindcast: xr.Dataset, observed: NDArray, persistence: NDArray, seed: int) -> dict:
    forecast, starts = hindcast.forecast.values, to_months(hindcast.init)
    every, resamples = np.ones((1, len(starts))), block_counts(len(starts), seed)
    by_month = (starts % 12 == np.arange(12)[:, None]).astype(float)

    def gain(forecast: NDArray, observed: NDArray, counts: NDArray) -> NDArray:
        return rmse(persistence + 0 * forecast, observed, counts) - rmse(forecast, observed, counts)

    dims = ("model", "region", "lead")
    scores: dict[str, tuple] = {}
    for name, score, units, text in (
        ("correlation", correlation, "1", "Pearson correlation"),
        ("rmse", rmse, "degC", "root mean squared error"),
        ("gain", gain, "degC", "RMSE of persistence less that of the model"),
    ):
        bounds = np.array([interval(score(model, observed, resamples)) for model in forecast])
        scores[name] = (dims, score(forecast, observed, every)[..., 0], described(text, units))
        scores[f"{name}_by_month"] = ((*dims, "month"), score(forecast, observed, by_month), described(text, units))
        scores[f"{name}_interval"] = ((*dims, "bound"), bounds, described(f"{text}, block-bootstrap interval", units))
    errors = forecast - observed
    return scores | {
        "bias": (dims, mean_over_starts(errors, every)[..., 0], described("mean of forecast less observed", "degC")),
        "count": (dims, np.isfinite(errors).sum(axis=2, dtype=np.int32), described("verified starts")),
    }


def _probabilistic(hindcast: xr.Dataset, index: xr.DataArray, observed: NDArray, seed: int) -> dict:
    threshold, size = hindcast.probability.attrs["threshold"], hindcast.sizes["init"]
    counts = np.vstack([np.ones((1, size)), block_counts(size, seed)])
    outcome, dims = phases(observed, threshold), ("region", "lead")
    ours, reference = (
        mean_over_starts(ranked_probability_score(chances, outcome), counts)
        for chances in (hindcast.probability.values, _climatological_chances(index, hindcast, threshold))
    )
    rpss = 1 - ours / np.where(reference > 0, reference, np.nan)
    odds = Skewed(hindcast.forecast.sel(model=OUTLOOK).values, hindcast.spread.values, hindcast.skewness.values)
    score = mean_over_starts(odds.crps(observed), counts)
    low, high = (hindcast["quantiles"].sel(quantile=level).values for level in (0.1, 0.9))
    inside = mean_over_starts(((low <= observed) & (observed <= high)) + 0 * observed, counts[:1])
    return {
        "crps": (dims, score[..., 0], described("the outlook's continuous ranked probability score", "degC")),
        "crps_interval": ((*dims, "bound"), interval(score[..., 1:]), described("CRPS, bootstrap interval", "degC")),
        "rpss": (dims, rpss[..., 0], described("the outlook's ranked probability skill score against climatology")),
        "rpss_interval": ((*dims, "bound"), interval(rpss[..., 1:]), described("RPSS, block-bootstrap interval")),
        "coverage": (dims, inside[..., 0], described("share of observations in the outlook's 10-90% range")),
    } | _reliability(hindcast.probability.values[:, :, _RELIABILITY_LEADS], outcome[:, :, _RELIABILITY_LEADS])


def _reliability(probability: NDArray, outcome: NDArray) -> dict:
    bins = np.digitize(probability, _BINS[1:-1])[..., None] == np.arange(len(_BINS) - 1)
    bins &= np.isfinite(outcome + probability)[..., None]
    count, dims = bins.sum(axis=(1, 2), dtype=np.int32), ("region", "phase", "bin")
    stated, seen = (
        (np.nan_to_num(each)[..., None] * bins).sum(axis=(1, 2)) / np.where(count > 0, count, np.nan)
        for each in (probability, outcome)
    )
    return {
        "reliability": (dims, seen, described("how often the phase followed, leads 3 to 12")),
        "reliability_forecast": (dims, stated, described("mean stated chance, leads 3 to 12")),
        "reliability_count": (dims, count, described("forecasts in the bin, leads 3 to 12")),
    }


def score_hindcast(hindcast: xr.Dataset, indices: xr.Dataset, seed: int) -> xr.Dataset:
    """Return the contents of ``skill.nc``, from ``hindcast.nc`` and ``indices.nc``."""
    index, persistence = indices["index"], indices["persistence"].sel(time=hindcast.init).values
    observed = verifying(index, hindcast.init)
    return xr.Dataset(
        _deterministic(hindcast, observed, persistence, seed)
        | _probabilistic(hindcast, index, observed, seed)
        | {"observed": (DIMS, observed, described("observed three-month mean SST anomaly", "degC"))},
        {
            **{dim: hindcast[dim] for dim in ("model", *DIMS, "phase")},
            "month": ("month", np.arange(1, 13, dtype=np.int32), described("calendar month of the start")),
            "bound": ("bound", _BOUNDS, described("quantile of the resampled scores")),
            "bin": ("bin", (_BINS[:-1] + _BINS[1:]) / 2, described("centre of the bin of stated chances")),
        },
    )
