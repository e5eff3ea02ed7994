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


def pareto_front(candidates: list[Candidate]) -> list[Candidate]:
    """Keep the candidates whose training error is below that of all smaller ones."""
    front: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: (candidate.size, candidate.training)):
        if not front or candidate.training < front[-1].training:
            front.append(candidate)
    return front


def _split(count: int, settings: Settings) -> tuple[int, int]:
    """Return how many of the first samples train, and how many of the last validate."""
    held = int(settings.validation if settings.validation >= 1 else np.ceil(settings.validation * count))
    trained = count - held - settings.gap if held else count
    if trained < 2:
        raise InputError(
            f"Genetic programming needs 2 samples to train on, and has {count} sample(s) less {count - trained} "
            "for validation and its gap. Give a longer record, or lower validation or gap."
        )
    return trained, held


class Problem:
    """The samples and settings that all runs share."""

    def __init__(self, inputs: Array, target: Array, settings: Settings) -> None:
        self.settings, self.inputs = settings, inputs
        trained, held = _split(len(target), settings)
        # Without validation samples the training ones stand in, so that the kernel has one case.
        self.parts = slice(trained), slice(-held, None) if held else slice(trained)
        self.mean, spread = float(target[:trained].mean()), float(target[:trained].std()) or 1.0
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
            "validation_share": held / (trained + held),
        }
        self.plan = Plan(*[(dict(settings) | derived)[name] for name in Plan._fields])

    def _score(self, candidate: Candidate, validated: bool) -> float:
        error = candidate.validation if validated else candidate.training
        return (error + self.floor) * (1 + self.settings.parsimony * candidate.size)

    def _candidate(self, nodes: NDArray[np.void], report: Array) -> Candidate:
        tree, (_, _, slope, intercept) = to_text(nodes), report.tolist()
        if self.settings.scaling:
            tree = f"add {self.centre + self.unit * intercept!r} mul {self.unit * slope!r} {tree}"
        return Candidate(tree, int(nodes[0]["length"]), *(report[[TRAINING, VALIDATION]] * self.unit**2).tolist())

    def run(self, seed: int) -> Run:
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
        front = pareto_front([self.constant, *found.values()])
        validated = settings.choice == "validation"
        winner = saved if settings.choice == "agreement" else min(front, key=lambda one: self._score(one, validated))
        return Run(winner, self._score(winner, True), front, outcome.history * self.unit**2, outcome.effort)

    def run_all(self, seeds: list[int]) -> list[Run]:
        """Search once for each seed, and return the runs from best to worst."""
        if self.settings.threads == 1:
            runs = [self.run(seed) for seed in seeds]
        else:
            with ThreadPoolExecutor(self.settings.threads) as pool:
                runs = list(pool.map(self.run, seeds))
        return sorted(runs, key=lambda run: run.score)
