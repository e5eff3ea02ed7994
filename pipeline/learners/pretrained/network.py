"""The basis of `net`: small networks of one hidden layer, all of whose weights vary with the time of year.

Their gradient takes five lines, so they need no deep-learning framework.
"""

from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.features.algebra import multiply_rows
from pipeline.features.columns import annual_cycle
from pipeline.io.store import Meaning
from pipeline.learners.pretrained.basis import Basis, Progress, seasonal

_BATCH, _EPOCHS, _FEWEST_STEPS, _RATE = 512, 16, 1000, 3e-3
# The linear neurons bear this share of `hidden_decay`. That makes them the cheaper path, and leaves to the tanh neurons
# only what is not linear.
_LINEAR_DECAY = 0.1
# The hidden layer is remembered for inputs of at most this many rows.
_REMEMBERED_ROWS = 5000


def _with_bias(values: NDArray) -> NDArray:
    return np.column_stack([values, np.ones(len(values), values.dtype)])


def _activated(sums: NDArray, hidden: int) -> NDArray:
    """Apply tanh to the first `hidden` of (..., neuron) sums. The others are the linear path."""
    return np.concatenate([np.tanh(sums[..., :hidden]), sums[..., hidden:]], axis=-1)


def gradients(weights: list[NDArray], inputs: NDArray, cycle: NDArray, targets: NDArray, hidden: int) -> list[NDArray]:
    """Return the gradient of half the mean squared error with respect to the hidden and the output weights."""
    signals = seasonal(_with_bias(inputs), cycle)
    neurons = _activated(signals @ weights[0], hidden)
    design = seasonal(_with_bias(neurons), cycle)
    errors = (design @ weights[1] - targets) / targets.size
    mean, sine, cosine = np.split(errors @ weights[1].T, 3, axis=1)
    deltas = (mean + sine * cycle[:, :1] + cosine * cycle[:, 1:])[:, :-1]
    deltas[:, :hidden] *= 1 - neurons[:, :hidden] ** 2
    return [signals.T @ deltas, design.T @ errors]


class NetworkBasis(Basis):
    """The hidden neurons of several networks, each trained to forecast all regions and leads at once.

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
        The tanh neurons come first. The output layers are not kept, since least squares fits them again.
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
        cycle, outputs = annual_cycle(months).astype(np.float32), targets.reshape(len(inputs), -1)
        _remembered.cache_clear()
        members = progress(list(range(self.members)))
        self.hidden_weights_ = np.array([self._train(inputs, cycle, outputs, [seed, member]) for member in members])
        return super().fit(inputs, months, targets, modes, seed)

    def _train(self, inputs: NDArray, cycle: NDArray, targets: NDArray, seed: list[int]) -> NDArray:
        """Train one network by Adam (Kingma and Ba 2015), with a rate that falls to zero. Return its hidden layer."""
        random, rows, size = np.random.default_rng(seed), len(inputs), inputs.shape[1] + 1
        width = self.hidden + self.linear
        shapes = (3 * size, width), (3 * (width + 1), targets.shape[1])
        weights = [0.05 * random.standard_normal(shape, dtype=np.float32) for shape in shapes]
        weights[0][size - 1, : self.hidden] = random.uniform(-0.5, 0.5, self.hidden)
        decays = [
            np.full_like(weights[0], self.hidden_decay / rows),
            np.full_like(weights[1], self.output_decay / targets.size),
        ]
        decays[0][:, self.hidden :] *= _LINEAR_DECAY
        decays[0][size - 1] = 0  # The biases are not penalised.
        means, squares = ([np.zeros_like(each) for each in weights] for _ in range(2))
        steps = max(_EPOCHS * rows // _BATCH, _FEWEST_STEPS)
        for step in range(1, steps + 1):
            batch, rate = random.integers(rows, size=_BATCH), _RATE * (1 - step / steps)
            for layer, gradient in enumerate(
                gradients(weights, inputs[batch], cycle[batch], targets[batch], self.hidden)
            ):
                gradient += decays[layer] * weights[layer]
                means[layer] += 0.1 * (gradient - means[layer])
                squares[layer] += 0.01 * (gradient**2 - squares[layer])
                weights[layer] -= rate * means[layer] / (np.sqrt(squares[layer] / (1 - 0.99**step)) + 1e-8)
        return weights[0].reshape(3, size, width)

    def terms(self, inputs: NDArray, cycle: NDArray, texts: list[str]) -> NDArray:
        """Return each member's neurons, and then a constant. See `Basis.terms`."""
        if len(inputs) > _REMEMBERED_ROWS:
            return self._layer(inputs, cycle)
        return _remembered(self, np.column_stack([inputs, cycle]).astype(float, copy=False).tobytes())

    def _layer(self, inputs: NDArray, cycle: NDArray) -> NDArray:
        signals, members = seasonal(_with_bias(inputs), cycle), len(self.hidden_weights_)
        matrix = np.moveaxis(self.hidden_weights_, 0, 2).reshape(signals.shape[1], -1).astype(signals.dtype)
        sums = multiply_rows(signals, matrix).reshape(len(inputs), members, -1).transpose(1, 0, 2)
        neurons = _activated(sums, self.hidden)
        return np.concatenate([neurons, np.ones((members, len(inputs), 1), neurons.dtype)], axis=-1)


@lru_cache(64)
def _remembered(basis: NetworkBasis, rows: bytes) -> NDArray:
    """Compute a hidden layer once, since the analyses give every region and lead the same inputs."""
    values = np.frombuffer(rows).reshape(-1, basis.hidden_weights_.shape[2] + 1)
    return basis._layer(values[:, :-2], values[:, -2:])
