"""The models that forecast one series from its own past."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Protocol

import numpy as np
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression

from pipeline.features import SlowFeatures
from pipeline.features.algebra import Array, monomial_factors
from pipeline.learners.gp import GeneticProgramming
from pipeline.learners.polynomial import Polynomial
from pipeline.series.adjustment import EXACT, Adjustment, Steps, spread, targets, variances_by_order

# The nonlinear learners read this many of the latest steps, which bounds their time.
_MOST_ROWS = 2000
_PATHS = 32
FORCE_MEMORY = 10


class Model(Protocol):
    """A fitted model of one series."""

    def forecast(self, values: Array, origins: Steps, horizon: int) -> Array:
        """Return (origin, step) forecasts. An origin is an observed step, and the last that its forecast may read."""


class Persistence:
    """The last value, for ever."""

    def forecast(self, values: Array, origins: Steps, horizon: int) -> Array:
        """Return (origin, step)."""
        return np.repeat(values[origins, None], horizon, axis=1)


@dataclass(frozen=True)
class Iterated:
    """A learner of the next step, fed with its own forecasts.

    Attributes
    ----------
    lags
        Steps back from the one forecast.
    slow
        Gives the driving force: one more input, which keeps the value that it has where the forecast starts.
    limits
        The range within which the state is held.
    shocks
        The learner's errors in training. Iterating a nonlinear map without noise gives a biased forecast, so the
        forecast is the mean of many paths, to each step of which one of these errors is added.
    """

    adjustment: Adjustment
    lags: Steps
    learner: Any
    slow: SlowFeatures | None = None
    limits: tuple[float, float] = (-np.inf, np.inf)
    shocks: Array | None = None

    def force(self, state: Array) -> Array:
        """Return (step, 1) or (step, 0): the slowest feature's trailing mean, if the model reads it."""
        if self.slow is None:
            return np.zeros((len(state), 0))
        feature = np.nan_to_num(self.slow.transform(state[:, None]))
        return lfilter([1 / FORCE_MEMORY], [1, 1 / FORCE_MEMORY - 1], feature, axis=0)

    def inputs(self, state: Array, rows: Steps) -> Array:
        """Return (row, input) for forecasting the state at some steps."""
        return np.hstack([state[(rows[:, None] - self.lags).clip(min=0)], self.force(state)[rows - 1]])

    def fit(self, state: Array, rows: Steps, *, margin: float, noisy: bool) -> "Iterated":
        """Fit the learner, and hold its forecasts to the state's range, widened by `margin` times its width."""
        inputs = self.inputs(state, rows)
        room = margin * np.ptp(state)
        errors = state[rows] - self.learner.fit(inputs, state[rows]).predict(inputs)
        return replace(self, limits=(state.min() - room, state.max() + room), shocks=errors if noisy else None)

    def forecast(self, values: Array, origins: Steps, horizon: int) -> Array:
        """Return (origin, step)."""
        state = self.adjustment.state(values)
        memory = self.lags.max()
        paths = 1 if self.shocks is None else _PATHS
        starts = np.repeat(origins, paths)
        window = state[(starts[:, None] - np.arange(memory)).clip(min=0)]
        force = self.force(state)[starts]
        random = np.random.default_rng(0)
        forecast = np.empty((len(origins), horizon))
        for step in range(horizon):
            following = self.learner.predict(np.hstack([window[:, self.lags - 1], force])).clip(*self.limits)
            forecast[:, step] = following.reshape(-1, paths).mean(axis=1)
            if self.shocks is not None:
                # Each shock is added to one path and taken from another, so that their mean is zero.
                following += np.tile(np.outer([1, -1], random.choice(self.shocks, paths // 2)).ravel(), len(origins))
            window = np.column_stack([following.clip(*self.limits), window[:, :-1]])
        if self.adjustment.differenced:
            forecast = self.adjustment.levels(values)[origins, None] + forecast.cumsum(axis=1)
        return self.adjustment.restore(forecast, origins)


def autoregression(values: Array, adjustment: Adjustment, *, margin: float) -> Iterated:
    """Fit a linear autoregression by least squares, with the order that the corrected Akaike criterion prefers."""
    state = adjustment.state(values)
    most = min(max(len(targets(values, 1)) // 4, 1), 30)
    rows = targets(values, most + adjustment.differenced)
    variances = variances_by_order(state, rows, most).clip(min=(EXACT * spread(state)) ** 2)[1:]
    orders = np.arange(1, most + 1)
    akaike = np.log(variances) + 2 * (orders + 2) / (len(rows) - orders - 3).clip(min=0.01)
    lags = orders[: akaike.argmin() + 1]
    model = Iterated(adjustment, lags, LinearRegression())
    return model.fit(state, targets(values, len(lags) + adjustment.differenced), margin=margin, noisy=False)


def _lag_sets(state: Array, most: int) -> list[Steps]:
    """Offer the latest few steps and, for a smooth series, steps far enough apart to differ."""
    centred = state - state.mean()
    delay = next((lag for lag in range(1, most) if centred[lag:] @ centred[:-lag] < 0.6 * centred @ centred), 1)
    sets = [np.arange(1, count + 1) for count in (1, 2, 3, 4, 6)]
    sets += [np.array([1, 2, *(1 + delay * np.arange(1, count + 1))]) for count in (2, 3, 4) if delay > 1]
    return [lags for lags in sets if lags.max() <= most]


def slow_polynomial(values: Array, adjustments: list[Adjustment]) -> Iterated:
    """Fit Wang and Chen's polynomial, with the adjustment, lags, degree and force that Schwarz's criterion prefers."""
    most = min(max(len(targets(values, 1)) // 8, 1), 40)
    rows = targets(values, most + 1)[-_MOST_ROWS:]

    def scored(adjustment: Adjustment, lags: Steps, degree: int, slow: SlowFeatures | None) -> tuple[float, Iterated]:
        model = Iterated(adjustment, lags, Polynomial(degree, alpha=1e-8), slow)
        n_terms = len(monomial_factors(len(lags) + (slow is not None), degree))
        if n_terms > max(len(rows) / 5, 2):
            return np.inf, model
        model = model.fit(adjustment.state(values), rows, margin=0.1, noisy=True)
        return adjustment.criterion(values, rows, float(np.var(np.asarray(model.shocks))), n_terms), model

    candidates = []
    for adjustment in adjustments:
        state = adjustment.state(values)
        forces = [None, SlowFeatures().fit(state[:, None])] if len(rows) >= 100 else [None]
        for lags, degree, slow in product(_lag_sets(state, most), (2, 3), forces):
            if slow is None or len(lags) <= 3:
                candidates.append(scored(adjustment, lags, degree, slow))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def evolved(values: Array, polynomial: Iterated, seed: int) -> Iterated:
    """Evolve formulas for the state that the polynomial forecasts, from its inputs and some further lags."""
    lags = np.union1d(polynomial.lags, np.arange(1, min(len(values) // 15, 10) + 1))
    rows = targets(values, lags.max() + 1)[-_MOST_ROWS // 2 :]
    learner = GeneticProgramming(keep=3, generations=40, functions=("add", "sub", "mul", "div"), random_state=seed)
    if len(rows) < 12:
        learner.set_params(validation=0, choice="training", max_size=3)
    model = replace(polynomial, lags=lags, learner=learner)
    return model.fit(model.adjustment.state(values), rows, margin=0.1, noisy=True)


@dataclass(frozen=True)
class Smoothing:
    """Exponential smoothing with a damped slope, which follows a level, a slope and a cycle that drift.

    Attributes
    ----------
    gains
        (4, candidate): the shares of an error that go to the level, the slope and the cycle, and the slope's damping.
    """

    adjustment: Adjustment
    period: int
    gains: Array

    def _states(self, levels: Array) -> tuple[Array, Array, Array, Array]:
        """Return the error, level, slope and cycle after each step, as (step, candidate)."""
        alpha, beta, gamma, damping = self.gains
        errors, level, slope, cycle = np.zeros((4, len(levels), self.gains.shape[1]))
        level[0] = levels[0]
        for step in range(1, len(levels)):
            earlier = cycle[step - self.period] if step >= self.period else 0.0
            drift = damping * slope[step - 1]
            errors[step] = error = levels[step] - level[step - 1] - drift - earlier
            # In the first steps the level is the mean so far, so that a noisy first value is soon forgotten.
            level[step] = level[step - 1] + drift + np.maximum(alpha, 1 / (step + 1)) * error
            slope[step] = drift + beta * error
            cycle[step] = earlier + gamma * error
        return errors, level, slope, cycle

    def forecast(self, values: Array, origins: Steps, horizon: int) -> Array:
        """Return (origin, step)."""
        _, level, slope, cycle = self._states(self.adjustment.levels(values))
        same_phase = origins[:, None] + 1 + np.arange(horizon) % self.period - self.period
        carried = np.cumsum(self.gains[3] ** np.arange(1, horizon + 1))
        forecast = level[origins] + slope[origins] * carried + cycle[same_phase.clip(min=0), 0]
        return self.adjustment.restore(forecast, origins)


def smoothing(values: Array, adjustment: Adjustment) -> Smoothing:
    """Fit exponential smoothing by a search over a grid of gains."""
    period = next((int(period) for period, _ in adjustment.cycles if period % 1 == 0), 1)
    alphas = (0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1)
    grid = product(alphas, (0, 0.03, 0.1, 0.3, 0.8), (0, 0.15, 0.3, 0.6, 0.9) if period > 1 else (0,), (0.85, 0.98))
    gains = np.array([(alpha, alpha * beta, (1 - alpha) * gamma, damping) for alpha, beta, gamma, damping in grid]).T
    errors, *_ = Smoothing(adjustment, period, gains)._states(adjustment.levels(values))
    errors = errors[targets(values, 1)]
    cost = (errors**2).mean(axis=0) * np.exp(2 * (gains[:3] > 0).sum(axis=0) / len(errors))
    return Smoothing(adjustment, period, gains[:, [cost.argmin()]])
