"""What the inputs that the simulations lack add to a pretrained model: regressions of its past errors on them.

`add_extras` serves the extra inputs of SST, such as the region's own anomaly. `field_slopes` serves wind, heat and
pressure.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.pretrained.basis import HARMONICS, seasonal
from pipeline.preprocess.folds import STEPS, nearby_leads

# With this many months of observations times lead², the slope on an extra input of SST is shrunk to half its
# least-squares value. The detail that the PCs miss is soon forgotten, so long leads need more evidence. It is among the
# penalties that were chosen on held-out climate models and on starts of 1961-2001.
_CAUTION = 30.0
# The penalty, in °C² a row, of regressing an extra input on the forecasts. Those of neighbouring leads are nearly the
# same, so it keeps that regression stable. Its size is a judgement.
_PENALTY_A_ROW = 0.01

# The next two say how the fields enter. That was chosen by cross-validation of wind and heat over 1981-2012.
# A field's penalty is this many months plus the lead squared, since the fields have helped only at short leads. It does
# not grow with the record, so a longer record earns larger slopes.
_FIELD_PENALTY = 5.0
# The size that is expected of a slope's annual sine and cosine, relative to its mean.
_SEASONAL = 0.5

# The blocks of the cross-validation. Five is the custom; in the usual shortest record, each then has about two years.
_BLOCKS = 5
# Two starts whose seasons overlap share part of their error. A field that changes slowly would then seem to forecast a
# block from its neighbours, so the fit for a block also leaves out the starts within the longest forecast's reach.
_GAP = STEPS
# A field with fewer observed months gets no slopes. This is a judgement: each calendar month is then seen three times.
_FEWEST_MONTHS = 36
# These only keep an input or an error that is always zero from dividing by zero.
_TINY_SUM = 1e-9
_TINY_SQUARE = 1e-12


def add_extras(
    forecasts: NDArray, targets: NDArray, extras: NDArray, observed: NDArray, weight: NDArray, leads: NDArray
) -> tuple[NDArray, NDArray]:
    """Regress a model's past errors on what its extra inputs of SST say beyond its own forecasts.

    The model has read most of such an input x already, through its patterns. So x is first regressed on the model's
    forecasts F of all leads, and only what is left, the surprise s, corrects the forecast f of each lead::

        s = x - F · expected
        slope minimises  Σ weight (target - f - slope s)²  +  _CAUTION lead² mean(s²) slope²

    Parameters
    ----------
    forecasts, targets : (row, lead) arrays
        In °C.
    extras, observed : (row, extra) arrays
        The extra inputs, and where they are observed, not estimated.
    weight, leads
        The (row,) weights, and each lead in months.

    Returns
    -------
    slopes : (extra, lead) array
    mixing : (lead, lead) array
        The corrected forecasts, ``f + slope s``, are ``forecasts @ mixing + extras @ slopes``.
    """
    identity = np.eye(len(leads))
    weights = weight[:, None] * observed
    months = weights.sum(axis=0)

    # Each extra input has its own observed rows, and so its own regression on the forecasts.
    weighted = forecasts.T * weights.T[:, None]
    penalties = _PENALTY_A_ROW * months + _TINY_SUM
    grams = weighted @ forecasts + penalties[:, None, None] * identity
    expected = np.linalg.solve(grams, weighted @ extras.T[..., None])[..., 0].T
    surprise = (extras - forecasts @ expected) * observed

    weighted = surprise.T * weight
    gram = weighted @ surprise
    cross = weighted @ (targets - forecasts)
    mean_square = gram.diagonal() / np.maximum(months, _TINY_SUM)
    penalty = np.diag(_CAUTION * mean_square + _TINY_SUM)
    slopes = np.linalg.solve(gram + leads[:, None, None] ** 2 * penalty, cross.T[..., None])[..., 0].T
    return slopes, identity - expected @ slopes


def _ridge(gram: NDArray, cross: NDArray, penalties: NDArray) -> NDArray:
    """Solve (term, term) and (..., term, lead) normal equations, with a penalty for each lead."""
    values, vectors = np.linalg.eigh(gram)
    return vectors @ (vectors.T @ cross / (values[:, None] + penalties))


def _cross_validated(design: NDArray, errors: NDArray, penalties: NDArray) -> NDArray:
    """Cut the record into blocks, and forecast the (..., row, lead) errors of each from the rows far from it."""
    gram = design.T @ design
    cross = design.T @ errors
    tested = np.empty(errors.shape)
    for block in np.array_split(np.arange(len(design)), _BLOCKS):
        near = slice(max(block[0] - _GAP, 0), block[-1] + 1 + _GAP)
        left_out = design[near]
        slopes = _ridge(gram - left_out.T @ left_out, cross - left_out.T @ errors[..., near, :], penalties)
        tested[..., block, :] = design[block] @ slopes
    return tested


def _trust(tested: NDArray, errors: NDArray) -> NDArray:
    """Return the (..., 1, lead) share of some `tested` corrections that came true, with nearby leads pooled."""
    # Each lead's sums are taken as shares of its squared errors, so that a long lead does not outweigh a short one.
    squares = np.maximum((errors**2).sum(axis=-2, keepdims=True), _TINY_SQUARE)
    pooling = nearby_leads(errors.shape[-1]).T
    came_true = (tested * errors).sum(axis=-2, keepdims=True) / squares @ pooling
    claimed = (tested**2).sum(axis=-2, keepdims=True) / squares @ pooling
    return np.clip(came_true / np.maximum(claimed, _TINY_SQUARE), 0, 1)


def field_slopes(errors: NDArray, values: NDArray, cycle: NDArray, weight: NDArray) -> NDArray:
    """Regress a model's past errors on one field's inputs, with slopes that vary over the year.

    The inputs x are scaled together, so that the mean of |x|² is 1. At each lead::

        correction = trust (d + e sin + f cos) · x
        d, e and f minimise  Σ weight (error - (d + e sin + f cos) · x)²  +  penalty (|d|² + (|e|² + |f|²) / _SEASONAL²)
        penalty = _FIELD_PENALTY + lead²

    The trust says how far the slopes hold on years that they were not fitted to. With c the corrections that
    cross-validation makes, and with sums that pool nearby leads::

        trust = Σ c error / Σ c²,  held between 0 and 1

    So a field that knows nothing costs little on average. A short record of a slow field can still mislead it.

    Parameters
    ----------
    errors : (..., row, lead) array
        Observed less forecast, in °C, in time order. Each region along the leading axes is fitted apart.
    values, cycle, weight : (row, input), (row, 2) and (row,) arrays
        The inputs, at sizes that say how much is expected of each; the annual sine and cosine; the rows' weights.

    Returns
    -------
    (..., harmonic, input, lead) array
        d, e and f, times the trust, for the inputs as they were given.
    """
    leads = np.arange(1, errors.shape[-1] + 1)
    shape = (*errors.shape[:-2], len(HARMONICS), values.shape[1], len(leads))
    if len(values) < _FEWEST_MONTHS or not values.any():
        return np.zeros(shape)
    scale = np.sqrt((values**2).mean(axis=0).sum())
    root = np.sqrt(weight)[:, None]
    design = seasonal(values / scale, _SEASONAL * cycle) * root
    penalties = _FIELD_PENALTY + leads**2
    weighted = errors * root
    trust = _trust(_cross_validated(design, weighted, penalties), weighted)
    slopes = trust * _ridge(design.T @ design, design.T @ weighted, penalties)
    return slopes.reshape(shape) / scale * np.array([1, _SEASONAL, _SEASONAL])[:, None, None]
