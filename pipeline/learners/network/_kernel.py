"""The compiled cost, gradient and optimisers of a network with one hidden layer.

Arrays are single precision with samples along the last axis, so that every inner loop runs on SIMD lanes. A member's
weights are one vector: the hidden layer as (neuron, bias + input), then the output layer as (output, neuron + bias),
with the inputs after the bias where there is a skip connection.

All kernels share this file because numba's cache does not notice a change to a function in another.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
# Numba's type stubs lack some of the options used here.
njit: Any = numba.njit
f32: Any = np.float32
# Whole numbers are passed typed, since numba would compile a helper again for each literal.
i64: Any = np.int64

# Samples are padded, with weight zero, to a multiple of this, so that no vectorised loop has leftover samples.
_LANES = 32
# The number of past steps from which L-BFGS estimates curvature.
_MEMORY = 8
# Training stops when the cost has fallen by less than the tolerance over this many steps.
_PATIENCE = 5

_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
# Helpers are inlined, so that each has only one compiled copy. Otherwise a call could reach either of two copies that
# order their sums differently, and the process that compiles the kernel would get different results from later ones
# that load it from the cache.
_inlined = njit(forceinline=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)


class Problem(NamedTuple):
    """One member's samples, penalties and work space."""

    signals: Floats  # (neuron + 1 + input, sample): the hidden outputs, ones, the inputs
    targets: Floats  # (output, sample)
    importance: Floats  # (output, sample): the weight of each squared error
    errors: Floats  # (output, sample)
    deltas: Floats  # (neuron, sample)
    decay: Floats  # (weight,)
    scale: np.float32


@_inlined
def _combine(weights: Floats, start: int, stride: int, rows: Floats, first: int, count: int, out: Floats) -> None:
    """Set `out` to a weighted sum of `count` rows, four at a time to save loads and stores."""
    for s in range(len(out)):
        out[s] = 0
    for i in range(0, count - 3, 4):
        at = start + i * stride
        r = first + i
        a = weights[at]
        b = weights[at + stride]
        c = weights[at + 2 * stride]
        d = weights[at + 3 * stride]
        for s in range(len(out)):
            out[s] += a * rows[r, s] + b * rows[r + 1, s] + c * rows[r + 2, s] + d * rows[r + 3, s]
    for i in range(count - count % 4, count):
        a = weights[start + i * stride]
        for s in range(len(out)):
            out[s] += a * rows[first + i, s]


@_inlined
def _dot(a: Floats, b: Floats) -> np.float32:
    total = f32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_inlined
def _project(vector: Floats, rows: Floats, first: int, count: int, out: Floats, start: int) -> None:
    """Write the dot products of a vector with `count` rows, four at a time."""
    for i in range(0, count - 3, 4):
        r = first + i
        a = b = c = d = f32(0)
        for s in range(len(vector)):
            a += vector[s] * rows[r, s]
            b += vector[s] * rows[r + 1, s]
            c += vector[s] * rows[r + 2, s]
            d += vector[s] * rows[r + 3, s]
        out[start + i], out[start + i + 1], out[start + i + 2], out[start + i + 3] = a, b, c, d
    for i in range(count - count % 4, count):
        out[start + i] = _dot(vector, rows[first + i])


@_inlined
def _tanh(values: Floats) -> None:
    """Apply tanh in place, to 1e-5, by nine terms of Lambert's continued fraction: the library's does not vectorise."""
    for s in range(len(values)):
        x = min(max(values[s], f32(-6.3)), f32(6.3))
        q = x * x
        above = f32(34459425) + q * (f32(4729725) + q * (f32(135135) + q * (f32(990) + q)))
        below = f32(34459425) + q * (f32(16216200) + q * (f32(945945) + q * (f32(13860) + q * f32(45))))
        values[s] = x * above / below


@_inlined
def cost_and_gradient(problem: Problem, weights: Floats, gradient: Floats) -> float:
    """Return the cost of equation 4 of Tangang et al. (1998), and write its gradient."""
    signals, targets, importance, errors, deltas, decay, scale = problem
    hidden = len(deltas)
    (outputs, samples) = targets.shape
    fan_in = len(signals) - hidden
    top = hidden * fan_in
    top_fan_in = (len(weights) - top) // outputs
    zero = i64(0)
    one = i64(1)

    for j in range(hidden):
        _combine(weights, j * fan_in, one, signals, hidden, fan_in, signals[j])
        _tanh(signals[j])
    cost = 0.0
    for k in range(outputs):
        _combine(weights, top + k * top_fan_in, one, signals, zero, top_fan_in, errors[k])
        squares = f32(0)
        for s in range(samples):
            error = errors[k, s] - targets[k, s]
            errors[k, s] = error * importance[k, s]
            squares += error * error * importance[k, s]
        cost += 0.5 * squares
        _project(errors[k], signals, zero, top_fan_in, gradient, top + k * top_fan_in)
    for j in range(hidden):
        _combine(weights, top + j, top_fan_in, errors, zero, outputs, deltas[j])
        for s in range(samples):
            deltas[j, s] *= f32(1) - signals[j, s] * signals[j, s]
        _project(deltas[j], signals, hidden, fan_in, gradient, j * fan_in)

    penalty = f32(0)
    for i in range(len(weights)):
        ratio = weights[i] / scale
        damping = f32(1) / (f32(1) + ratio * ratio)
        penalty += decay[i] * weights[i] * weights[i] * damping
        gradient[i] += f32(2) * decay[i] * weights[i] * damping * damping
    return cost + penalty


@_inlined
def _add(base: Floats, factor: np.float32, vector: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = base[i] + factor * vector[i]


@_inlined
def _shift(out: Floats, factor: np.float32, vector: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * vector[i]


@_inlined
def _zeros(rows: int, columns: int) -> Floats:
    return np.zeros((rows, columns), f32)


@_inlined
def _lbfgs(problem: Problem, weights: Floats, max_iter: int, tol: float) -> tuple[float, int]:
    """Minimise by limited-memory BFGS with a backtracking line search (Nocedal and Wright, algorithm 7.4)."""
    size = len(weights)
    memory = i64(_MEMORY)
    work = _zeros(i64(4), size)
    moves = _zeros(memory, size)
    changes = _zeros(memory, size)
    gradient = work[0]
    trial = work[1]
    trial_gradient = work[2]
    uphill = work[3]
    scalars = _zeros(i64(2), memory)
    curvature = scalars[0]
    alpha = scalars[1]
    cost = earlier = cost_and_gradient(problem, weights, gradient)
    gain = f32(0.1 / np.sqrt(_dot(gradient, gradient) + 1e-12))
    pairs = 0

    for step in range(1, max_iter + 1):
        for i in range(size):
            uphill[i] = gradient[i]
        for age in range(min(pairs, memory)):
            k = (pairs - 1 - age) % memory
            alpha[k] = _dot(moves[k], uphill) / curvature[k]
            _shift(uphill, -alpha[k], changes[k])
        for i in range(size):
            uphill[i] *= gain
        for pair in range(max(pairs - memory, 0), pairs):
            k = pair % memory
            _shift(uphill, alpha[k] - _dot(changes[k], uphill) / curvature[k], moves[k])

        slope = _dot(gradient, uphill)
        length = f32(1)
        while True:
            _add(weights, -length, uphill, trial)
            trial_cost = cost_and_gradient(problem, trial, trial_gradient)
            if trial_cost < cost - 1e-4 * length * slope:
                break
            length *= f32(0.3)
            if length < 1e-6:
                return cost, step

        # Where the cost curves downward, this step would spoil the curvature estimate. Leave it out of the memory, and
        # take longer steps instead.
        bend = length * (slope - _dot(trial_gradient, uphill))
        if bend > 1e-4 * length * slope and bend > 1e-20:
            k = pairs % memory
            _add(trial, f32(-1), weights, moves[k])
            _add(trial_gradient, f32(-1), gradient, changes[k])
            curvature[k], gain = bend, bend / (_dot(changes[k], changes[k]) + f32(1e-30))
            pairs += 1
        else:
            gain *= f32(2)
        for i in range(size):
            weights[i], gradient[i] = trial[i], trial_gradient[i]
        cost = trial_cost
        if step % _PATIENCE == 0:
            if earlier - cost < tol * cost:
                return cost, step
            earlier = cost
    return cost, max_iter


@_inlined
def _descend(problem: Problem, weights: Floats, max_iter: int, tol: float) -> tuple[float, int]:
    """Minimise by steepest descent with momentum, and a rate for each weight (Jacobs 1988).

    A rate grows while its gradient agrees in sign with its recent mean, and shrinks when it does not. A step that
    raises the cost is taken back; it ends the momentum and cuts every rate.
    """
    work = _zeros(i64(6), len(weights))
    gradient = work[0]
    trial = work[1]
    trial_gradient = work[2]
    velocity = work[3]
    rates = work[4]
    trend = work[5]
    cost = earlier = cost_and_gradient(problem, weights, gradient)
    rates[:] = 0.01 / (cost + 1)
    for step in range(1, max_iter + 1):
        for i in range(len(weights)):
            velocity[i] = f32(0.9) * velocity[i] - rates[i] * gradient[i]
            trial[i] = weights[i] + velocity[i]
        trial_cost = cost_and_gradient(problem, trial, trial_gradient)
        if trial_cost <= cost:
            cost = trial_cost
            for i in range(len(weights)):
                weights[i], gradient[i] = trial[i], trial_gradient[i]
                rates[i] *= f32(1.05) if gradient[i] * trend[i] > 0 else f32(0.95)
                trend[i] = f32(0.7) * trend[i] + f32(0.3) * gradient[i]
        else:
            for i in range(len(weights)):
                velocity[i], rates[i] = 0, f32(0.7) * rates[i]
        # Its steps are far shorter than those of L-BFGS, so it is given longer to show progress.
        if step % (20 * _PATIENCE) == 0:
            if earlier - cost < tol * cost:
                return cost, step
            earlier = cost
    return cost, max_iter


@_inlined
def gather(
    inputs: Floats, targets: Floats, importance: Floats, counts: Floats, hidden: int, decay: Floats, scale: np.float32
) -> Problem:
    """Collect the samples that a member drew. One drawn twice is kept once, with twice the weight."""
    drawn = 0
    for count in counts:
        drawn += count > 0
    samples = -(-drawn // _LANES) * _LANES
    outputs = targets.shape[1]
    signals = _zeros(hidden + 1 + inputs.shape[1], samples)
    own_targets = _zeros(outputs, samples)
    own_importance = _zeros(outputs, samples)
    s = 0
    for row in range(len(counts)):
        if counts[row] > 0:
            signals[hidden, s] = 1
            for i in range(inputs.shape[1]):
                signals[hidden + 1 + i, s] = inputs[row, i]
            for k in range(outputs):
                own_targets[k, s], own_importance[k, s] = targets[row, k], importance[row, k] * counts[row]
            s += 1
    errors = _zeros(outputs, samples)
    deltas = _zeros(hidden, samples)
    return Problem(signals, own_targets, own_importance, errors, deltas, decay, scale)


@_kernel
def train(
    inputs: Floats,
    targets: Floats,
    importance: Floats,
    counts: Floats,
    weights: Floats,
    hidden: int,
    decay: Floats,
    scale: np.float32,
    momentum: bool | None,
    max_iter: int,
    tol: float,
) -> Floats:
    """Train the (member, weight) `weights` in place, on (member, sample) `counts`. Return their costs and steps."""
    outcome = _zeros(i64(2), len(weights))
    for member in range(len(weights)):
        problem = gather(inputs, targets, importance, counts[member], hidden, decay, scale)
        # None, unlike False, lets numba skip compiling the descent.
        if momentum is not None:
            cost, steps = _descend(problem, weights[member], max_iter, tol)
        else:
            cost, steps = _lbfgs(problem, weights[member], max_iter, tol)
        outcome[0, member], outcome[1, member] = cost, steps
    return outcome
