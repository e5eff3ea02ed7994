"""The outlook's weights and spread, learned each January from the errors that had been observed by then.

Arrays are for one region, with consecutive starts along ``init``. The constants below are judgements, made with the
hindcasts to 2014 in view. The one setting that was chosen by its score is the config's ``outlook.prior_years``.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from pipeline.preprocess.folds import LEADS, nearby_leads

# Older errors are ignored: the climate was different then, and the models had fewer years to learn from.
_MEMORY_YEARS = 30
# The months from a start to the end of its season, but at most a year. Starts that lie closer together than that share
# much of their error, so this many of them count as one independent error.
_ALIKE = np.minimum(LEADS + 2, 12)
# The least error variance, in °C², that sets the penalty. It holds the weights to the prior while no error is known.
_LEAST_VARIANCE = 0.01
# A first guess of the share of the index's variance that a forecast leaves unexplained at each lead. The error's size
# approaches the index's own, with an e-folding time of `_GROWTH_MONTHS`, as that of a typical ENSO forecast does.
_GROWTH_MONTHS = 5
_UNEXPLAINED = (1 - np.exp(-LEADS / _GROWTH_MONTHS)) ** 2
# That guess counts as this many years of real errors, so that it serves the first starts and is then soon outweighed.
_GUESS_YEARS = 2
# One start month has few errors of its own. So it gives a quarter of its weight to each neighbouring month, by these
# shares of the start months that lie 0 to 6 months away.
_NEIGHBOURS = np.array([0.5, 0.25, 0, 0, 0, 0, 0])
# For the same reason, the variance of all months together counts as this many years of a month's own errors.
_POOLED_YEARS = 4
# The least spread, in °C. It keeps the chances defined for an index that never varies.
_LEAST_SPREAD = 1e-3
# Keeps weights that are all zero from dividing by zero.
_TINY = 1e-12


def _verified(starts: NDArray, year: int) -> NDArray:
    """Mark each (init, lead) whose season ended before January of `year`, and that started within `_MEMORY_YEARS`."""
    ended = starts[:, None] + LEADS + 1 < 12 * year
    recent = starts[:, None] >= 12 * (year - _MEMORY_YEARS)
    return ended & recent


def prior_shares(weights: NDArray, present: NDArray) -> NDArray:
    """Scale the weights of the `present` models (last axis) to sum to 1. If all are zero, share equally."""
    shares = present * weights
    shares = np.where(shares.sum(axis=-1, keepdims=True) > 0, shares, present)
    return shares / np.maximum(shares.sum(axis=-1, keepdims=True), _TINY)


def _normal_equations(forecast: NDArray, observed: NDArray, known: NDArray) -> tuple[NDArray, NDArray]:
    """Return the (lead, model, model) and (lead, model) sums of products over the `known` starts and leads."""
    past = np.where(known[..., None], forecast, 0).transpose(1, 2, 0)
    truth = np.where(known, observed, 0).T
    # Neighbouring leads have similar best weights, so their errors are pooled.
    shares = nearby_leads(len(LEADS)) / _ALIKE[:, None]
    gram = np.tensordot(shares, past @ past.transpose(0, 2, 1), 1)
    cross = shares @ np.vecdot(past, truth[:, None])
    return gram, cross


def _best_weights(gram: NDArray, cross: NDArray, prior: NDArray, penalty: NDArray) -> NDArray:
    """Return the (lead, model) weights of `learn_weights`, from its normal equations and each lead's penalty."""
    # With gram = root rootᵀ, the objective is |rootᵀ w - target|² plus a constant, which is the form that nnls takes.
    roots = np.linalg.cholesky(gram + penalty[:, None, None] * np.eye(len(prior)))
    targets = np.linalg.solve(roots, (cross + penalty[:, None] * prior)[..., None])[..., 0]
    weights = np.array([nnls(root.T, target)[0] for root, target in zip(roots, targets, strict=True)])
    # A run of strong events would teach the outlook to exaggerate, if the weights could sum to more than 1.
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)


def learn_weights(forecast: NDArray, observed: NDArray, starts: NDArray, prior: NDArray, prior_years: float) -> NDArray:
    """Return each model's weight, as (init, lead, model).

    Each January, at each lead, the weights w ≥ 0 minimise::

        Σ (observed - w · forecast)² / _ALIKE  +  prior_years σ² |w - w₀|²

    The sum runs over the starts that have been verified, and pools nearby leads. The prior w₀ sums to 1, and σ² is
    the mean squared error of ``w₀ · forecast``. Weights that sum to more than 1 are then scaled down to 1. Where the
    models have overstated their anomalies the sum is less, and the rest goes to climatology.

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
    has_forecast = present.any(axis=1)
    consensus = np.einsum("ilm,im->il", np.nan_to_num(forecast), prior_shares(prior, present))
    # Where a model made no forecast, give it the prior-weighted mean of the others, so that it gets neither credit nor
    # blame.
    filled = np.where(present[:, None], forecast, consensus[..., None])
    usable = np.isfinite(observed) & has_forecast[:, None]
    weights = np.zeros(forecast.shape)
    for year in np.unique(starts // 12):
        known = _verified(starts, year) & usable
        gram, cross = _normal_equations(filled, observed, known)
        squares = np.where(known, (consensus - observed) ** 2, 0)
        variance = squares.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        penalty = prior_years * np.maximum(variance, _LEAST_VARIANCE)
        this_year = starts // 12 == year
        # A model may drop out within a year, so each set of models that occurs gets its own weights.
        for models in np.unique(present[this_year & has_forecast], axis=0):
            rows = this_year & (present == models).all(axis=1)
            shares = prior_shares(prior[models], models[models])
            best = _best_weights(gram[:, models][..., models], cross[:, models], shares, penalty)
            weights[np.ix_(rows, LEADS - 1, models)] = best
    return weights


def learn_spread(errors: NDArray, starts: NDArray, variance: NDArray) -> NDArray:
    """Return the standard deviation of the outlook's error, as (init, lead).

    Each January, at each lead, the errors e that have been verified give one variance for all start months, and then
    one for each::

        pooled  = (Σ e² / 12 + _GUESS_YEARS guess) / (Σ 1 / 12 + _GUESS_YEARS)
        spread² = (Σ near e² + _POOLED_YEARS pooled) / (Σ near + _POOLED_YEARS)

    The guess is `_UNEXPLAINED` times the index's variance. An error counts by `near`, its share among `_NEIGHBOURS`.

    Parameters
    ----------
    errors : (init, lead) array
        NaN where unknown.
    starts : (init,) array
    variance : (init,) array
        The index's variance over the years before each start.
    """
    months_apart = np.abs((np.arange(12)[:, None] - starts + 6) % 12 - 6)
    near = _NEIGHBOURS[months_apart]
    spread = np.empty(errors.shape)
    for year in np.unique(starts // 12):
        rows = starts // 12 == year
        known = _verified(starts, year) & np.isfinite(errors)
        squares = np.where(known, errors**2, 0)
        guess = variance[rows][0] * _UNEXPLAINED
        pooled = (squares.sum(axis=0) / 12 + _GUESS_YEARS * guess) / (known.sum(axis=0) / 12 + _GUESS_YEARS)
        by_month = (near @ squares + _POOLED_YEARS * pooled) / (near @ known + _POOLED_YEARS)
        spread[rows] = np.sqrt(by_month[starts[rows] % 12])
    return np.maximum(spread, _LEAST_SPREAD)
