"""Fields that begin later than SST, or end a month or two before it."""

import numpy as np
from numpy.typing import NDArray

from pipeline.features.lags import shift
from pipeline.forecast.inputs import window_mean
from pipeline.learners.linear import weighted_ridge

_WINDOWS = ((0, 0), (1, 3), (4, 9), (10, 20))
_PENALTY_A_ROW = 0.05
_PENALTY = 10.0


def estimate_missing(inputs: NDArray) -> NDArray:
    """Replace what is missing from (time, input) training rows by a regression on the fuller inputs and their past.

    An estimate holds nothing that the other inputs lack. So the early years still teach a learner about SST, while
    what heat content adds is learned from the years that observed it.
    """
    inputs = inputs.copy()
    missing = np.isnan(inputs)
    counts = missing.sum(axis=0)
    for count in np.unique(counts[counts > 0]):
        fuller = inputs[:, counts < count]
        past = [window_mean(fuller, first, last) for first, last in _WINDOWS]
        design = np.nan_to_num(np.hstack(past))
        columns = np.flatnonzero(counts == count)
        known = ~missing[:, columns].any(axis=1)
        penalty = np.full(design.shape[1], _PENALTY_A_ROW * known.sum())
        slopes = weighted_ridge(design[known], inputs[known][:, columns], np.ones(known.sum()), penalty)
        inputs[:, columns] = np.where(missing[:, columns], design @ slopes, inputs[:, columns])
    return inputs


def bring_up_to_date(inputs: NDArray, ages: NDArray, trained: int) -> NDArray:
    """Advance the inputs of a lagging field from its newest month, by what the other inputs have done since.

    Parameters
    ----------
    inputs : (time, input) array
        Where a field lags, it holds that field's newest values.
    ages : (time, input) array
        The months since each was observed.
    trained
        The training rows, from which alone the regression is learned.
    """
    result, known = inputs.copy(), np.isfinite(inputs) & (ages == 0)
    late = np.isfinite(inputs) & (ages > 0)
    # The last training months count too, since a model with memory reads them.
    for row in np.flatnonzero(late.any(axis=1) & (np.arange(len(inputs)) >= trained - 12)):
        for age in np.unique(ages[row, late[row]]):
            stale, fresh = late[row] & (ages[row] == age), known[row] & known[row - age]
            before = shift(inputs, age)
            changes = inputs - before
            design = np.hstack([before[:, stale], inputs[:, fresh], changes[:, fresh]])
            observed = known[:, stale | fresh].all(axis=1)
            rows = np.flatnonzero((observed & (shift(observed, age) == 1))[:trained])
            target = changes[rows][:, stale]
            slopes = weighted_ridge(design[rows], target, np.ones(len(rows)), np.full(design.shape[1], _PENALTY))
            result[row, stale] += design[row] @ slopes
    return result
