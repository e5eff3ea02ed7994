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
    for init, lead in np.ndindex(outcome.shape[:2]):
        verified = np.flatnonzero(outcome[init, lead] >= 0)
        said = hindcast[init, lead].take(verified, axis=1)
        classes = np.minimum(said * CLASSES, CLASSES - 1).astype(np.intp)
        came_true = classes[outcome[init, lead, verified], np.arange(len(verified))]
        sums[0, lead] += np.bincount(classes.ravel(), minlength=CLASSES)
        sums[1, lead] += np.bincount(classes.ravel(), said.ravel(), CLASSES)
        sums[2, lead] += np.bincount(came_true, minlength=CLASSES)
    return sums
