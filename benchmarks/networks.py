"""Our network ensembles against as many scikit-learn ``MLPRegressor``s, on one thread.

The data are synthetic: standardised red-noise inputs, and a noisy nonlinear target. The two cases have the sizes of
Tangang et al.'s and of Tang et al.'s ensembles. Both sides get the same samples, tanh neurons and ridge penalty.
The peer uses L-BFGS, the solver that its manual advises for small data, with its default of 200 steps. Ours may take
300, so that its training error is no higher; the run fails if it is. The error is the members' mean squared error.
Ours computes in single precision, and the peer in double.
Times are the best of three, after a first fit that loads the compiled kernel. The last line has the smaller ratio.
"""

import sys
import warnings
from collections.abc import Callable
from timeit import repeat

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.stats import zscore
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

from pipeline.learners.network import NetworkEnsemble

Array = NDArray[np.float64]

# Samples, inputs, hidden neurons and members.
CASES = {"eeof_net": (350, 8, 3, 20), "bagged_net": (350, 11, 5, 30)}
# scikit-learn's default. Its cost has half of this times the squared weights.
ALPHA = 1e-4


def make_data(samples: int, inputs: int) -> tuple[Array, Array]:
    """Return standardised (sample, input) and (sample,)."""
    noise = np.random.default_rng(0).normal(size=(samples, inputs + 1))
    red = zscore(lfilter([1], [1, -0.9], noise, axis=0))
    return red[:, 1:], zscore(np.tanh(red[:, 1] + 0.5 * red[:, 2]) + 0.3 * red[:, 1] * red[:, 3] + 0.5 * red[:, 0])


def train_ours(X: Array, y: Array, hidden: int, members: int) -> Array:
    """Return the (member, sample) fit of our ensemble."""
    ensemble = NetworkEnsemble(
        hidden, members, hidden_decay=ALPHA / 2, output_decay=ALPHA / 2, max_iter=300, tol=0.0, random_state=0
    )
    return ensemble.fit(X, y).predict_members(X)


def train_peer(X: Array, y: Array, hidden: int, members: int) -> Array:
    """Return the (member, sample) fit of scikit-learn's networks."""
    networks = (
        MLPRegressor(hidden_layer_sizes=(hidden,), activation="tanh", solver="lbfgs", alpha=ALPHA, random_state=seed)
        for seed in range(members)
    )
    return np.array([network.fit(X, y).predict(X) for network in networks])


def measure(train: Callable[[Array, Array, int, int], Array], case: tuple[int, int, int, int]) -> tuple[float, float]:
    """Return the seconds taken and the training error."""
    X, y = make_data(*case[:2])
    error = np.mean((train(X, y, *case[2:]) - y) ** 2)
    return min(repeat(lambda: train(X, y, *case[2:]), number=1, repeat=3)), float(error)


def main() -> None:
    """Print each case, then the smaller ratio of times."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    ratios = []
    for name, case in CASES.items():
        with threadpool_limits(1):
            (ours, our_error), (peer, peer_error) = measure(train_ours, case), measure(train_peer, case)
        print(
            f"{name}, {case[3]} networks {case[1]}-{case[2]}-1 on {case[0]} synthetic samples: "
            f"ours {ours:.3f} s, error {our_error:.4f}; scikit-learn {peer:.3f} s, error {peer_error:.4f}"
        )
        if our_error > peer_error:
            sys.exit("Our training error is higher, so the times cannot be compared.")
        ratios.append(peer / ours)
    print(f"scikit-learn's time divided by ours: {min(ratios):.1f}")


if __name__ == "__main__":
    main()
