"""Genetic programming on De Falco's problem, beside Operon and gplearn.

The problem is Niño 3.4, scaled to [-1, 1], 12 months ahead from 100 lags, on 300 rows. Every engine has one thread,
3,000 trees, tournaments of 200, the functions + - × ÷ sin cos exp log, and the paper's rates of crossover and mutation
(with which Operon fits better than with its own). Each keeps its default ways of growing and mutating trees.

Ours and Operon run 50 generations from each seed in turn, with at most 50 nodes and depth 30, linear scaling (part of
Operon's error measures) and no tuning of constants. Operon's inputs also carry a weight, which is not counted as a
node, and its functions are unprotected. gplearn has no size limit and no scaling, and is so slow that it runs fewer
generations: compare its time for a generation.

Times are the wall time of `fit`, after compilation. Errors are computed here from `predict`. Ours gains by vector
functions, by children that reuse their parent's values, and by tournaments that cost one draw whatever their size.
Large tournaments favour both of the last two, so the comparison is repeated with tournaments of 4.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gplearn.functions import make_function
from gplearn.genetic import SymbolicRegressor as GplearnRegressor
from numpy.typing import NDArray
from pyoperon.sklearn import SymbolicRegressor as OperonRegressor
from scipy.signal import lfilter

from pipeline.features.lags import embed
from pipeline.learners.gp import GeneticProgramming
from pipeline.papers.de_falco import HORIZON, LAGS, METHOD

Array = NDArray[np.float64]

ROWS, POPULATION, MAX_SIZE = 300, 3000, 50
TOURNAMENT = METHOD["tournament"]
INDICES = Path(__file__).resolve().parents[2] / "shared" / "data" / "series" / "ersst5.nino.mth.91-20.ascii"


class Result(NamedTuple):
    """One run: its time, training error, the winner's nodes, the trees that it scored, and their mean nodes."""

    seconds: float
    error: float
    size: float
    trees: float
    mean_size: float


def synthetic(months: int) -> Array:
    """Return a noisy damped oscillation with a period of four years."""
    noise = np.random.default_rng(0).normal(size=months)
    return lfilter([1], [1, -2 * 0.92 * np.cos(2 * np.pi / 48), 0.92**2], noise)


def problem(series: Array, rows: int) -> tuple[Array, Array]:
    """Return the lags and targets of the first rows."""
    scaled = 2 * (series - series.min()) / np.ptp(series) - 1
    used = slice(LAGS + HORIZON - 1, LAGS + HORIZON - 1 + rows)
    return embed(scaled, range(HORIZON, HORIZON + LAGS))[used], scaled[used]


def timed(model: Any, inputs: Array, target: Array) -> tuple[float, float]:
    """Fit a model, and return the seconds taken and its training error."""
    start = time.perf_counter()
    model.fit(inputs, target)
    return time.perf_counter() - start, float(np.mean((model.predict(inputs) - target) ** 2))


def our_model(generations: int, seed: int, **settings: Any) -> GeneticProgramming:
    """Return our engine, with no parsimony or guard to hold its trees back."""
    matched: dict[str, Any] = {
        name: METHOD[name] for name in ("functions", "tournament", "crossover", "mutation", "max_depth")
    }
    matched.update(runs=1, max_size=MAX_SIZE, tuning=0, parsimony=0, guard=None, validation=0)
    return GeneticProgramming(**(matched | settings), population=POPULATION, generations=generations, random_state=seed)


def ours(inputs: Array, target: Array, generations: int, seed: int, tournament: int = TOURNAMENT) -> Result:
    """Run our engine."""
    model = our_model(generations, seed, tournament=tournament)
    seconds, error = timed(model, inputs, target)
    trees, nodes, _ = model.effort_
    return Result(seconds, error, model.sizes_[0], trees, nodes / trees)


def operon(inputs: Array, target: Array, generations: int, seed: int, tournament: int = TOURNAMENT) -> Result:
    """Run Operon. It keeps no count of nodes, so the mean size is that of its last generation."""
    model = OperonRegressor(
        allowed_symbols="add,sub,mul,div,sin,cos,exp,logabs,constant,variable",
        objectives=["mse"],
        population_size=POPULATION,
        generations=generations,
        tournament_size=tournament,
        crossover_probability=METHOD["crossover"],
        mutation_probability=METHOD["mutation"],
        max_length=MAX_SIZE,
        max_depth=METHOD["max_depth"],
        optimizer_iterations=0,
        max_evaluations=10**9,
        n_threads=1,
        random_state=seed,
    )
    seconds, error = timed(model, inputs, target)
    sizes = [individual.Genotype.Length for individual in model.individuals_[:POPULATION]]
    # Four of the winner's nodes are its scaling.
    return Result(seconds, error, model.stats_["model_length"] - 4, model.stats_["evaluation_count"], np.mean(sizes))


def gplearn(inputs: Array, target: Array, generations: int, seed: int) -> Result:
    """Run gplearn with the paper's rates. It counts the first population as a generation."""
    exp = make_function(function=lambda x: np.exp(np.minimum(x, 80)), name="exp", arity=1, wrap=False)
    model = GplearnRegressor(
        function_set=("add", "sub", "mul", "div", "sin", "cos", "log", exp),
        metric="mse",
        population_size=POPULATION,
        generations=generations + 1,
        tournament_size=TOURNAMENT,
        p_crossover=METHOD["crossover"],
        p_subtree_mutation=METHOD["mutation"] / 2,
        p_point_mutation=METHOD["mutation"] / 2,
        p_hoist_mutation=0,
        parsimony_coefficient=0,
        random_state=seed,
    )
    with np.errstate(all="ignore"):
        seconds, error = timed(model, inputs, target)
    details = model.run_details_
    trees = POPULATION * (generations + 1)
    return Result(seconds, error, details["best_length"][-1], trees, np.mean(details["average_length"]))


def show(name: str, results: list[Result], generations: int) -> Result:
    """Print and return the medians of an engine's runs."""
    median = Result(*np.median(results, axis=0))
    errors = [result.error for result in results]
    print(
        f"{name:8}{len(results):6}{generations:12}{median.seconds:9.3f}{1000 * median.seconds / generations:10.2f}"
        f"{median.error:9.4f} ({min(errors):.4f}-{max(errors):.4f}){median.size:7.0f}{median.mean_size:6.0f}"
        f"{median.trees:9.0f}"
    )
    return median


def show_growth(inputs: Array, target: Array, generations: int) -> None:
    """Print node evaluations a second, and how time grows with rows and threads."""
    model = our_model(generations, 0, runs=10)
    one = timed(model, inputs, target)[0]
    _, nodes, computed = model.effort_ * ROWS / one
    print(f"\nNode evaluations a second (nodes × rows): {computed:.2e} computed, {nodes:.2e} with those reused")
    two = timed(our_model(generations, 0, runs=10, threads=2), inputs, target)[0]
    print(f"Ten runs: {one:.2f} s on one thread, {two:.2f} s on two ({one / two:.2f} times as fast)")
    series = synthetic(10 * ROWS + LAGS + HORIZON)
    engines: dict[str, Callable[..., Result]] = {"ours": ours, "Operon": operon}
    for name, engine in engines.items():
        few, many = (engine(*problem(series, rows), generations, 0).seconds for rows in (ROWS, 10 * ROWS))
        print(f"Ten times the rows (synthetic, one seed), {name}: {few:.2f} s to {many:.2f} s ({many / few:.1f} times)")


def main() -> None:
    """Run the comparison."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--generations", type=int, default=50)
    parser.add_argument("--gplearn-seeds", type=int, default=10)
    parser.add_argument("--gplearn-generations", type=int, default=10)
    options = parser.parse_args()
    real = INDICES.exists()
    print("Data:", "NOAA CPC's Niño 3.4 from 1950" if real else "a synthetic oscillation (NOAA's index is not here)")
    inputs, target = problem(np.loadtxt(INDICES, skiprows=1, max_rows=600)[:, 9] if real else synthetic(600), ROWS)
    ours(inputs, target, 1, 0)
    pairs = [
        [engine(inputs, target, options.generations, seed) for engine in (ours, operon)]
        for seed in range(options.seeds)
    ]
    print("Medians. Sizes are nodes: the winner's, and the mean of the trees scored (Operon: its last generation).")
    print("engine   seeds generations  seconds  ms a gen. training MSE (range)     winner  mean    trees")
    our_median = show("ours", [pair[0] for pair in pairs], options.generations)
    peer_median = show("Operon", [pair[1] for pair in pairs], options.generations)
    slow = [gplearn(inputs, target, options.gplearn_generations, seed) for seed in range(options.gplearn_seeds)]
    show("gplearn", slow, options.gplearn_generations)
    print("gplearn runs fewer generations, and so smaller trees: its error is not comparable.")
    print("With tournaments of 4:")
    for name, engine in (("ours", ours), ("Operon", operon)):
        runs = [engine(inputs, target, options.generations, seed, 4) for seed in range(options.seeds)]
        show(name, runs, options.generations)
    show_growth(inputs, target, options.generations)
    print(f"\nOur median training error divided by Operon's: {our_median.error / peer_median.error:.3f}")
    print(f"Operon's time divided by ours: {peer_median.seconds / our_median.seconds:.1f}")


if __name__ == "__main__":
    main()
