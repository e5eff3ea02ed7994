"""A seasonal linear inverse model with memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import _check_sample_weight, validate_data

from pipeline.features.algebra import Array, solve_ridge, weighted_ridge
from pipeline.learners.base import Learner, shared_columns
from pipeline.learners.linear import seasonal_terms

# The ridge penalty shrinks A toward this month-to-month persistence, which is usual for SST, and not toward zero.
_PERSISTENCE = 0.9
# A month's angle in the year, and the rotation that takes the annual sine and cosine a month forward.
_MONTH = np.pi / 6
_NEXT_MONTH = np.array([[np.cos(_MONTH), -np.sin(_MONTH)], [np.sin(_MONTH), np.cos(_MONTH)]])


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
        """Return the state, and the annual sine and cosine if there are any."""
        size = inputs.shape[1] - 2 if self.seasonal else inputs.shape[1]
        return inputs[:, :size], inputs[:, size:]

    def _windows(self) -> Array:
        """Return the (window, lag) shares that turn a history into the state, and then into each ``m[k]``."""
        windows = np.zeros((1 + len(self.memory), 1 + max(self.memory, default=0)))
        for window, (before, last) in zip(windows, pairwise([-1, 0, *self.memory]), strict=True):
            window[before + 1 : last + 1] = 1 / (last - before)
        return windows

    def _histories(self, state: Array) -> Array:
        """Return (time, lag, variable), newest first."""
        length = max(self.memory, default=0) + 1
        padded = np.vstack([np.zeros((length - 1, state.shape[1])), state])
        return sliding_window_view(padded, length, axis=0).transpose(0, 2, 1)[:, ::-1]

    def _design(self, history: Array, cycle: Array) -> Array:
        """Return (time, term): all variables of the state, then of each ``m[k]``, then of its seasonal products."""
        means = (self._windows() @ history).reshape(len(history), -1)
        return np.hstack([means, seasonal_terms(history[:, 0], cycle)]) if self.seasonal else means

    def _penalties(self, variables: int) -> Array:
        """Return the (term,) ridge penalties."""
        penalties = [self.alpha, *(self.memory_alpha for _ in self.memory)]
        if self.seasonal:
            penalties += [self.seasonal_alpha, self.seasonal_alpha]
        return np.repeat(np.array(penalties, dtype=float), variables)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the dynamics of (time, variable) `X`, and a regression of `y` on the state in the same month."""
        inputs, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
        self.fit_together([self], [inputs], [target], sample_weight)
        return self

    @classmethod
    def fit_together(
        cls,
        models: Sequence[Self],
        inputs: Sequence[Array],
        targets: Sequence[Array],
        sample_weight: ArrayLike | None = None,
    ) -> None:
        """Fit each region's model as `fit` would, but sum only once the products of the variables that they share.

        The `models` have the same settings. Each has its own `inputs` and `targets`, of the same months.
        """
        first = models[0]
        if any(a >= b for a, b in pairwise([0, *first.memory])):
            raise ValueError(f"memory must be rising lags from 1, not {list(first.memory)}")
        weight = _check_sample_weight(sample_weight, inputs[0], dtype=np.float64)
        states = [first._split(each.astype(float, copy=False))[0] for each in inputs]
        cycle = first._split(inputs[0])[1]
        joint, places = _joined(states)

        root = np.sqrt(weight[1:, None])
        design = first._design(first._histories(joint), cycle)[:-1] * root
        change = (joint[1:] - _PERSISTENCE * joint[:-1]) * root
        gram = design.T @ design
        cross = design.T @ change

        for model, state, own, target in zip(models, states, places, targets, strict=True):
            terms = np.arange(len(gram)).reshape(-1, joint.shape[1])[:, own].ravel()
            model.coef_ = solve_ridge(gram[terms][:, terms], cross[terms][:, own], model._penalties(len(own)))
            model.readout_ = weighted_ridge(state, target.astype(float), weight, np.zeros(len(own)))
            model.n_features_in_ = inputs[0].shape[1]

    def trajectory(self, X: ArrayLike, steps: int, starts: NDArray[np.integer] | slice = slice(None)) -> Array:
        """Return the target from some rows of (time, variable), 0 to `steps` months ahead, as (start, step)."""
        state, cycle = self._split(self._inputs(X))
        history = np.ascontiguousarray(self._histories(state)[starts])
        cycle = cycle[starts]
        path = [history[:, 0]]
        for _ in range(steps):
            path.append(_PERSISTENCE * history[:, 0] + self._design(history, cycle) @ self.coef_)
            history = np.concatenate([path[-1][:, None], history[:, :-1]], axis=1)
            cycle = cycle @ _NEXT_MONTH if self.seasonal else cycle
        return np.stack(path, axis=1) @ self.readout_

    def predict(self, X: ArrayLike) -> Array:
        """Return the target `lead` months after each row."""
        return self.trajectory(X, self.lead)[:, -1]


def _joined(states: list[Array]) -> tuple[Array, NDArray[np.intp]]:
    """Set several (time, variable) states side by side, with a variable that all share only once.

    Returns the joint (time, column) state, and the (state, variable) position of each variable in it.
    """
    shared = shared_columns(states)
    joint = np.hstack([states[0], *(state[:, ~shared] for state in states[1:])])
    places = np.tile(np.arange(len(shared)), (len(states), 1))
    places[1:, ~shared] = np.arange(len(shared), joint.shape[1]).reshape(len(states) - 1, (~shared).sum())
    return joint, places
