"""The time that genetic programming takes to reach a held-out error, beside Operon.

Each engine runs on one thread, with the settings that gp_tuning.py chose for it on other seeds. Operon has two sets of
settings, with and without its tuning of constants. An engine is fitted afresh with the generations that filled its
time budget in tuning, with half as many, and so on. Each such point is the median, over the seeds, of the CPU time of
`fit` and of the error of `predict` on held-out rows. A seed gives both the data and the search. Compiling our kernel
is not timed.

The error to reach is 1% above the lowest that Operon attains, so that Operon is not charged for the flat end of its
curve. The ratio is the time of the faster Operon divided by ours. It is also printed for an easier error, 10% above.

The last line gives the lowest ratio of all the problems.
"""

import argparse
import json
import math
from typing import Any

from gp_engines import OPERON, OPERON_TUNING, OURS, SETTINGS, Point, measure, seconds_to_reach
from gp_problems import PROBLEMS, Data

SLACK, EASY_SLACK = 0.01, 0.1
ENGINES = (OURS, OPERON, OPERON_TUNING)


def curve_of(engine: str, settings: dict[str, Any], samples: dict[int, Data]) -> list[Point]:
    """Measure an engine's error against time, as its generations double."""
    most = settings["generations"]
    return [measure(engine, settings, count, samples) for count in sorted({most >> half for half in range(9)})]


def ratio_at(error: float, curves: dict[str, list[Point]]) -> float:
    """Print each engine's time to reach an error, and return the faster Operon's divided by ours."""
    seconds = {engine: seconds_to_reach(error, curve) for engine, curve in curves.items()}
    ratio = min(time for engine, time in seconds.items() if engine != OURS) / seconds[OURS]
    print(f"  To reach {error:.4f}, a ratio of {ratio:.1f}")
    for engine, time in seconds.items():
        print(f"    {engine:28}", f"{1000 * time:.2f} ms" if math.isfinite(time) else "not reached")
    return ratio


def compare(problem: str, engines: dict[str, dict[str, Any]]) -> float:
    """Print the engines' curves and times on one problem, and return Operon's time divided by ours."""
    generate, seeds = PROBLEMS[problem]
    print(f"\n{problem}, {seeds} seeds: held-out error, as a share of the target's variance, at so many ms")
    samples = {seed: generate(seed) for seed in range(seeds)}
    # The first fit compiles or loads our kernel.
    measure(OURS, engines[OURS], 1, {0: samples[0]})
    curves = {engine: curve_of(engine, engines[engine], samples) for engine in ENGINES}
    for engine, curve in curves.items():
        print(f"  {engine:28}", ", ".join(f"{point.error:.4f} at {1000 * point.seconds:.2f}" for point in curve))
    lowest = min(point.error for point in curves[OPERON] + curves[OPERON_TUNING])
    ratio_at((1 + EASY_SLACK) * lowest, curves)
    return ratio_at((1 + SLACK) * lowest, curves)


def main() -> None:
    """Run the comparison."""
    argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter).parse_args()
    settings = json.loads(SETTINGS.read_text())
    ratios = {name: compare(name, settings[name]) for name in PROBLEMS}
    lowest = min(ratios, key=ratios.__getitem__)
    print(f"\nThe lowest of all {len(ratios)} problems ({lowest}), Operon's time divided by ours: {ratios[lowest]:.1f}")


if __name__ == "__main__":
    main()
