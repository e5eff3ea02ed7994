"""Training on the long SST record when other fields begin later."""

import numpy as np
from numpy.typing import NDArray

from pipeline.features.lags import shift
from pipeline.learners.linear import weighted_ridge
from pipeline.preprocess.smoothing import trailing_mean

_WINDOWS = ((0, 0), (1, 3), (4, 9), (10, 20))
_PENALTY_A_ROW = 0.05


def estimate_missing(inputs: NDArray) -> NDArray:
    """Replace what is missing from (time, input) training rows by a regression on the fuller inputs and their past.

    An estimate holds nothing that the other inputs lack. So the early years still teach a learner about SST, while
    what heat content adds is learned from the years that observed it. No forecast starts from an estimate.
    """
    inputs = inputs.copy()
    missing = np.isnan(inputs)
    counts = missing.sum(axis=0)
    for count in np.unique(counts[counts > 0]):
        fuller = inputs[:, counts < count]
        past = [shift(trailing_mean(fuller, [1] * (last - first + 1)), first) for first, last in _WINDOWS]
        design = np.nan_to_num(np.hstack(past))
        columns = np.flatnonzero(counts == count)
        known = ~missing[:, columns].any(axis=1)
        penalty = np.full(design.shape[1], _PENALTY_A_ROW * known.sum())
        slopes = weighted_ridge(design[known], inputs[known][:, columns], np.ones(known.sum()), penalty)
        inputs[:, columns] = np.where(missing[:, columns], design @ slopes, inputs[:, columns])
    return inputs
