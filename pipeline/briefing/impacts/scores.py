"""How good a target's past chances were."""

import numpy as np
from numpy.typing import NDArray

from pipeline.preprocess.folds import FEWEST_SCORED

# Reliability is counted in this many classes of chance, of equal width.
CLASSES = 10


def skill_score(score: NDArray, reference: NDArray, scored: NDArray) -> NDArray:
    """Return the ranked probability skill score from sums of scores; NaN if too few forecasts were `scored`."""
    enough = (scored >= FEWEST_SCORED) & (reference > 0)
    return 1 - np.divide(score, reference, out=np.full_like(score, np.nan), where=enough)


def reliability_sums(hindcast: NDArray, outcome: NDArray) -> NDArray:
    """Count verified chances in `CLASSES`, of all three thirds together.

    Parameters
    ----------
    hindcast : (init, lead, tercile, place) array
    outcome : (init, lead, place) array
        The third that happened, or -1.

    Returns
    -------
    (3, lead, class) array
        The number of chances, their sum, and the number that came true.
    """
    sums = np.zeros((3, hindcast.shape[1], CLASSES))
    for lead, third in np.ndindex(hindcast.shape[1:3]):
        verified = outcome[:, lead] >= 0
        said = hindcast[:, lead, third][verified]
        came_true = outcome[:, lead][verified] == third
        classes = np.minimum(said * CLASSES, CLASSES - 1).astype(np.intp)
        sums[:, lead] += [np.bincount(classes, weights, CLASSES) for weights in (None, said, came_true)]
    return sums
