"""What the inputs that the simulations lack add to a pretrained model: regressions of its past errors on them."""

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.pretrained.basis import seasonal
from pipeline.preprocess.folds import nearby_leads

# Sets the ridge penalty on extra inputs of SST. With `_CAUTION` times lead² months of observations, a slope is shrunk
# to half its least-squares value.
_CAUTION = 30.0
_PENALTY_A_ROW = 0.01
# A field's penalty is this many months, plus the lead squared, since the fields have helped only at short leads. It
# does not grow with the record, so a longer record earns larger slopes.
_FIELD_PENALTY = 5.0
# That penalty would hide a strong signal at a long lead. So slopes with `_LOOSER` of it take over, as the further share
# of the errors' variance that they explain in cross-validation rises through `_CLEAR_GAIN`. A sudden switch would put a
# kink into the forecast from one lead to the next.
_LOOSER, _CLEAR_GAIN = 0.05, (0.05, 0.15)
# The size that is expected of a slope's annual harmonics, relative to its mean.
_SEASONAL = 0.5
_BLOCKS, _FEWEST_MONTHS = 5, 36


def add_extras(
    forecasts: NDArray, targets: NDArray, extras: NDArray, observed: NDArray, weight: NDArray, leads: NDArray
) -> tuple[NDArray, NDArray]:
    """Regress a model's past errors on what its extra inputs of SST say beyond its own forecasts.

    The model has read most of such an input already, through its patterns. So each is first regressed on the model's
    forecasts. The errors are then regressed only on the residual, called the surprise below.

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
        The corrected forecasts are ``forecasts @ mixing + extras @ slopes``.
    """
    weights = weight[:, None] * observed
    totals, size = weights.sum(axis=0), len(leads)
    weighted = forecasts.T * weights.T[:, None]
    grams = weighted @ forecasts + (_PENALTY_A_ROW * totals + 1e-9)[:, None, None] * np.eye(size)
    expected = np.linalg.solve(grams, weighted @ extras.T[..., None])[..., 0].T
    surprise = (extras - forecasts @ expected) * observed
    gram = (surprise.T * weight) @ surprise
    penalty = np.diag(_CAUTION * gram.diagonal() / np.maximum(totals, 1e-9) + 1e-9)
    cross = (surprise.T * weight) @ (targets - forecasts)
    slopes = np.linalg.solve(gram + leads[:, None, None] ** 2 * penalty, cross.T[..., None])[..., 0].T
    return slopes, np.eye(size) - expected @ slopes


def _ridge(gram: NDArray, cross: NDArray, penalties: NDArray) -> NDArray:
    """Solve (term, term) and (term, lead) normal equations, with a penalty for each lead."""
    values, vectors = np.linalg.eigh(gram)
    return vectors @ (vectors.T @ cross / (values[:, None] + penalties))


def _tested_ridge(design: NDArray, errors: NDArray, penalties: NDArray) -> tuple[NDArray, NDArray]:
    """Return (term, lead) slopes that cross-validation has scaled, and the share of the errors that they explain there.

    The record is cut into blocks, and each is forecast from the others. The slopes are scaled by the share of those
    forecasts that came true.
    """
    gram, cross = design.T @ design, design.T @ errors
    blocks = zip(np.array_split(design, _BLOCKS), np.array_split(errors, _BLOCKS), strict=True)
    tested = np.vstack([x @ _ridge(gram - x.T @ x, cross - x.T @ y, penalties) for x, y in blocks])
    pooling = nearby_leads(errors.shape[1]) / np.maximum((errors**2).sum(axis=0), 1e-12)
    came_true, claimed = (pooling @ (tested * each).sum(axis=0) for each in (errors, tested))
    kept = np.clip(came_true / np.maximum(claimed, 1e-12), 0, 1)
    return kept * _ridge(gram, cross, penalties), kept * (2 * came_true - kept * claimed)


def field_slopes(errors: NDArray, values: NDArray, cycle: NDArray, weight: NDArray) -> NDArray:
    """Regress a model's past errors on one field's inputs, with slopes that vary over the year.

    The slopes are kept only as far as they hold on years that they were not fitted to. So a field of noise costs
    next to nothing.

    Parameters
    ----------
    errors : (row, lead) array
        Observed less forecast, in °C, in time order.
    values, cycle, weight : (row, input), (row, 2) and (row,) arrays
        The inputs, at sizes that say how much is expected of each; the annual sine and cosine; the rows' weights.

    Returns
    -------
    (harmonic, input, lead) array
    """
    leads, root = np.arange(1, errors.shape[1] + 1), np.sqrt(weight)[:, None]
    if len(values) < _FEWEST_MONTHS or not values.any():
        return np.zeros((3, values.shape[1], len(leads)))
    scale, penalties = np.sqrt((values**2).mean(axis=0).sum()), _FIELD_PENALTY + leads**2
    design, errors = seasonal(values / scale, _SEASONAL * cycle) * root, errors * root
    (firm, explained), (loose, more) = (_tested_ridge(design, errors, each * penalties) for each in (1, _LOOSER))
    slopes = (firm + np.interp(more - explained, _CLEAR_GAIN, (0, 1)) * (loose - firm)) / scale
    return slopes.reshape(3, -1, len(leads)) * np.array([1, _SEASONAL, _SEASONAL])[:, None, None]
