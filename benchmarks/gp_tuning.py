"""Choose each engine's settings for the GP benchmark, and write them to gp_settings.json. It takes 25 minutes.

Every engine gets the same search: 32 trials, of which the first 14 are random and the rest vary one of the best so
far, and then a final of the best 4 on fresh seeds. Operon gets it twice, with and without its tuning of constants.
A trial's score is its held-out error after a quarter, a half and all of a time budget, averaged. Ours has a tenth of
Operon's time budget. None of the seeds here is one that gp.py measures on.
"""

import argparse
import json
import random
from typing import Any, NamedTuple

import numpy as np
from gp_engines import OPERON, OPERON_TUNING, OURS, SETTINGS, Point, measure
from gp_problems import PROBLEMS, Data

from pipeline.papers.de_falco import METHOD

TRIALS, RANDOM_TRIALS, FINALISTS = 32, 14, 4
FIRST_SEED = 1000

Settings = dict[str, Any]
Space = dict[str, list[Any]]


class Task(NamedTuple):
    """How to tune on a problem: Operon's budget in seconds, a trial's seeds, and the choices of functions and sizes."""

    budget: float
    seeds: int
    functions: list[str]
    sizes: list[int]


_FUNCTIONS = ["add sub mul", "add sub mul sin cos", "add sub mul div sin cos"]
TASKS = {
    "De Falco, 1 month ahead": Task(0.1, 7, [" ".join(METHOD["functions"])], [3, 5, 7, 10, 20]),
    "ENSO": Task(2.0, 1, _FUNCTIONS, [20, 35, 50, 80]),
    "Friedman": Task(2.0, 1, _FUNCTIONS, [20, 35, 50, 80]),
}


def space_of(engine: str, task: Task, rows: int) -> Space:
    """Return the values that each of an engine's settings may take."""
    if engine == OURS:
        return {
            "functions": task.functions,
            "population": [10, 20, 50, 100, 200, 500],
            "tournament": [3, 5, 10, 20],
            # Operon's inputs carry a weight that it does not count. A weighted input takes us three nodes.
            "max_size": [2 * size + 1 for size in task.sizes],
            "initial_depth": [[0, 1], [1, 3]],
            "refinement": [0.0, 0.5, 1.0],
            "tuning": [0, 2, 5, 10],
            "parsimony": [0.0, 0.0003, 0.003, 0.01],
            "batch": [512, 1024, 2048, 4096],
        }
    space: Space = {
        "functions": task.functions,
        "population_size": [50, 100, 200, 500, 1000],
        "tournament_size": [3, 5, 10, 20],
        "max_length": task.sizes,
        "initialization_max_length": [3, 10, 20],
        "crossover_probability": [0.5, 1.0],
        "mutation_probability": [0.25, 0.6, 1.0],
        "reinserter": ["keep-best", "replace-worst"],
        "row_share": [share for share in (1.0, 0.3, 0.1, 0.03) if share * rows >= 300],
    }
    if engine == OPERON_TUNING:
        space |= {"optimizer_iterations": [1, 3, 10], "local_search_probability": [0.03, 0.2, 1.0]}
    return space


def is_affordable(engine: str, settings: Settings, budget: float, samples: dict[int, Data]) -> bool:
    """Say whether one generation of Operon would fit in the budget, judging by a small population."""
    if engine == OURS:
        return True
    small, larger = (measure(engine, settings | {"population_size": size}, 1, samples).seconds for size in (5, 25))
    return bool(small + (larger - small) * settings["population_size"] / 20 < budget / 2)


def try_out(engine: str, settings: Settings, budget: float, samples: dict[int, Data]) -> tuple[float, int]:
    """Return the score of settings, and the generations that fit in the budget."""
    curve: list[Point] = [measure(engine, settings, 1, samples)]
    while (spent := curve[-1].seconds / budget) < 0.7:
        growth = 4 if spent < 0.06 else min(2, 1 / spent)
        curve.append(measure(engine, settings, int(np.ceil(growth * curve[-1].generations)), samples))
    generations, seconds, errors = np.transpose(curve)
    best_yet = np.minimum.accumulate(np.minimum(errors, 10))
    score = np.interp([budget / 4, budget / 2, budget], seconds, best_yet, left=1).mean()
    return float(score), max(round(np.interp(budget, seconds, generations)), 1)


def tune(engine: str, problem: str) -> Settings:
    """Return the best settings found, with the generations that fit in the budget."""
    task, generate = TASKS[problem], PROBLEMS[problem].generate
    draw, budget = random.Random(0), task.budget / (10 if engine == OURS else 1)
    seeds = range(FIRST_SEED, FIRST_SEED + 4 * task.seeds)
    first, final = ({seed: generate(seed) for seed in part} for part in (seeds[: task.seeds], seeds[task.seeds :]))
    space = space_of(engine, task, len(first[FIRST_SEED].target))
    trials: list[tuple[float, Settings]] = []
    while len(trials) < TRIALS:
        settings = {name: draw.choice(values) for name, values in space.items()}
        if len(trials) >= RANDOM_TRIALS:
            settings |= {name: value for name, value in draw.choice(trials[:3])[1].items() if draw.random() < 0.65}
        if all(settings != tried for _, tried in trials) and is_affordable(engine, settings, budget, first):
            trials.append((try_out(engine, settings, budget, first)[0], settings))
            trials.sort(key=lambda trial: trial[0])
    finals = [(*try_out(engine, settings, budget, final), settings) for _, settings in trials[:FINALISTS]]
    for score, generations, settings in finals:
        print(f"  {score:.4f}, {generations} generations: {settings}", flush=True)
    _, generations, settings = min(finals, key=lambda trial: trial[0])
    return settings | {"generations": generations}


def main() -> None:
    """Tune the engines that are asked for, and keep the stored settings of the others."""
    engines = {"ours": [OURS], "operon": [OPERON, OPERON_TUNING]}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--engines", nargs="+", choices=engines, default=list(engines))
    parser.add_argument("--problems", nargs="+", choices=TASKS, default=list(TASKS))
    options = parser.parse_args()
    stored = json.loads(SETTINGS.read_text())
    for problem in options.problems:
        for engine in (engine for name in options.engines for engine in engines[name]):
            print(f"{problem}: {engine}", flush=True)
            stored.setdefault(problem, {})[engine] = tune(engine, problem)
            SETTINGS.write_text(json.dumps(stored, indent=2) + "\n")


if __name__ == "__main__":
    main()
