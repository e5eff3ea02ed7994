"""Independent runs of the compiled search, and the choice of a formula from each."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.learners.gp._language import NAMES, to_text
from pipeline.learners.gp._layout import TRAINING, Outcome, Plan, Table, new_outcome, new_table, new_workspace
from pipeline.learners.gp._search import evolve
from pipeline.learners.gp._vectors import LANES
from pipeline.learners.gp.settings import Settings

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

# Errors below this share of the target's variance are single precision's own, and count as equal.
_RESOLUTION = 1e-11


class Samples(NamedTuple):
    """The (sample, input) inputs, the targets, their positive weights, and the guard's (2, input) range of inputs."""

    inputs: Array
    target: Array
    weight: Array
    bounds: Array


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
    held = int(settings.validation if settings.validation >= 1 else math.ceil(settings.validation * count))
    start = count - held
    if settings.rotates:
        start -= run * start // (settings.runs - 1)
    before = max(start - settings.gap, 0)
    after = start + held + settings.gap
    training = np.concatenate([samples[:before], samples[after:]]) if held else samples
    if len(training) < 2:
        raise InputError(
            f"Genetic programming needs 2 samples to train on, and has {count} sample(s) less "
            f"{count - len(training)} for validation and its gap. Give a longer record, or lower validation or gap."
        )
    return training, samples[start : start + held]


class Problem:
    """One run's samples and settings."""

    def __init__(self, samples: Samples, settings: Settings, run: int, seed: int) -> None:
        inputs, target, weight, bounds = samples
        self.settings = settings
        self.samples = samples
        self.seed = seed
        self.trained, self.held = trained, held = split(len(target), settings, run)
        # Sums of the distance from one of the values keep their precision when the mean is large.
        origin = target[trained[0]]
        mean = float(origin + np.average(target[trained] - origin, weights=weight[trained]))
        variance, held_error = (
            float(np.average((target[part] - mean) ** 2, weights=weight[part]))
            for part in (trained, held if len(held) else trained)
        )
        spread: float = variance**0.5 or 1.0
        # With scaling, the kernel fits the standardised target.
        self.centre, self.unit = (mean, spread) if settings.scaling else (0.0, 1.0)
        self.floor = _RESOLUTION * spread**2
        self.constant = Candidate(repr(mean), 0, variance, held_error)
        share = settings.constant_share
        fields = vars(settings) | {
            "functions": np.array([NAMES.index(name) for name in settings.functions], np.int64),
            "bounds": bounds,
            "state": np.array([seed], np.uint64),
            "inputs": inputs.shape[1],
            "initial_depth": tuple(min(depth, settings.max_depth) for depth in settings.initial_depth),
            "constant_share": 1 / (inputs.shape[1] + 1) if share is None else share,
            "error_floor": self.floor / self.unit**2,
            "guarded": settings.guard is not None,
            "validation_share": float(weight[held].sum() / (weight[trained].sum() + weight[held].sum())),
        }
        self.plan = Plan._make([fields[name] for name in Plan._fields])

    def _score(self, candidate: Candidate, validation_share: float) -> float:
        """Mix the training and validation errors, and weigh by size. A share of 0 ignores an infinite error."""
        error = (1 - validation_share) * candidate.training
        error += validation_share * candidate.validation if validation_share else 0
        return max(error, self.floor) * (1 + self.settings.parsimony * candidate.size)

    def _candidate(self, nodes: NDArray[np.void], report: list[float]) -> Candidate:
        tree = to_text(nodes)
        (training, validation, slope, intercept) = report
        size = len(tree.split())
        if self.settings.scaling:
            tree = f"add {self.centre + self.unit * intercept!r} mul {self.unit * slope!r} {tree}"
        return Candidate(tree, size, training * self.unit**2, validation * self.unit**2)

    def table(self, part: Indices) -> Table:
        """Return a table of some of the samples."""
        inputs, target, weight, _ = self.samples
        return new_table(inputs[part], (target[part] - self.centre) / self.unit, weight[part], self.plan.max_size)

    def _tables(self) -> tuple[Table, Table, Table]:
        """Return the tables of the training samples, of one generation's batch of them, and of the held-out samples."""
        size = self.settings.batch
        if size is None or len(self.trained) < size + LANES:
            table = batch = self.table(self.trained)
        else:
            table = self.table(np.random.default_rng(self.seed).permutation(self.trained))
            batch = self.table(self.trained[:size])
        # Without validation samples the training ones stand in.
        return table, batch, self.table(self.held) if len(self.held) else table

    def _choose(self, outcome: Outcome) -> tuple[Candidate, list[Candidate]]:
        """Return a run's winner, and its front of error against size."""
        reports = outcome.reports.tolist()
        rows = [row for row, report in enumerate(reports) if math.isfinite(report[TRAINING])]
        # Row 0 is the tree that "agreement" saved, and any other row holds the best tree of that size.
        found = [self._candidate(outcome.trees[row], reports[row]) for row in rows if row]
        front = _pareto_front([self.constant, *found])
        if self.settings.choice == "agreement":
            return self._candidate(outcome.trees[0], reports[0]) if 0 in rows else self.constant, front
        share = float(self.settings.choice == "validation")
        return min(front, key=lambda one: self._score(one, share)), front

    def search(self) -> Run:
        """Search once."""
        settings = self.settings
        outcome = new_outcome(settings.max_size, settings.generations)
        work = new_workspace(settings.population, settings.max_size)
        evolve(*self._tables(), self.plan, work, outcome)
        winner, front = self._choose(outcome)
        # Runs that hold out different blocks can only be compared on all samples.
        score = self._score(winner, self.plan.validation_share if settings.rotates else 1)
        return Run(winner, score, front, outcome.history * self.unit**2, outcome.effort)


def run_all(samples: Samples, settings: Settings, seeds: list[int]) -> list[Run]:
    """Search once for each seed, and return the runs from best to worst."""

    def search(run: int) -> Run:
        return Problem(samples, settings, run, seeds[run]).search()

    with ThreadPoolExecutor(settings.threads) as pool:
        runs = (pool.map if settings.threads > 1 else map)(search, range(len(seeds)))
        return sorted(runs, key=lambda run: run.score)
