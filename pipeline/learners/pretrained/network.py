"""The basis of `net`: small networks of one hidden layer, all of whose weights vary with the time of year.

Their gradient takes a few lines, so they need no deep-learning framework.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.features.algebra import multiply_rows
from pipeline.features.columns import annual_cycle
from pipeline.io.store import Meaning
from pipeline.learners.pretrained.basis import HARMONICS, Basis, Progress, seasonal

# The linear neurons bear this share of `hidden_decay`. That makes them the cheaper path, and leaves to the tanh neurons
# only what is not linear. Like the networks' sizes and other penalties, it was chosen on held-out climate models.
_LINEAR_DECAY = 0.1

# The settings of the training itself are judgements, near the usual values for Adam.
# The rows of each step, and the passes over all rows.
_BATCH = 512
_EPOCHS = 16
# A few short runs of a user's own would otherwise get too few steps to settle.
_FEWEST_STEPS = 1000
# The learning rate of the first step. It falls in a straight line to zero.
_RATE = 3e-3
# The share of each step in the running means of the gradient and of its square.
_MEAN_SHARE = 0.1
_SQUARE_SHARE = 0.01
# Keeps a weight whose gradient is zero from dividing by zero.
_TINY_GRADIENT = 1e-8
# The first weights' standard deviation is small, so that each tanh begins nearly linear. Their biases begin anywhere
# within this range, so that the neurons differ.
_FIRST_WEIGHTS = 0.05
_FIRST_BIASES = (-0.5, 0.5)


def _with_bias(values: NDArray) -> NDArray:
    return np.column_stack([values, np.ones(len(values), values.dtype)])


def gradients(weights: list[NDArray], inputs: NDArray, cycle: NDArray, targets: NDArray, hidden: int) -> list[NDArray]:
    """Return the gradient of half the mean squared error with respect to the hidden and the output weights."""
    signals = seasonal(_with_bias(inputs), cycle)
    neurons = signals @ weights[0]
    neurons[:, :hidden] = np.tanh(neurons[:, :hidden])
    design = seasonal(_with_bias(neurons), cycle)
    errors = (design @ weights[1] - targets) / targets.size
    mean, sine, cosine = np.split(errors @ weights[1].T, len(HARMONICS), axis=1)
    deltas = (mean + sine * cycle[:, :1] + cosine * cycle[:, 1:])[:, :-1]
    deltas[:, :hidden] *= 1 - neurons[:, :hidden] ** 2
    return [signals.T @ deltas, design.T @ errors]


class NetworkBasis(Basis):
    """The hidden neurons of several networks, each trained to forecast all regions and leads at once.

    With x the inputs, and f a tanh or, for a linear neuron, the identity::

        neuron = f((U + V sin + W cos) · [x, 1])

    Parameters
    ----------
    hidden, linear
        Each network's tanh neurons, and its linear ones. A tanh levels off, so it is the linear path that follows an
        event stronger than any in training.
    members
        The number of networks.
    hidden_decay, output_decay
        The penalties on the squared weights of the two layers, against the squared error summed over rows. They keep a
        network from learning the quirks of the climate models that it is trained on.

    Attributes
    ----------
    hidden_weights_ : (member, harmonic, input + bias, neuron)
        U, V and W. The tanh neurons come first. The output layers are not kept, since least squares fits them again.
    """

    meanings = Basis.meanings | {
        "hidden_weights": Meaning(
            ("member", "harmonic", "input_or_bias", "neuron"),
            "weights of the hidden layer on each input, and then its bias",
        )
    }

    def __init__(self, hidden: int, linear: int, members: int, hidden_decay: float, output_decay: float) -> None:
        self.hidden = hidden
        self.linear = linear
        self.members = members
        self.hidden_decay = hidden_decay
        self.output_decay = output_decay

    def fit(
        self, inputs: NDArray, months: NDArray, targets: NDArray, modes: NDArray, seed: int, progress: Progress = iter
    ) -> Self:
        """See `Basis.fit`."""
        cycle = annual_cycle(months).astype(np.float32)
        outputs = targets.reshape(len(inputs), -1)
        members = progress(list(range(self.members)))
        self.hidden_weights_ = np.array([self._train(inputs, cycle, outputs, [seed, member]) for member in members])
        return super().fit(inputs, months, targets, modes, seed)

    def _first_layers(
        self, inputs: NDArray, targets: NDArray, random: np.random.Generator
    ) -> tuple[list[NDArray], list[NDArray]]:
        """Return the first weights of the hidden and the output layer, and the penalty of each weight."""
        bias = inputs.shape[1]
        width = self.hidden + self.linear
        lower = _FIRST_WEIGHTS * random.standard_normal((len(HARMONICS) * (bias + 1), width), dtype=np.float32)
        upper = _FIRST_WEIGHTS * random.standard_normal((len(HARMONICS) * (width + 1), targets.shape[1]), np.float32)
        lower[bias, : self.hidden] = random.uniform(*_FIRST_BIASES, self.hidden)
        lower_decay = np.full_like(lower, self.hidden_decay / len(inputs))
        lower_decay[:, self.hidden :] *= _LINEAR_DECAY
        lower_decay[bias] = 0
        upper_decay = np.full_like(upper, self.output_decay / targets.size)
        return [lower, upper], [lower_decay, upper_decay]

    def _train(self, inputs: NDArray, cycle: NDArray, targets: NDArray, seed: list[int]) -> NDArray:
        """Train one network by Adam (Kingma and Ba 2015), and return its hidden layer."""
        random = np.random.default_rng(seed)
        weights, decays = self._first_layers(inputs, targets, random)
        means = [np.zeros_like(layer) for layer in weights]
        squares = [np.zeros_like(layer) for layer in weights]
        steps = max(_EPOCHS * len(inputs) // _BATCH, _FEWEST_STEPS)
        for step in range(1, steps + 1):
            batch = random.integers(len(inputs), size=_BATCH)
            rate = _RATE * (1 - step / steps)
            of_errors = gradients(weights, inputs[batch], cycle[batch], targets[batch], self.hidden)
            for layer, gradient in enumerate(of_errors):
                gradient += decays[layer] * weights[layer]
                means[layer] += _MEAN_SHARE * (gradient - means[layer])
                squares[layer] += _SQUARE_SHARE * (gradient**2 - squares[layer])
                size = np.sqrt(squares[layer] / (1 - (1 - _SQUARE_SHARE) ** step))
                weights[layer] -= rate * means[layer] / (size + _TINY_GRADIENT)
        return weights[0].reshape(len(HARMONICS), inputs.shape[1] + 1, -1)

    def terms(self, inputs: NDArray, cycle: NDArray, texts: list[str]) -> NDArray:
        """Return each member's neurons, and then a constant. See `Basis.terms`."""
        members, _, _, width = self.hidden_weights_.shape
        signals = seasonal(_with_bias(inputs), cycle)
        # The members stand side by side, so that one product serves them all.
        matrix = np.moveaxis(self.hidden_weights_, 0, 2).reshape(signals.shape[1], -1).astype(signals.dtype)
        sums = multiply_rows(signals, matrix).reshape(len(inputs), members, width)
        terms = np.ones((members, len(inputs), width + 1), sums.dtype)
        terms[..., :width] = sums.transpose(1, 0, 2)
        terms[..., : self.hidden] = np.tanh(terms[..., : self.hidden])
        return terms
