"""Taking the cycles and the trend out of one series, so that learners see what is left, and putting them back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from pipeline.features.algebra import Array, multiply_rows
from pipeline.features.lags import embed, shift

Steps = NDArray[np.int64]
# Errors below this share of the series' spread count as none, so that rounding never decides between exact fits.
EXACT = 1e-7


def filled(values: Array) -> Array:
    """Bridge gaps with straight lines. Up to any observed step, the result depends on nothing later."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


def targets(values: Array, first: int) -> Steps:
    """Return the steps, from `first` on, that a model may learn to forecast.

    Each is observed and follows an observed step. The line that bridges a gap would reveal the value that ends it.
    """
    steps = np.flatnonzero(~np.isnan(values + shift(values, 1)))
    return steps[steps >= first]


def spread(values: Array) -> float:
    """Return the standard deviation, or 1 for a constant."""
    return float(np.nanstd(values)) or 1.0


def variances_by_order(state: Array, rows: Steps, order: int) -> Array:
    """Return the error variances of the autoregressions of order 0 to `order`, all from one factorisation."""
    design = np.column_stack([np.ones(len(rows)), embed(state, [*range(1, order + 1), 0])[rows]])
    parts = np.zeros(order + 2)
    if len(rows):
        parts[: len(rows)] = np.asarray(np.linalg.qr(design, mode="r"))[:, -1] ** 2
    return np.cumsum(parts[::-1])[::-1][1:] / max(len(rows), 1)


@dataclass(frozen=True)
class Adjustment:
    """The way from a series to its state, which is what the learners forecast.

    The levels are the series, or its logarithm, less a fitted baseline. The state is the levels or, if the adjustment
    is differenced, their changes from step to step.

    Attributes
    ----------
    cycles
        The period in steps, and the number of harmonics, of each cycle in the baseline.
    trend
        Whether the baseline has a slope.
    scale
        A power of ten by which the levels are divided, so that the state is of order 1.
    """

    log: bool = False
    differenced: bool = False
    trend: bool = False
    cycles: tuple[tuple[float, int], ...] = ()
    coefficients: Array = field(default_factory=lambda: np.zeros(0))
    scale: float = 1.0

    def terms(self) -> list[tuple[str, float]]:
        """List the baseline's waves: ``cos`` or ``sin``, and the period."""
        periods = dict.fromkeys(period / k for period, harmonics in self.cycles for k in range(1, harmonics + 1))
        return [(wave, period) for period in periods for wave in ("cos", "sin") if period > 2 or wave == "cos"]

    def _design(self, steps: NDArray[np.integer]) -> Array:
        waves = [getattr(np, wave)(2 * np.pi * steps / period) for wave, period in self.terms()]
        return np.column_stack([np.ones(len(steps)), steps * self.trend, *waves])

    def _baseline(self, length: int) -> Array:
        return multiply_rows(self._design(np.arange(length)), self.coefficients[:, None])[:, 0]

    def _transformed(self, values: Array) -> Array:
        if not self.log:
            return values
        # A value after the training steps may have no logarithm. The least positive value so far stands in for it.
        least = np.fmin.accumulate(np.where(values > 0, values, np.nan))
        return np.log(np.where(values <= 0, least, values))

    def fit(self, values: Array) -> "Adjustment":
        """Fit the baseline by least squares: to the changes if the series is differenced, else to the levels."""
        known = np.flatnonzero(~np.isnan(values))
        design = self._design(known)
        levels = self._transformed(values[known])
        if self.differenced:
            root = np.sqrt(np.diff(known))
            design = np.diff(design, axis=0) / root[:, None]
            levels = np.diff(levels) / root
        coefficients = np.linalg.lstsq(design, levels)[0].astype(float)
        left = max(float(np.std(levels - design @ coefficients)), EXACT * spread(self._transformed(values)))
        if not (self.trend or self.cycles) and abs(coefficients[0]) < 3 * left:
            # A small mean is left in, because formulas read more plainly in the series' own values.
            coefficients[0] = 0.0
        return replace(self, coefficients=coefficients, scale=10.0 ** int(np.log10(left)))

    def levels(self, values: Array) -> Array:
        """Return the series less its baseline, scaled, with its gaps bridged."""
        return filled(self._transformed(values) - self._baseline(len(values))) / self.scale

    def state(self, values: Array) -> Array:
        """Return what the learners forecast: the levels, or their changes."""
        levels = self.levels(values)
        return np.diff(levels, prepend=levels[0]) if self.differenced else levels

    def restore(self, levels: Array, origins: Steps) -> Array:
        """Turn (origin, step) forecasts of the levels into the series' own units."""
        steps = origins[:, None] + np.arange(1, levels.shape[1] + 1)
        values = levels * self.scale + self._baseline(steps.max() + 1)[steps]
        return np.exp(values.clip(max=300)) if self.log else values

    def criterion(self, values: Array, rows: Steps, variance: float, n_parameters: int) -> float:
        """Return Schwarz's criterion of a model of the state, in a form that compares across adjustments."""
        size = max(np.sqrt(variance) * self.scale, EXACT * spread(self._transformed(values)))
        n_parameters += len(self.terms()) + self.trend
        if n_parameters > len(rows) - 3:
            return np.inf
        jacobian = np.log(values[rows]).sum() if self.log else 0.0
        # Hurvich and Tsai's factor keeps a short series from paying too little for each parameter.
        penalty = n_parameters * np.log(len(rows)) * len(rows) / (len(rows) - n_parameters - 1)
        return 2 * (len(rows) * np.log(size) + jacobian) + penalty


def _score(adjustment: Adjustment, values: Array, most: int = 8) -> float:
    """Judge an adjustment by the best short autoregression of what it leaves."""
    order = min(len(values) // 10, most)
    fitted = adjustment.fit(values)
    rows = targets(values, order + 1)
    variances = variances_by_order(fitted.state(values), rows, order)
    return min(fitted.criterion(values, rows, variance, lags) for lags, variance in enumerate(variances))


def _with_cycle(adjustment: Adjustment, period: float) -> Iterator[Adjustment]:
    for harmonics in sorted({min(count, int(period // 2)) for count in (1, 2, 3, 4, 6, 12)}):
        yield replace(adjustment, cycles=(*adjustment.cycles, (period, harmonics)))


def _hidden_periods(state: Array) -> list[float]:
    """Return the period of the highest spectral peak, and the whole periods of which it may be a harmonic."""
    steps = np.arange(len(state))
    size = 8 * len(state)
    power = np.abs(np.fft.rfft(state - state.mean(), size))
    # A wave that does not repeat three times cannot be told from a trend.
    peak = 24 + power[24:].argmax()

    def misfit(place: float) -> float:
        phase = 2 * np.pi * place / size * steps
        design = np.column_stack([np.ones(len(steps)), steps / len(steps), np.cos(phase), np.sin(phase)])
        return float(np.sum((state - design @ np.linalg.lstsq(design, state)[0]) ** 2))

    period = size / minimize_scalar(misfit, bounds=(peak - 2, min(peak + 2, size / 2)), method="bounded").x
    whole = [round(k * period) for k in range(1, 7) if abs(k / round(k * period) - 1 / period) < 0.3 / len(state)]
    repeating = [float(length) for length in whole if length <= len(state) / 3]
    return [*repeating[:3], float(period)]


def wanders(values: Array) -> bool:
    """Tell whether a series' level moves so much that its future may leave the range of its past."""
    thirds = [part.mean() for part in np.array_split(filled(values), 3)]
    return bool(np.std(thirds) > 0.55 * spread(values))


def choose(values: Array, calendar: Sequence[float]) -> tuple[Adjustment, Adjustment]:
    """Return the fitted adjustments of the levels and of the changes, with the cycles that improve their scores."""

    def best(*candidates: Adjustment, most: int = 8) -> Adjustment:
        return min(candidates, key=lambda candidate: _score(candidate, values, most))

    def add_cycles(chosen: Adjustment) -> Adjustment:
        for period in calendar:
            if len(values) >= 1.5 * period:
                # The score may use few lags, because more could imitate a short cycle and hide its worth.
                chosen = best(chosen, *_with_cycle(chosen, period), most=1 if period < 12 else 2)
        for _ in range(2 if len(values) >= 16 else 0):
            periods = _hidden_periods(chosen.fit(values).state(values))
            found = best(*(candidate for period in periods for candidate in _with_cycle(chosen, period)))
            # Among so many frequencies one stands out by chance, so a found cycle has to win by a margin.
            if _score(found, values) > _score(chosen, values) - 3 * np.log(len(values)):
                break
            chosen = found
        return chosen

    def fitted(chosen: Adjustment) -> Adjustment:
        return best(replace(chosen, trend=False), replace(chosen, trend=True)).fit(values)

    chosen = add_cycles(Adjustment(trend=True))
    if np.nanmin(values) > 0:
        logarithmic = add_cycles(Adjustment(log=True, trend=True))
        # Logarithms have to win clearly, since they turn a slope into growth without bound.
        if _score(logarithmic, values) < _score(chosen, values) - 6:
            chosen = logarithmic
    return fitted(chosen), fitted(replace(chosen, differenced=True))
