"""The outlook's weights and spread, learned each January from the errors that had been observed by then.

Arrays are for one region, with consecutive starts along ``init``.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from pipeline.preprocess.folds import LEADS, nearby_leads

# Older errors are ignored: the climate was different then, and the models had fewer years to learn from.
_MEMORY_YEARS = 30
# The errors of neighbouring starts are alike, and more so at longer leads. This many starts count as one.
_ALIKE = np.minimum(LEADS + 2, 12)
# A first guess of the error variance at each lead: the share of the index's variance that a typical ENSO forecast
# leaves unexplained. The guess counts as much as `_GUESS_YEARS` years of real errors.
_UNEXPLAINED = (1 - np.exp(-LEADS / 5)) ** 2
_GUESS_YEARS = 2
# Each start month's error variance is shrunk toward that of all months together, which counts as this many years of the
# month's own errors.
_POOLED_YEARS = 4


def _verified(starts: NDArray, year: int) -> NDArray:
    """Mark each (init, lead) whose season ended before January of `year`, and that started within `_MEMORY_YEARS`."""
    return (starts[:, None] + LEADS + 1 < 12 * year) & (starts[:, None] >= 12 * (year - _MEMORY_YEARS))


def _prior(weights: NDArray, present: NDArray) -> NDArray:
    """Scale the weights of the `present` models (last axis) to sum to 1. If all are zero, share equally."""
    shares = present * weights
    shares = np.where(shares.sum(axis=-1, keepdims=True) > 0, shares, present)
    return shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1e-12)


def _stack(gram: NDArray, cross: NDArray, prior: NDArray, penalty: float) -> NDArray:
    """Minimise the summed squared error plus ``penalty * |w - prior|**2`` over weights that are not negative."""
    root = np.linalg.cholesky(gram + penalty * np.eye(len(prior)))
    weights = nnls(root.T, np.linalg.solve(root, cross + penalty * prior))[0]
    # Cap the weights' sum at the prior's. A run of strong events would otherwise teach the outlook to exaggerate.
    return weights * min(1, prior.sum() / max(weights.sum(), 1e-12))


def learn_weights(forecast: NDArray, observed: NDArray, starts: NDArray, prior: NDArray, prior_years: float) -> NDArray:
    """Return each model's weight, as (init, lead, model).

    Weights sum to 1 at most. Where the models have overstated their anomalies, the rest goes to climatology.

    Parameters
    ----------
    forecast : (init, lead, model) array
        NaN where a model made no forecast.
    observed : (init, lead) array
    starts : (init,) array
    prior : (model,) array
        Relative weights before any error is known.
    prior_years
        How firmly the weights are held to `prior`, as the number of years of errors that it is worth.
    """
    present = np.isfinite(forecast).all(axis=1)
    consensus = np.einsum("ilm,im->il", np.nan_to_num(forecast), _prior(prior, present))
    # Where a model made no forecast, give it the prior-weighted mean of the others, so that it gets neither credit nor
    # blame.
    filled = np.where(present[:, None], forecast, consensus[..., None])
    usable = np.isfinite(observed) & present.any(axis=1)[:, None]
    # Neighbouring leads have similar best weights, so their errors are pooled.
    weights, nearby = np.zeros(forecast.shape), nearby_leads(len(LEADS)) / _ALIKE[:, None]
    for year in np.unique(starts // 12):
        known = _verified(starts, year) & usable
        past, truth = np.where(known[..., None], filled, 0).transpose(1, 0, 2), np.where(known, observed, 0).T
        gram = np.tensordot(nearby, past.transpose(0, 2, 1) @ past, 1)
        cross = nearby @ np.einsum("lim,li->lm", past, truth)
        variance = np.where(known, (consensus - observed) ** 2, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        penalty = prior_years * np.maximum(variance, 0.01)
        this_year = starts // 12 == year
        for members in np.unique(present[this_year & present.any(axis=1)], axis=0):
            rows, picked = np.flatnonzero(this_year & (present == members).all(axis=1)), np.flatnonzero(members)
            shares = _prior(prior, members)[picked]
            for lead in range(len(LEADS)):
                best = _stack(gram[lead][np.ix_(picked, picked)], cross[lead, picked], shares, penalty[lead])
                weights[rows[:, None], lead, picked] = best
    return weights


def learn_spread(errors: NDArray, starts: NDArray, variance: NDArray) -> NDArray:
    """Return the standard deviation of the outlook's error, as (init, lead), by start month and lead.

    Parameters
    ----------
    errors : (init, lead) array
        NaN where unknown.
    starts : (init,) array
    variance : (init,) array
        The index's variance over the years before each start.
    """
    distance = np.abs((np.arange(12)[:, None] - starts + 6) % 12 - 6)
    near = np.clip(1 - distance / 2, 0, None) / 2
    spread = np.empty(errors.shape)
    for year in np.unique(starts // 12):
        known = _verified(starts, year) & np.isfinite(errors)
        squares, rows = np.where(known, errors**2, 0), starts // 12 == year
        guess = variance[rows][0] * _UNEXPLAINED
        pooled = (squares.sum(axis=0) / 12 + _GUESS_YEARS * guess) / (known.sum(axis=0) / 12 + _GUESS_YEARS)
        by_month = (near @ squares + _POOLED_YEARS * pooled) / (near @ known + _POOLED_YEARS)
        spread[rows] = np.sqrt(by_month[starts[rows] % 12])
    return np.maximum(spread, 1e-3)
