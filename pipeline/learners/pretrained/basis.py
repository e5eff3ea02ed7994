"""What a pretrained model learns on simulations: its terms, and the normal equations of their coefficients."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from pipeline.features.columns import annual_cycle
from pipeline.io.store import Meaning

# Shows the progress of a loop over some items.
Progress = Callable[[list[Any]], Iterable[Any]]
# The three parts of a coefficient that varies over the year, as ``a + b sin + c cos``.
HARMONICS = ["mean", "sine", "cosine"]
GRAM = "sums of products of the seasonal terms, plus the ridge penalty"
CROSS = "sums of their products with the mean of each EOF's series over the season at each lead"
# The simulated rows that are summed at a time. It limits the memory, and changes no result.
_ROWS_AT_A_TIME = 20_000
# The ridge penalty on the coefficients of a network's or a formula's terms. It is a judgement: beside some 190,000
# simulated pairs, it does little more than keep the equations solvable.
_PENALTY = 100.0


def seasonal(terms: NDArray, cycle: NDArray) -> NDArray:
    """Turn (..., row, term) into (..., row, 3 × term): the terms, then times the annual sine, then the cosine."""
    return np.concatenate([terms, terms * cycle[:, :1], terms * cycle[:, 1:]], axis=-1)


class System(NamedTuple):
    """The simulations' normal equations, ``gram @ coefficients = cross``, of regions and leads that share terms."""

    regions: slice
    """The positions of those regions."""
    leads: slice
    """The positions of those leads."""
    gram: NDArray
    """(member, seasonal term, seasonal term)"""
    cross: NDArray
    """(member, seasonal term, region, lead)"""
    texts: list[str]
    """The terms of a formula. Other bases have none."""


class Basis(BaseEstimator):
    """Terms that are computed from a model's inputs, and what the simulations say about their coefficients.

    With Z the `seasonal` terms of the simulated starts, and P the EOFs' amplitudes that followed, it keeps::

        gram = ZᵀZ + penalty        cross = ZᵀP

    It keeps these sums, and not the coefficients, for two reasons. Observed pairs can be added to them later. And they
    serve any region: one whose anomaly is ``P @ loadings`` has the same `gram`, and ``cross @ loadings``.

    Attributes
    ----------
    gram_, cross_ : (member, row, column) and (member, row, lead, mode)
    """

    meanings = {
        "gram": Meaning(("member", "row", "column"), GRAM),
        "cross": Meaning(("member", "row", "lead", "mode"), CROSS),
    }

    def __sklearn_clone__(self) -> Self:
        """Stay fitted: a copy of a pretrained model begins from the same pretraining."""
        return self

    def fit(
        self, inputs: NDArray, months: NDArray, targets: NDArray, modes: NDArray, seed: int, progress: Progress = iter
    ) -> Self:
        """Learn from simulations.

        Parameters
        ----------
        inputs, months : (row, input) and (row,) arrays
            The inputs, in single precision, and each row's start month.
        targets : (row, region, lead) array
            The anomalies, in °C, that the terms are chosen to forecast.
        modes : (row, lead, mode) array
            The EOFs' future amplitudes.
        seed, progress
            The seed of every random choice, and what shows a long loop's progress.
        """
        self.gram_, self.cross_ = self._sums(inputs, months, modes, [])
        return self

    def terms(self, inputs: NDArray, cycle: NDArray, texts: list[str]) -> NDArray:
        """Return (member, row, term) for (row, input), the (row, 2) annual cycle, and a `System`'s texts."""
        raise NotImplementedError

    def systems(self, loadings: NDArray) -> list[System]:
        """Return the equations of every lead, for the regions that have these (mode, region) `loadings` on the EOFs."""
        cross = np.tensordot(self.cross_, loadings, 1).swapaxes(-1, -2)
        return [System(slice(None), slice(None), self.gram_.astype(float), cross, [])]

    def _penalties(self) -> tuple[float, float, float]:
        """Return the ridge penalty of each of the `HARMONICS`."""
        return _PENALTY, _PENALTY, _PENALTY

    def _sums(self, inputs: NDArray, months: NDArray, outcomes: NDArray, texts: list[str]) -> tuple[NDArray, NDArray]:
        """Return the (member, term, term) and (member, term, ...) sums of products, for (row, ...) outcomes."""
        gram: Any = 0.0
        cross: Any = 0.0
        for first in range(0, len(inputs), _ROWS_AT_A_TIME):
            rows = slice(first, first + _ROWS_AT_A_TIME)
            cycle = annual_cycle(months[rows]).astype(np.float32)
            design = seasonal(self.terms(inputs[rows], cycle, texts), cycle).astype(float)
            gram += design.transpose(0, 2, 1) @ design
            cross += np.tensordot(design, outcomes[rows].astype(float), (1, 0))
        gram += np.diag(np.repeat(self._penalties(), gram.shape[-1] // len(HARMONICS)))
        return gram.astype(np.float32), cross.astype(np.float32)


class RidgeBasis(Basis):
    """The basis of `ridge`: the inputs themselves.

    Parameters
    ----------
    alpha, seasonal_alpha
        The penalties on each coefficient's mean, and on its annual sine and cosine.
    """

    def __init__(self, alpha: float, seasonal_alpha: float) -> None:
        self.alpha = alpha
        self.seasonal_alpha = seasonal_alpha

    def terms(self, inputs: NDArray, cycle: NDArray, texts: list[str]) -> NDArray:
        """See `Basis.terms`."""
        return inputs[None]

    def _penalties(self) -> tuple[float, float, float]:
        return self.alpha, self.seasonal_alpha, self.seasonal_alpha
