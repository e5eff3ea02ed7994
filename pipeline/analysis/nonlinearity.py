"""How nonlinear a fitted learner is: the sine probe of Tangang et al. (1998, section 6)."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pipeline.analysis.batches import Batch, Single
from pipeline.analysis.members import Array, Variables, complete_rows, of_only_learner, summarise, thin
from pipeline.errors import InputError
from pipeline.io.variables import variable
from pipeline.learners.pruned import input_effects

POINTS = 1024
# In cycles per `POINTS` steps. No sum or difference of two of them equals a third.
FREQUENCIES = (40, 55, 75, 100)
# In standard deviations of the input.
AMPLITUDES = (3.0, 3.0, 3.0, 2.0)
# The annual sine and cosine in January, April, July and October.
_SEASONS = np.array([[0.0, 1.0], [1.0, 0.0], [0.0, -1.0], [-1.0, 0.0]])
_UNITS = f"1/({POINTS} month)"


def nonlinearity(
    learner: Any,
    X: ArrayLike,
    names: Sequence[str],
    *,
    driven: Sequence[str] | None = None,
    samples: int | None = None,
    units: str = "K",
) -> xr.Dataset:
    """Drive up to four inputs with sine waves, hold the rest at their mean, and find the spectrum of the output.

    A linear learner responds at the driving frequencies alone. The nonlinear share is the power at all other
    frequencies over the whole power, the mean left out of both.

    The season is held fixed, so that coefficients that vary over the year do not count as nonlinear. If two
    neighbouring inputs are the annual sine and cosine, the probe is made in four seasons, whose powers are averaged.

    Parameters
    ----------
    learner
        Any fitted regressor.
    X
        The (sample, input) on which it was fitted. Each wave is centred on an input's mean, and scaled by its
        standard deviation.
    names
        The inputs' names.
    driven
        The inputs to drive at frequencies 40, 55, 75 and 100. By default they are the four whose pruning changes the
        output most, apart from the season, in the order of `names`.
    samples
        Find those four on at most this many rows.
    units
        The units of the forecast.

    Returns
    -------
    xarray.Dataset
        ``amplitude(frequency)``, where the coordinates ``peak`` and ``order`` name each harmonic or combination up to
        the cubic; ``nonlinear_share`` with its parts ``quadratic_share`` and ``cubic_share``, in percent. Each is the
        members' mean, with their standard deviation in ``*_spread``. ``ensemble_nonlinear_share`` is that of the mean
        forecast, and ``probe_frequency(input)`` is 0 for an input that was held.
    """
    inputs = complete_rows(X, names)
    probe = Probe(inputs[None])
    if driven is None:
        columns = probe.strongest(input_effects(learner, thin(inputs, samples), probe.mean[0]))
    else:
        columns = _positions(driven, names)
    variables = of_only_learner(probe.response(Single(learner), columns, units))
    return xr.Dataset(variables, peak_coordinates(len(columns)) | {"input": list(names)})


class Probe:
    """Sine waves that suit the (table, sample, input) rows on which a batch of learners was fitted."""

    def __init__(self, inputs: Array) -> None:
        self.mean = inputs.mean(axis=1)
        self.deviation = inputs.std(axis=1)
        self.season = _season(inputs[0])

    def strongest(self, effects: Array) -> tuple[int, ...]:
        """Return the columns to drive: those with the largest (input,) `effects`, leaving out the annual cycle."""
        ranked = [column for column in np.argsort(-effects, kind="stable").tolist() if column not in self.season]
        return tuple(sorted(ranked[: len(FREQUENCIES)]))

    def _waves(self, columns: Sequence[int]) -> Array:
        """Return the (table, season, point, input) inputs that drive some columns."""
        holds_season = bool(self.season) and set(self.season).isdisjoint(columns)
        waves = np.tile(self.mean[:, None, None], (1, len(_SEASONS) if holds_season else 1, POINTS, 1))
        if holds_season:
            waves[..., self.season] = _SEASONS[:, None]
        for column, frequency, amplitude in zip(columns, FREQUENCIES, AMPLITUDES, strict=False):
            sine = np.sin(2 * np.pi * frequency * np.arange(POINTS) / POINTS)
            waves[..., column] += amplitude * self.deviation[:, column, None, None] * sine
        return waves

    def response(self, batch: Batch, columns: Sequence[int], units: str = "K") -> Variables:
        """Return the variables of `nonlinearity`, with a first dimension ``learner``."""
        amplitudes, percent = _spectra(batch.forecasts(self._waves(columns)))
        order = _name_peaks(FREQUENCIES[: len(columns)])[1]
        dims = ["learner"]
        variables = summarise("amplitude", [*dims, "frequency"], amplitudes[..., :-1], "amplitude of the output", units)
        for name, bins in (("nonlinear", order != 1), ("quadratic", order == 2), ("cubic", order == 3)):
            share = percent[:, bins, :-1].sum(axis=1)
            variables |= summarise(f"{name}_share", dims, share, f"{name} share of the output's power", "percent")
        of_mean = percent[:, order != 1, -1].sum(axis=1)
        text = "nonlinear share of the power of the members' mean"
        variables["ensemble_nonlinear_share"] = variable(dims, of_mean, text, "percent")
        frequencies = np.zeros((len(percent), self.mean.shape[1]))
        frequencies[:, list(columns)] = FREQUENCIES[: len(columns)]
        text = "frequency that drove the input, or 0"
        variables["probe_frequency"] = variable([*dims, "input"], frequencies, text, _UNITS)
        return variables


def _spectra(outputs: Array) -> tuple[Array, Array]:
    """Return the amplitudes of (learner, season, member, point) outputs, and their shares of the power in percent.

    Both are (learner, frequency, member), with the members' mean as a last member. The seasons' powers are averaged.
    """
    outputs = np.concatenate([outputs, outputs.mean(axis=2, keepdims=True)], axis=2)
    # Taking off the first value gives a constant output a spectrum of exactly zero.
    spectrum = np.fft.rfft(outputs - outputs[..., :1])[..., 1:]
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1).swapaxes(1, 2) * (2 / POINTS) ** 2
    amplitudes = np.sqrt(power)
    # The Nyquist frequency has no negative counterpart, so the factor of 2 above overstated it.
    power[:, -1] /= 2
    amplitudes[:, -1] /= 2
    total = power.sum(axis=1, keepdims=True)
    return amplitudes, 100 * power / np.where(total > 0, total, np.inf)


def peak_coordinates(waves: int = len(FREQUENCIES)) -> dict[str, tuple[Any, ...]]:
    """Return the frequencies of the probe's spectrum, with the name and the order of the peak at each."""
    peak, order = _name_peaks(FREQUENCIES[:waves])
    return {
        "frequency": variable(["frequency"], np.arange(1, POINTS // 2 + 1, dtype=np.int32), "frequency", _UNITS),
        "peak": (("frequency",), peak.copy(), {"long_name": "simplest combinations of the driving frequencies"}),
        "order": variable(["frequency"], order.copy(), "1 linear, 2 quadratic, 3 cubic, 0 none of these"),
    }


@cache
def _name_peaks(frequencies: tuple[int, ...]) -> tuple[NDArray[np.str_], NDArray[np.int32]]:
    """Name each frequency by the combinations of lowest order that reach it, such as ``100 - 55`` or ``2*40``."""
    labels: list[list[str]] = [[] for _ in range(POINTS // 2)]
    orders = np.zeros(POINTS // 2, dtype=np.int32)
    for counts in sorted(product(range(-3, 4), repeat=len(frequencies)), key=lambda counts: sum(map(abs, counts))):
        order = sum(map(abs, counts))
        place = int(np.dot(counts, frequencies)) - 1
        if order <= 3 and place >= 0 and orders[place] in (0, order):
            labels[place].append(_combination(counts, frequencies))
            orders[place] = order
    return np.array([" or ".join(label) for label in labels]), orders


def _combination(counts: Sequence[int], frequencies: Sequence[int]) -> str:
    """Write a sum of multiples of frequencies, with the added ones first and the higher before the lower."""
    terms = sorted(zip(counts, frequencies, strict=True), key=lambda term: (term[0] < 0, -term[1]))
    text = ""
    for count, frequency in terms:
        if count:
            sign = "+" if count > 0 else "-"
            factor = f"{abs(count)}*" if abs(count) > 1 else ""
            text += f" {sign} {factor}{frequency}"
    return text.removeprefix(" + ")


def _season(inputs: Array) -> list[int]:
    """Find the annual sine and cosine: two adjacent columns whose squares sum to 1. Return [] if there are none."""
    on_circle = (np.abs(inputs[:, :-1] ** 2 + inputs[:, 1:] ** 2 - 1) < 1e-5).all(axis=0)
    if not on_circle.any():
        return []
    sine = int(np.flatnonzero(on_circle)[-1])
    return [sine, sine + 1]


def _positions(driven: Sequence[str], names: Sequence[str]) -> tuple[int, ...]:
    if not 1 <= len(driven) <= len(FREQUENCIES) or len(set(driven) & set(names)) != len(driven):
        raise InputError(f"The probe cannot drive {list(driven)}. Name one to four of {', '.join(names)}.")
    return tuple(list(names).index(name) for name in driven)
