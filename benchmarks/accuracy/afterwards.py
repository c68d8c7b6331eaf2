"""Trials of what comes after a study: what-if questions and verification."""

from functools import cache

import numpy as np

from benchmarks.accuracy.problems import Problem, load
from benchmarks.accuracy.trials import drive, judge, variant
from limen import Planner

TRUTH_REPLICATES = 8


@cache
def questions(name):
    """{label: (arguments of what_if, true Pf)}: Pf a third and threefold, and a σ 20% larger."""
    problem = load(name)
    reference = problem.reference
    margins = problem.margin(problem.space.to_standard(reference.x))
    order = np.argsort(margins)
    asked = {}
    for label, factor in (("a third", 1 / 3), ("threefold", 3.0)):
        mass = np.cumsum(reference.weights[order])
        threshold = np.interp(factor * reference.probability, mass, margins[order])
        asked[label] = {"failure": f"g < {threshold:.6g}"}
    # The input that failure shifts or spreads most, in standard space.
    u = problem.space.to_standard(reference.x)
    leading = problem.space.names[((reference.weights * reference.failing) @ u**2).argmax()]
    distribution = problem.study.inputs[leading]
    wider = distribution.shifted(std=1.2 * distribution.moments()[1]).model_dump(mode="json")
    asked["σ + 20%"] = {"inputs": {leading: wider}}
    return {label: (change, _truth(problem, change)) for label, change in asked.items()}


def _truth(problem, change):
    return (
        Problem("changed", variant(problem.study, **change)).measure(TRUTH_REPLICATES).probability
    )


def what_if(name, seed):
    problem = load(name)
    planner = drive(problem, variant(problem.study, seed=seed))[0]
    return {
        label: judge(planner.what_if(**change).estimate, truth)
        for label, (change, truth) in questions(name).items()
    }


@cache
def _surrogate(name, shift):
    problem = load(name)

    def simulate(point):
        return {"g": problem.simulate(point)["g"] + shift}

    planner, runs, _ = drive(problem, variant(problem.study, seed=0), simulate)
    return runs, planner.state


def verification(name, seed, shift):
    """100 true runs, planned on a surrogate that learned the margin plus `shift`."""
    problem = load(name)
    runs, state = _surrogate(name, shift)
    planner = Planner.restore(variant(problem.study, seed=seed), runs, state=state)
    plan = planner.verification_points(100)
    result = planner.verification([(p, weight, problem.simulate(p)) for p, weight in plan])
    truth = problem.reference.probability
    return judge(result, truth) | {
        "ratio": result.probability / truth,
        "surrogate": planner.estimate.probability / truth,
        "agrees": result.agrees,
    }
