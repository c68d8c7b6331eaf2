"""Untested assumptions: python -m benchmarks.assumptions SEEDS [--targets] [PART OF A NAME ...]

With --targets, each case that has a target stops on its verdict. The truth is above every target.
"""

import sys
import time
from collections import Counter

import numpy as np

from benchmarks.assumptions.cases import CASES
from limen import Planner
from tests.support.planning import finish, holds


def trial(case, seed, with_target):
    """The finished planner, its runs, and whether it said `met` after any round."""
    target = {"target": {"probability": case.target}} if with_target else {}
    planner, simulate, was_met = Planner(case.study(seed, **target)), case.simulator(seed), []

    def watched(point):
        was_met.append(planner.verdict == "met")
        return simulate(point)

    return planner, len(finish(planner, watched)), any(was_met) or planner.verdict == "met"


def main(seeds, *words):
    with_targets, parts = "--targets" in words, [each for each in words if each != "--targets"]
    for name, case in CASES.items():
        if (parts and not any(each in name for each in parts)) or (
            with_targets and not case.target
        ):
            continue
        started = time.process_time()
        planners, runs, met = zip(
            *(trial(case, s, with_targets) for s in range(int(seeds))), strict=True
        )
        errors = [each.estimate.probability / case.truth - 1 for each in planners]
        held = sum(holds(each.estimate, case.truth) for each in planners)
        print(
            f"{name}: holds {held} of {seeds}; "
            f"met {sum(met)}; median runs {np.median(runs):g} ({min(runs)} to {max(runs)}); "
            f"error {min(errors):+.1%} to {max(errors):+.1%}; "
            f"{dict(Counter(each.stop_reason for each in planners))}; "
            f"{dict(Counter(w.code for each in planners for w in each.warnings))}; "
            f"{(time.process_time() - started) / int(seeds):.0f} s each",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
