"""Cheaper levels beside the full model alone.

python -m benchmarks.fidelities named SEEDS [NAME ...]
python -m benchmarks.fidelities generated FIRST_SEED COUNT   (seeds under 1000 are for development)
python -m benchmarks.fidelities peer SEEDS                   (needs SMT)
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.stats import qmc

from benchmarks.accuracy.trials import judge
from benchmarks.fidelities.problems import MISLEADING, PROBLEMS, generated
from limen import Planner
from tests.support.planning import finish

# In batches of four, planning Morris's function alone would take five minutes a study.
SETTINGS = {"morris": {"design": {"batch_size": 32}}}


def trial(problem, seed, **fields):
    planner = Planner(problem.study(seed, **fields))
    finish(planner, problem.simulate)
    return judge(planner.estimate, problem.probability) | {
        "cost": planner.cost,
        "converged": planner.stop_reason == "converged",
        "verdict": planner.verdict,
        "runs": {name: each.runs for name, each in planner.fidelities.items()},
    }


def summary(records):
    off = sum(each["converged"] and each["error"] > 0.1 for each in records)
    return (
        f"holds {sum(each['holds'] for each in records)} of {len(records)}; "
        f"converged {sum(each['converged'] for each in records)}, of which 10% off {off}; "
        f"median cost {median(records, 'cost'):.1f}, error {median(records, 'error'):.1%}, "
        f"half-width {median(records, 'half-width'):.1%}"
    )


def median(records, key):
    return float(np.median([each[key] for each in records]))


def named(seeds, *names):
    for name in names or PROBLEMS:
        problem, fields = PROBLEMS[name], SETTINGS.get(name, {})
        records = [trial(problem, seed, **fields) for seed in range(int(seeds))]
        print(f"{name}: {summary(records)}", flush=True)
        # The full model alone does not converge on Morris's function within this budget.
        if name != "morris":
            alone = [trial(problem, seed, with_levels=False) for seed in range(int(seeds))]
            ratio = median(records, "cost") / median(alone, "cost")
            print(f"  alone: {summary(alone)}; ratio {ratio:.2f}", flush=True)


def pairs(first, count):
    """Each has a target, and goes on to its tolerance."""
    found = defaultdict(list)
    for seed in range(int(first), int(first) + int(count)):
        problem, kind, target = generated(seed)
        record = trial(problem, seed, target={"probability": target}, stop={"tolerance": 0.05})
        record["false met"] = record["verdict"] == "met" and problem.probability > target
        print(seed, kind, record, file=sys.stderr, flush=True)
        for group in (kind, "misleading" if kind in MISLEADING else "faithful", "all"):
            found[group].append(record)
    for group, records in found.items():
        print(f"{group}: {summary(records)}; false met {sum(r['false met'] for r in records)}")


def peer(seeds):
    for name in ("multimodal", "ishigami"):
        problem, ours, theirs = PROBLEMS[name], [], []
        for seed in range(int(seeds)):
            ours.append(trial(problem, seed))
            theirs.append(co_kriging(problem, seed, ours[-1]))
        print(f"{name}: Limen {summary(ours)}; SMT's median error {np.median(theirs):.1%}")


def co_kriging(problem, seed, record):
    """SMT's error in Pf, from nested Latin hypercubes with Limen's runs of the best level."""
    from smt.applications.mfk import MFK

    level, (cost, cheap) = next(iter(problem.levels.items()))
    space, rng = problem.study(seed, with_levels=False).input_space(), np.random.default_rng(seed)
    count = record["runs"][level]
    full_count = round(record["cost"] - cost * count)

    def design(size):
        cube = qmc.LatinHypercube(space.dimension, rng=rng, optimization="random-cd").random(size)
        return space.to_physical(space.spread_evenly(cube, 3.5))

    def values(function, x):
        return function(**dict(zip(space.names, x.T, strict=True)))

    full = design(full_count)
    both = np.vstack([design(max(count - full_count, 1)), full])
    model = MFK(theta0=[1.0] * space.dimension, print_global=False, hyper_opt="Cobyla")
    model.set_training_values(both, values(cheap, both), name=0)
    model.set_training_values(full, values(problem.full, full))
    model.train()
    # Against the true function on the same sample, so that sampling adds no error.
    x = space.to_physical(rng.standard_normal((200_000, space.dimension)))
    guess = np.concatenate([model.predict_values(part).ravel() for part in np.array_split(x, 40)])
    failure, output = problem.study(seed).failure_criterion(), problem.failure.split()[0]
    found, true = (
        (failure.margin({output: y}) < 0).sum() for y in (guess, values(problem.full, x))
    )
    return abs(found / true - 1)


if __name__ == "__main__":
    {"named": named, "generated": pairs, "peer": peer}[sys.argv[1]](*sys.argv[2:])
