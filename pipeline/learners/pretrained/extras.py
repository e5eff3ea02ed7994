"""What the inputs that the simulations lack, such as heat content, add to a pretrained model's forecast."""

import numpy as np
from numpy.typing import NDArray

# Sets the ridge penalty on the extra inputs. With `_CAUTION` times lead² months of observations, a slope is shrunk to
# half its least-squares value. The penalty grows with lead because heat and wind have helped only at short leads.
_CAUTION = 30.0
_PENALTY_A_ROW = 0.01


def add_extras(
    forecasts: NDArray, targets: NDArray, extras: NDArray, observed: NDArray, weight: NDArray, leads: NDArray
) -> tuple[NDArray, NDArray]:
    """Regress a model's past errors on what its extra inputs say beyond its own forecasts.

    Heat content largely follows from SST, which the model has read already. So each extra input is first regressed on
    the model's forecasts. The errors are then regressed only on the residual, called the surprise below.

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
