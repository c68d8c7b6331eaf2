"""Verdicts on the public problems: python -m benchmarks.decisions.verdicts FACTOR SEEDS

Each problem gets a target FACTOR times its true Pf, and one that many times smaller. A FACTOR of 0
gives it none, and so measures the runs to converge.
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.accuracy.problems import KNOWN, PUBLIC, load
from benchmarks.accuracy.trials import drive
from limen import Study


def trial(name, seed, ratio):
    """The runs, and whether the verdict is right, wrong or undecided."""
    problem = load(name)
    target = {"probability": ratio * KNOWN[name]} if ratio else None
    fields = problem.study.model_dump(exclude={"stop"}) | {"seed": seed, "target": target}
    planner, runs, _ = drive(problem, Study(**fields))
    truth = "met" if ratio > 1 else "not-met"
    outcomes = {truth: "right", "undecided": "undecided", None: "no target"}
    return len(runs), outcomes.get(planner.verdict, "wrong")


def main(factor, seeds, *names):
    ratios = [float(factor), 1 / float(factor)] if float(factor) else [0.0]
    outcomes, means = Counter(), []
    for name in names or PUBLIC:
        trials = [[trial(name, seed, ratio) for seed in range(int(seeds))] for ratio in ratios]
        own = Counter(outcome for side in trials for _, outcome in side)
        outcomes += own
        means.append([np.mean([runs for runs, _ in side]) for side in trials])
        print(f"{name:18} mean runs {np.round(means[-1], 1)} {dict(own)}", flush=True)
    print(f"{'all':18} mean runs {np.mean(means, axis=0).round(1)} {dict(outcomes)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
