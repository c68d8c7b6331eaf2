"""The design problems: python -m benchmarks.decisions.optima SEEDS [PROBLEM ...]"""

import sys
import time

import numpy as np

from benchmarks.decisions.problems import DESIGNS, LEAST_COSTS, true_indices
from limen import Planner, Study
from tests.support.planning import finish

COST_ERROR, INDEX_SHORTFALL = 0.005, 0.03


def trial(name, seed):
    """The runs, the cost's excess as a share, and the most by which a true index falls short."""
    study = Study(**DESIGNS[name], seed=seed)
    planner = Planner(study)
    runs = len(finish(planner))
    if planner.optimum is None or planner.verdict != "met":
        return runs, np.inf, np.inf
    target = planner.targets[0].reliability_index
    shortfall = target - min(true_indices(study, planner.optimum.design).values())
    return runs, planner.optimum.cost / LEAST_COSTS[name] - 1, shortfall


def main(seeds, *names):
    for name in names or DESIGNS:
        started = time.process_time()
        runs, excess, shortfall = np.array([trial(name, seed) for seed in range(int(seeds))]).T
        good = (np.abs(excess) <= COST_ERROR) & (shortfall <= INDEX_SHORTFALL)
        print(
            f"{name:16} {good.sum()} of {seeds} good; median runs {np.median(runs):g} "
            f"({runs.min():g} to {runs.max():g}); cost {excess.min():+.2%} to {excess.max():+.2%}; "
            f"worst shortfall {shortfall.max():+.3f}; "
            f"{(time.process_time() - started) / int(seeds):.0f} s each",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
