"""Simulators with scatter: python -m benchmarks.scatter SUITE SEEDS [PART OF A NAME ...]

The suites are accuracy, verdicts, undeclared, numerical, fragility and peer.
"""

import sys
from collections import Counter

import numpy as np
from scipy.special import ndtri

from benchmarks.scatter.problems import MEAN_FOUR_BRANCH, PROBLEMS, true_capacities
from limen import Planner
from tests.support.planning import finish, holds

# A study of hundreds of runs would not be made four at a time.
BATCH = {"design": {"batch_size": 20}}


def solved(problem, seed, **fields):
    """The finished planner, its runs, and the verdicts that it gave on the way."""
    planner, simulate = Planner(problem.study(seed, **BATCH | fields)), problem.simulator(seed)
    verdicts = set()

    def watched(point):
        verdicts.add(planner.verdict)
        return simulate(point)

    runs = finish(planner, watched)
    return planner, len(runs), verdicts | {planner.verdict}


def accuracy(problems, seeds):
    print(
        "| problem | interval holds | median error | half-width | counting's |\n" + "|---" * 5 + "|"
    )
    ratios = []
    for name, problem in problems.items():
        found = [solved(problem, seed)[0].estimate for seed in seeds]
        width = np.median([np.ptp(each.interval) / 2 / each.probability for each in found])
        error = np.median([abs(each.probability / problem.truth - 1) for each in found])
        held = sum(holds(each, problem.truth) for each in found)
        ratios.append(width / problem.counting)
        cells = f"{held} of {len(found)} | {error:.1%} | {width:.0%} | {problem.counting:.0%}"
        print(f"| {name} | {cells} |", flush=True)
    print(f"\nHalf-width over counting's, geometric mean: {np.exp(np.mean(np.log(ratios))):.2f}")


def verdicts(problems, seeds, factors=(3, 1 / 3), **fields):
    for name, problem in problems.items():
        outcomes, counts = Counter(), []
        for factor in factors:
            target, right = (
                {"probability": factor * problem.truth},
                "met" if factor > 1 else "not-met",
            )
            for seed in seeds:
                planner, runs, said = solved(problem, seed, target=target, **fields)
                wrong = said - {right, "undecided"}
                outcomes[f"wrongly {wrong.pop()}" if wrong else planner.verdict] += 1
                counts.append(runs)
        print(f"{name}: {dict(outcomes)}; median runs {np.median(counts):g}", flush=True)


def undeclared(problems, seeds):
    """Only a target below the truth can be met wrongly."""
    verdicts(problems, seeds, [1 / 3], scatter=None)


def numerical(_, seeds):
    found = [
        solved(PROBLEMS["four-branch"], seed, scatter="numerical")[0].estimate for seed in seeds
    ]
    errors = [abs(each.probability / MEAN_FOUR_BRANCH - 1) for each in found]
    held = sum(holds(each, MEAN_FOUR_BRANCH) for each in found)
    print(f"holds {held} of {len(found)}; median error {np.median(errors):.1%}")


def fragility(_, seeds):
    problem, capacities = PROBLEMS["oscillator"], true_capacities(20_000)
    inputs = {name: problem.inputs[name] for name in ("omega", "zeta")}
    fields = {"inputs": inputs, "design_variables": {"S": {"lower": 0.2, "upper": 10}}}
    for seed in seeds:
        planner = solved(problem, seed, stop={"max_evaluations": 300}, **fields)[0]
        levels = np.array([each.design["S"] for each in planner.curve])
        truths = np.mean(capacities[:, None] < levels, axis=0)
        known = (truths > 5e-4) & (truths < 0.99)
        held = [
            holds(each.estimate, truth) for each, truth in zip(planner.curve, truths, strict=True)
        ]
        (fit,), logs = planner.fragility, np.log(capacities)
        errors = fit.median / np.median(capacities) - 1, fit.dispersion / logs.std() - 1
        worst = np.abs(ndtri([e.estimate.probability for e in planner.curve]) - ndtri(truths))[
            known
        ]
        print(
            f"seed {seed}: median {errors[0]:+.1%}, dispersion {errors[1]:+.1%}; the band holds "
            f"{np.sum(np.array(held)[known])} of {known.sum()}; index within {worst.max():.2f}",
            flush=True,
        )


def peer(problems, seeds):
    """hetGPy, installed by hand, on a Latin hypercube of 100 points within 4 σ, run 4 times."""
    from hetgpy import hetGP
    from scipy.special import ndtr
    from scipy.stats import norm, qmc

    for name, problem in problems.items():
        space, errors = problem.study(0).input_space(), []
        # Wider than the inputs, and weighted back.
        u = 1.7 * ndtri(qmc.Sobol(space.dimension, rng=0).random(2**14))
        weights = np.prod(norm.pdf(u) / norm.pdf(u, scale=1.7), axis=1) / len(u)
        for seed in seeds:
            cube = qmc.LatinHypercube(space.dimension, rng=seed).random(100).repeat(4, axis=0)
            simulate, model = problem.simulator(seed), hetGP()
            values = [simulate(each)["g"] for each in space.points(space.to_physical(8 * cube - 4))]
            model.mleHetGP(cube, np.array(values), covtype="Matern5_2", maxit=100)
            found = model.predict((u + 4) / 8)
            errors.append(
                weights @ ndtr(-found["mean"] / np.sqrt(found["nugs"])) / problem.truth - 1
            )
        print(f"{name}: median error {np.median(np.abs(errors)):.1%}", flush=True)


def main(suite, seeds, *parts):
    chosen = {n: p for n, p in PROBLEMS.items() if not parts or any(each in n for each in parts)}
    suites = accuracy, verdicts, undeclared, numerical, fragility, peer
    {each.__name__: each for each in suites}[suite](chosen, range(int(seeds)))


if __name__ == "__main__":
    main(*sys.argv[1:])
