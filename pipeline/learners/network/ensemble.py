"""An ensemble of networks with one tanh hidden layer, as a scikit-learn regressor."""

from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags, check_array, check_consistent_length, check_random_state
from sklearn.utils.validation import validate_data

from pipeline.errors import InputError
from pipeline.features.algebra import Array
from pipeline.learners.base import Learner

_DEFAULT_STEPS = {"lbfgs": 100, "momentum": 5000}


@dataclass(eq=False, repr=False)
class NetworkEnsemble(Learner):
    """The mean of several networks that differ in their first weights and, if bagged, in their samples.

    Inputs and targets are standardised. Each member then minimises equation 4 of Tangang et al. (1998)::

        sum(error**2) / 2 + hidden_decay * sum(p(hidden weights)) + output_decay * sum(p(output weights))

    where ``p(w) = w**2 / (1 + (w / weight_scale)**2)``. Biases are not penalised. The defaults are that paper's.

    Parameters
    ----------
    hidden
        Neurons in the hidden layer.
    members
        Networks in the ensemble.
    bootstrap
        Train each member on samples drawn with replacement (bagging).
    block
        Consecutive samples in each draw of the bootstrap. Blocks wrap round the end of the record.
    hidden_decay, output_decay, weight_scale
        The paper's a2, a3 and a4. Weights far above `weight_scale` all cost the same, so a small scale eliminates
        small weights, and a large one gives ridge regression.
    skip
        Add a linear connection from the inputs to the output.
    skip_decay
        The penalty on that connection's weights.
    optimizer
        ``"lbfgs"``, or ``"momentum"`` for the paper's steepest descent with momentum and adaptive rates.
    max_iter
        Most steps for a member; by default 100 for ``"lbfgs"`` and 5,000 for ``"momentum"``.
    tol
        A member stops once its cost falls by less than this share in 5 steps (100 for ``"momentum"``).
    random_state
        Seed of the first weights and the bootstrap.

    Attributes
    ----------
    hidden_weights_, hidden_biases_
        (member, input, neuron) and (member, neuron). All weights act on standardised values.
    output_weights_, output_biases_
        (member, neuron) and (member,), with a last dimension of outputs if the target had two dimensions.
    skip_weights_
        (member, input), likewise; only with `skip`.
    input_mean_, input_scale_, target_mean_, target_scale_
        The standardisation.
    costs_, n_iter_
        Each member's final cost, and the most steps that any took.
    """

    hidden: int = 3
    members: int = 20
    _: KW_ONLY
    bootstrap: bool = False
    block: int = 1
    hidden_decay: float = 0.1
    output_decay: float = 2.0
    weight_scale: float = 100.0
    skip: bool = False
    skip_decay: float = 0.1
    optimizer: str = "lbfgs"
    max_iter: int | None = None
    tol: float = 1e-4
    random_state: int | None = None

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Train every member.

        Parameters
        ----------
        X
            (sample, input).
        y
            (sample,), or (sample, output) for outputs that share the hidden layer. In that form NaN is ignored.
        sample_weight
            (sample,). A weight of 2 counts a sample twice, so larger weights also weaken the penalties.
        """
        # Imported here so that a job that only predicts does not load numba.
        from pipeline.learners.network._kernel import train

        self._check_settings()
        inputs, targets, weight = self._check_data(X, y, sample_weight)
        columns = targets.reshape(len(targets), -1)
        importance = weight[:, None] * ~np.isnan(columns)
        if not importance.any(axis=0).all():
            raise InputError("An output has no known target with a weight above zero. Give it data, or leave it out.")
        columns = np.nan_to_num(columns)
        self.input_mean_, self.input_scale_ = _moments(inputs, weight[:, None])
        mean, scale = _moments(columns, importance)
        self.target_mean_: Any = mean if targets.ndim == 2 else mean[0]
        self.target_scale_: Any = scale if targets.ndim == 2 else scale[0]

        random = check_random_state(self.random_state)
        spread, decay = self._layout(inputs.shape[1], columns.shape[1])
        weights = _single(spread * random.uniform(-1, 1, (self.members, len(spread))))
        costs, steps = train(
            _single((inputs - self.input_mean_) / self.input_scale_),
            _single((columns - mean) / scale * (importance > 0)),
            _single(importance),
            _single(self._draw(importance.sum(axis=1) > 0, random)),
            weights,
            int(self.hidden),
            _single(decay),
            np.float32(min(self.weight_scale, 1e15)),
            True if self.optimizer == "momentum" else None,
            int(self.max_iter or _DEFAULT_STEPS[self.optimizer]),
            float(self.tol),
        )
        self._unpack(weights.astype(np.float64), targets.shape[1:])
        self.costs_ = costs.astype(np.float64)
        self.n_iter_ = int(steps.max())
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the members' mean, as (sample,) or (sample, output)."""
        members = self.predict_members(X)
        # A running sum, because NumPy's order of addition, and so the last bit, changes with the number of samples.
        return sum(members[1:], members[0]) / len(members)

    def predict_members(self, X: ArrayLike) -> Array:
        """Return each member's forecast, as (member, sample) or (member, sample, output)."""
        inputs = self._standardise(X)
        hidden = self._activate(inputs)
        top = np.atleast_3d(self.output_weights_)
        outputs: Any = sum(hidden[:, j, :, None] * top[:, j] for j in range(top.shape[1]))
        if self.skip:
            outputs += _apply(inputs, np.atleast_3d(self.skip_weights_).transpose(1, 0, 2))
        outputs = outputs.reshape(len(inputs), *self.output_biases_.shape) + self.output_biases_
        return np.swapaxes(outputs * self.target_scale_ + self.target_mean_, 0, 1)

    def hidden_outputs(self, X: ArrayLike) -> Array:
        """Return the outputs of the hidden layer, as (member, sample, neuron)."""
        return self._activate(self._standardise(X)).transpose(2, 0, 1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _standardise(self, X: ArrayLike) -> Array:
        return (np.ascontiguousarray(self._inputs(X)) - self.input_mean_) / self.input_scale_

    def _activate(self, inputs: Array) -> Array:
        """Return (sample, neuron, member)."""
        sums = _apply(inputs, self.hidden_weights_.transpose(1, 2, 0))
        sums += self.hidden_biases_.T
        return np.tanh(sums, out=sums)

    def _check_settings(self) -> None:
        if self.optimizer not in tuple(_DEFAULT_STEPS):
            raise InputError(f"The network's optimizer is {self.optimizer!r}. Choose 'lbfgs' or 'momentum'.")
        for name in ("hidden", "members", "block", *(() if self.max_iter is None else ("max_iter",))):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < 1:
                raise InputError(f"The network's {name} is {value!r}. Give a whole number, 1 or more.")
        for name in ("hidden_decay", "output_decay", "skip_decay", "tol"):
            if not isinstance(value := getattr(self, name), Real) or not 0 <= float(value) < np.inf:
                raise InputError(f"The network's {name} is {value!r}. Give a number, 0 or more.")
        if not isinstance(self.weight_scale, Real) or not self.weight_scale > 0:
            raise InputError(f"The network's weight_scale is {self.weight_scale!r}. Give a number above 0.")

    def _check_data(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None) -> tuple[Array, Array, Array]:
        floats: dict[str, Any] = {"dtype": np.float64, "order": "C"}
        vector = floats | {"ensure_2d": False}
        gaps = {"ensure_all_finite": "allow-nan" if np.asarray(y).ndim == 2 else True}
        inputs, targets = validate_data(self, X, y, validate_separately=(floats, vector | gaps))
        check_consistent_length(inputs, targets)
        weight = np.ones(len(inputs)) if sample_weight is None else check_array(sample_weight, **vector)
        if weight.shape != (len(inputs),) or (weight < 0).any():
            raise InputError(f"sample_weight must hold one number, 0 or more, for each of the {len(inputs)} samples.")
        return inputs, targets, weight

    def _layout(self, inputs: int, outputs: int) -> tuple[Array, Array]:
        """Return the range of each weight's first value, and its penalty, in the kernel's order."""
        neuron = [(0.5, 0.0)] + [(inputs**-0.5, self.hidden_decay)] * inputs
        output = [(0.5 * self.hidden**-0.5, self.output_decay)] * self.hidden + [(0.0, 0.0)]
        output += [(0.0, self.skip_decay)] * (inputs if self.skip else 0)
        spread, decay = np.concatenate([np.tile(neuron, (self.hidden, 1)), np.tile(output, (outputs, 1))]).T
        return spread, decay

    def _draw(self, usable: NDArray[np.bool_], random: np.random.RandomState) -> Array:
        """Return how often each member draws each sample."""
        counts = np.tile(usable.astype(np.float64), (self.members, 1))
        if self.bootstrap:
            size = int(usable.sum())
            starts = random.randint(size, size=(self.members, -(-size // self.block), 1))
            rows = (starts + np.arange(min(self.block, size))).reshape(self.members, -1)[:, :size] % size
            counts[:, usable] = [np.bincount(drawn, minlength=size) for drawn in rows]
        return counts

    def _unpack(self, weights: Array, outputs: tuple[int, ...]) -> None:
        split = self.hidden * (self.n_features_in_ + 1)
        lower = weights[:, :split].reshape(self.members, self.hidden, -1)
        upper = np.moveaxis(weights[:, split:].reshape(self.members, *outputs, -1), -1, 1)
        self.hidden_biases_ = lower[..., 0].copy()
        self.hidden_weights_ = lower[..., 1:].transpose(0, 2, 1).copy()
        self.output_weights_, self.output_biases_ = upper[:, : self.hidden].copy(), upper[:, self.hidden].copy()
        if self.skip:
            self.skip_weights_ = upper[:, self.hidden + 1 :].copy()


def _moments(values: Array, weight: Array) -> tuple[Array, Array]:
    """Return each column's weighted mean and standard deviation; a constant column gets a deviation of 1."""
    share = weight / weight.sum(axis=0)
    mean = (share * values).sum(axis=0)
    deviation = np.sqrt((share * (values - mean) ** 2).sum(axis=0))
    return mean, np.where(deviation > 1e-12 * np.abs(mean), deviation, 1.0)


def _apply(inputs: Array, weights: Array) -> Array:
    """Multiply (sample, input) by (input, ...) a sample at a time, so that no result depends on the other samples."""
    products = inputs[:, None, :] @ np.ascontiguousarray(weights).reshape(len(weights), -1)
    return products.reshape(len(inputs), *weights.shape[1:])


def _single(values: Array) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, dtype=np.float32)
