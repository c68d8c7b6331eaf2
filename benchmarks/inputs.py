"""Each kind of input against a known answer: python -m benchmarks.inputs [SEEDS] [CASE...]"""

import resource
import statistics
import sys
import time

import numpy as np

from limen import Planner
from tests.support.input_cases import CASES
from tests.support.planning import finish, holds, study_of


def measure(name: str, seeds: int) -> str:
    fields, truth = CASES[name]
    runs, estimates = [], []
    for seed in range(seeds):
        planner = Planner(study_of(**fields, seed=seed))
        runs.append(len(finish(planner)))
        estimates.append(planner.estimate)
    held = sum(holds(estimate, truth) for estimate in estimates)
    worst = max(abs(estimate.probability / truth - 1) for estimate in estimates)
    return (
        f"| {name} | {truth:.3e} | {held} of {seeds} | {worst:.1%} | {statistics.median(runs):g} |"
    )


def large_field() -> str:
    points = np.random.default_rng(0).random((10_000, 2)).tolist()
    field = {"points": points, "covariance": "exponential", "length": 0.3, "modes": 100}
    inputs = {"clay": {"distribution": "lognormal", "mean": 1, "std": 0.1, "field": field}}
    clock = time.process_time()
    Planner(study_of("mean(clay) - 0.85", inputs))
    seconds, peak = time.process_time() - clock, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"A field of 10,000 points and 100 modes: {seconds:.1f} s, {peak / 1024:.0f} MiB in all"


def main() -> None:
    seeds, names = int(next(iter(sys.argv[1:]), 10)), sys.argv[2:]
    if not names:
        print(large_field(), end="\n\n")
    print("| input | Pf | interval holds | worst error | median runs |\n|---|---|---|---|---|")
    for name in names or CASES:
        print(measure(name, seeds), flush=True)


if __name__ == "__main__":
    main()
