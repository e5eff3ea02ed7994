"""Independent runs of the compiled search, and the choice of a formula from each."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.learners.gp._language import NAMES, to_text
from pipeline.learners.gp._layout import TRAINING, VALIDATION, Plan, Primitives, new_outcome, new_table
from pipeline.learners.gp._search import evolve, new_workspace
from pipeline.learners.gp.settings import Settings

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

# Errors below this share of the target's variance are single precision's own, and count as equal.
_RESOLUTION = 1e-11


class Candidate(NamedTuple):
    """A stored tree, its size before scaling, and its mean squared errors."""

    tree: str
    size: int
    training: float
    validation: float


class Run(NamedTuple):
    """A run's chosen tree, the score that ranks it among runs, and the rest of `Outcome` in the target's units."""

    winner: Candidate
    score: float
    front: list[Candidate]
    history: Array
    effort: NDArray[np.int64]


def widened_range(values: Array, margin: float) -> Array:
    """Return the least and greatest value of each column, (..., 2), moved apart by a share of their distance."""
    low, high = values.min(axis=0), values.max(axis=0)
    return np.stack([low - margin * (high - low), high + margin * (high - low)], axis=-1)


def _pareto_front(candidates: list[Candidate]) -> list[Candidate]:
    """Keep the candidates whose training error is below that of all smaller ones."""
    front: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: (candidate.size, candidate.training)):
        if not front or candidate.training < front[-1].training:
            front.append(candidate)
    return front


def split(count: int, settings: Settings, run: int) -> tuple[Indices, Indices]:
    """Return the samples that a run trains on, and those that it validates on."""
    samples = np.arange(count)
    held = int(settings.validation if settings.validation >= 1 else np.ceil(settings.validation * count))
    start = count - held
    if settings.rotates:
        start -= run * start // (settings.runs - 1)
    far = (samples < start - settings.gap) | (samples >= start + held + settings.gap)
    training = samples[far] if held else samples
    if len(training) < 2:
        raise InputError(
            f"Genetic programming needs 2 samples to train on, and has {count} sample(s) less "
            f"{count - len(training)} for validation and its gap. Give a longer record, or lower validation or gap."
        )
    return training, samples[start : start + held]


class Problem:
    """One run's samples and settings."""

    def __init__(self, inputs: Array, target: Array, settings: Settings, run: int) -> None:
        self.settings, self.inputs = settings, inputs
        trained, held = split(len(target), settings, run)
        # Without validation samples the training ones stand in, so that the kernel has one case.
        self.parts = trained, held if len(held) else trained
        self.mean, spread = float(target[trained].mean()), float(target[trained].std()) or 1.0
        self.centre, self.unit = (self.mean, spread) if settings.scaling else (0.0, 1.0)
        self.target = (target - self.centre) / self.unit
        self.floor = _RESOLUTION * spread**2
        training, validation = (float(np.mean((target[part] - self.mean) ** 2)) for part in self.parts)
        self.constant = Candidate(repr(self.mean), 0, training, validation)
        self.functions = np.array([NAMES.index(name) for name in settings.functions], np.int64)
        self.bounds = widened_range(inputs, settings.guard or 0.0)
        share = settings.constant_share
        derived = {
            "inputs": inputs.shape[1],
            "initial_depth": tuple(min(depth, settings.max_depth) for depth in settings.initial_depth),
            "constant_share": 1 / (inputs.shape[1] + 1) if share is None else share,
            "error_floor": self.floor / self.unit**2,
            "guarded": settings.guard is not None,
            "validation_share": len(held) / (len(trained) + len(held)),
        }
        self.plan = Plan(*[derived[name] if name in derived else getattr(settings, name) for name in Plan._fields])

    def _score(self, candidate: Candidate, validation_share: float) -> float:
        """Weigh the two errors, of which that in validation may be infinite, and the size."""
        error = (1 - validation_share) * candidate.training
        error += validation_share * candidate.validation if validation_share else 0
        return max(error, self.floor) * (1 + self.settings.parsimony * candidate.size)

    def _candidate(self, nodes: NDArray[np.void], report: Array) -> Candidate:
        tree, (_, _, slope, intercept) = to_text(nodes), report.tolist()
        if self.settings.scaling:
            tree = f"add {self.centre + self.unit * intercept!r} mul {self.unit * slope!r} {tree}"
        return Candidate(tree, int(nodes[0]["length"]), *(report[[TRAINING, VALIDATION]] * self.unit**2).tolist())

    def search(self, seed: int) -> Run:
        """Search once."""
        settings = self.settings
        # An input beyond single precision becomes infinite, and the formulas that read it drop out.
        with np.errstate(over="ignore"):
            tables = [new_table(self.inputs[part], self.target[part], settings.max_size) for part in self.parts]
            draws = Primitives(self.functions, self.bounds.astype(np.float32, order="C"), np.array([seed], np.uint64))
        outcome = new_outcome(settings.max_size, settings.generations)
        evolve(*tables, self.plan, draws, new_workspace(settings.population, settings.max_size), outcome)
        found = {
            size: self._candidate(outcome.trees[size], outcome.reports[size])
            for size in np.flatnonzero(np.isfinite(outcome.reports[:, TRAINING])).tolist()
        }
        saved = found.pop(0, self.constant)
        front = _pareto_front([self.constant, *found.values()])
        share = float(settings.choice == "validation")
        winner = saved if settings.choice == "agreement" else min(front, key=lambda one: self._score(one, share))
        # Runs that hold out different blocks can only be compared on all samples.
        score = self._score(winner, self.plan.validation_share if settings.rotates else 1)
        return Run(winner, score, front, outcome.history * self.unit**2, outcome.effort)


def run_all(inputs: Array, target: Array, settings: Settings, seeds: list[int]) -> list[Run]:
    """Search once for each seed, and return the runs from best to worst."""

    def search(run: int) -> Run:
        return Problem(inputs, target, settings, run).search(seeds[run])

    with ThreadPoolExecutor(settings.threads) as pool:
        runs = (pool.map if settings.threads > 1 else map)(search, range(len(seeds)))
        return sorted(runs, key=lambda run: run.score)
