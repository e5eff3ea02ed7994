"""A seasonal linear inverse model with memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import _check_sample_weight, validate_data

from pipeline.features.algebra import Array, weighted_ridge
from pipeline.learners.base import Learner
from pipeline.learners.linear import seasonal_terms

# The ridge penalty shrinks A toward this month-to-month persistence, which is usual for SST, and not toward zero.
_PERSISTENCE = 0.9
_COS, _SIN = np.cos(np.pi / 6), np.sin(np.pi / 6)
_NEXT_MONTH = np.array([[_COS, -_SIN], [_SIN, _COS]])


@dataclass(eq=False, repr=False)
class LinearInverseModel(Learner):
    """Steps anomalies forward a month at a time: ``x[t+1] = (A + B sin + C cos) x[t] + sum(M[k] m[k])``.

    Each ``m[k]`` is the state's mean over a window of earlier months. They stand for what the state lacks, such as
    the ocean below the surface. Rows are consecutive months, and the state before the first row counts as zero.

    Parameters
    ----------
    alpha, seasonal_alpha, memory_alpha
        The ridge penalties on A, on B and C, and on each M.
    memory
        The longest lag of each window; each begins where the one before ends. Empty gives the classical model.
    lead
        The months ahead that `predict` returns.
    seasonal
        Whether the last two inputs are the annual sine and cosine. Otherwise there are no B and C.

    Attributes
    ----------
    coef_ : (term, variable)
        A - 0.9 I, then each M, then B and C.
    readout_ : (variable,)
        The weights that turn a state into the target.
    """

    alpha: float = 10.0
    seasonal_alpha: float = 100.0
    memory_alpha: float = 120.0
    memory: Sequence[int] = (1, 3, 6, 12, 24, 48)
    lead: int = 1
    seasonal: bool = False

    def _split(self, inputs: Array) -> tuple[Array, Array]:
        size = inputs.shape[1] - 2 * self.seasonal
        return inputs[:, :size], inputs[:, size:]

    def _histories(self, state: Array) -> Array:
        """Return (time, lag, variable), newest first."""
        length = max(self.memory, default=0) + 1
        padded = np.vstack([np.zeros((length - 1, state.shape[1])), state])
        return sliding_window_view(padded, length, axis=0).transpose(0, 2, 1)[:, ::-1]

    def _design(self, history: Array, cycle: Array) -> Array:
        edges = [0, *self.memory]
        terms = [history[:, 0], *(history[:, a + 1 : b + 1].mean(axis=1) for a, b in pairwise(edges))]
        return np.hstack([*terms, seasonal_terms(history[:, 0], cycle)] if self.seasonal else terms)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the dynamics of (time, variable) `X`, and a regression of `y` on the state in the same month."""
        if any(a >= b for a, b in pairwise([0, *self.memory])):
            raise ValueError(f"memory must be rising lags from 1, not {list(self.memory)}")
        inputs, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
        weight = _check_sample_weight(sample_weight, inputs)
        state, cycle = self._split(inputs)
        history, size = self._histories(state), state.shape[1]
        design, now = self._design(history, cycle), history[:, 0]
        penalty = np.full(design.shape[1], float(self.seasonal_alpha))
        penalty[: size * (len(self.memory) + 1)] = self.memory_alpha
        penalty[:size] = self.alpha
        self.coef_ = weighted_ridge(design[:-1], now[1:] - _PERSISTENCE * now[:-1], weight[1:], penalty)
        self.readout_ = weighted_ridge(now, target.astype(float), weight, np.zeros(size))
        return self

    def trajectory(self, X: ArrayLike, steps: int, starts: NDArray[np.integer] | slice = slice(None)) -> Array:
        """Return the target from some rows of (time, variable), 0 to `steps` months ahead, as (start, step)."""
        state, cycle = self._split(self._inputs(X))
        history, cycle = self._histories(state)[starts], cycle[starts]
        path = [history[:, 0]]
        for _ in range(steps):
            path.append(_PERSISTENCE * history[:, 0] + self._design(history, cycle) @ self.coef_)
            history = np.concatenate([path[-1][:, None], history[:, :-1]], axis=1)
            cycle = cycle @ _NEXT_MONTH if self.seasonal else cycle
        return np.stack(path, axis=1) @ self.readout_

    def predict(self, X: ArrayLike) -> Array:
        """Return the target `lead` months after each row."""
        return self.trajectory(X, self.lead)[:, -1]
