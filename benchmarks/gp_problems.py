"""The regression problems of the GP benchmark. A seed generates each, so that no data file is needed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import make_friedman1

from pipeline.features.lags import embed
from pipeline.papers.de_falco import LAGS

Array = NDArray[np.float64]

HELD_OUT = 10_000
_SPIN_UP = 120


class Data(NamedTuple):
    """Inputs, (row, input), and targets, (row,), to fit on, and later ones that only measure the error."""

    inputs: Array
    target: Array
    held_inputs: Array
    held_target: Array


class Problem(NamedTuple):
    """What makes a problem's data from a seed, and the number of seeds to measure on."""

    generate: Callable[[int], Data]
    seeds: int


def recharge_oscillator(months: int, seed: int) -> Array:
    """Simulate ENSO as a stochastic recharge oscillator (after Jin 1997), from a January on.

    SST grows fastest in autumn and is damped in spring, and warm water strengthens the wind's push. The coefficients
    are not fitted to observations; they give irregular events about four years apart.

    Returns
    -------
    ndarray, (month, 4)
        Eastern Pacific SST, heat content, wind, and the SST of a remote ocean, each with an error of measurement.
    """
    random = np.random.default_rng(seed)
    states = np.empty((_SPIN_UP + months, 4))
    sst = heat = wind = remote = 0.0
    for month, noise in enumerate(random.normal(size=states.shape).tolist()):
        growth = -0.04 + 0.12 * np.cos(2 * np.pi * (month - 8) / 12)
        push = 0.1 * wind * (1 + 0.5 * np.tanh(sst))
        sst += growth * sst + 0.13 * heat + push - 0.03 * remote - 0.004 * sst**3 + 0.05 * noise[0]
        heat += -0.02 * heat - 0.13 * sst + 0.05 * noise[1]
        wind = 0.6 * wind + 0.8 * noise[2]
        remote += -0.1 * remote + 0.04 * sst + 0.3 * noise[3]
        states[month] = sst, heat, wind, remote
    return (states + 0.1 * random.normal(size=states.shape))[_SPIN_UP:]


def _split(inputs: Array, target: Array, rows: int, held: int = HELD_OUT) -> Data:
    """Fit on the first rows, and hold out the last."""
    return Data(inputs[:rows], target[:rows], inputs[-held:], target[-held:])


def de_falco(seed: int) -> Data:
    """Return 300 rows of simulated SST, scaled to [-1, 1], to forecast a month ahead from 100 of its lags."""
    rows, held, first = 300, 2000, LAGS
    sst = recharge_oscillator(rows + held + 2 * first, seed)[:, 0]
    scaled = 2 * (sst - sst.min()) / np.ptp(sst) - 1
    return _split(embed(scaled, range(1, 1 + LAGS))[first:], scaled[first:], rows, held)


def enso(seed: int) -> Data:
    """Return 30,000 rows of SST to forecast 6 months ahead from 7 lags of each simulated index, and the season."""
    lead, lags = 6, 7
    indices = recharge_oscillator(30_000 + HELD_OUT + _SPIN_UP, seed)
    indices /= indices.std(axis=0)
    season = 2 * np.pi * np.arange(len(indices)) / 12
    past = [embed(index, range(lead, lead + lags)) for index in indices.T]
    inputs = np.column_stack([*past, np.sin(season), np.cos(season)])
    return _split(inputs[lead + lags :], indices[lead + lags :, 0], 30_000)


def friedman(seed: int) -> Data:
    """Return 10,000 rows of Friedman's (1991) first problem: 10 inputs, of which 5 matter, and noise of variance 1."""
    inputs, target = make_friedman1(10_000 + HELD_OUT, noise=1.0, random_state=seed)
    return _split(inputs, target, 10_000)


PROBLEMS = {
    "De Falco, 1 month ahead": Problem(de_falco, 31),
    "ENSO": Problem(enso, 7),
    "Friedman": Problem(friedman, 7),
}
