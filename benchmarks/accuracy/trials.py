"""One trial of each kind: a function of plain arguments that gives a JSON record."""

import re
import time
from pathlib import Path

import numpy as np

from benchmarks.accuracy.problems import EXAMPLES, Problem, load
from limen import Planner, Study


def variant(study, **changes):
    """The study with these fields replaced; a mapping is merged into its section."""
    document = study.model_dump(mode="json")
    for name, value in changes.items():
        document[name] = document[name] | value if isinstance(value, dict) else value
    return Study.model_validate(document)


def drive(problem, study, simulate=None, after_round=None):
    """Run a planner to its stop. Gives it, its runs, and the processor seconds that it took."""
    planner, runs, seconds = Planner(study), [], 0.0
    while not planner.done:
        started = time.process_time()
        points = planner.ask()
        seconds += time.process_time() - started
        outputs = [(simulate or problem.simulate)(point) for point in points]
        started = time.process_time()
        planner.tell(points, outputs)
        seconds += time.process_time() - started
        runs += zip(points, outputs, strict=True)
        if after_round and after_round(planner, len(runs)):
            break
    return planner, runs, seconds


def misclassified(problem, planner):
    return problem.reference.misclassified(planner.margins(problem.columns(problem.reference.x)))


def judge(estimate, truth):
    lower, upper = estimate.interval
    return {
        "error": abs(estimate.probability / truth - 1),
        "holds": bool(lower <= truth <= upper),
        "half-width": (upper - lower) / (2 * truth),
    }


def outcome(truth, planner, runs, seconds):
    return judge(planner.estimate, truth) | {
        "probability": planner.estimate.probability,
        "runs": len(runs),
        "rounds": planner.rounds,
        "converged": planner.stop_reason == "converged",
        "seconds": seconds,
    }


def to_its_stop(problem, study, truth):
    return outcome(truth, *drive(problem, study))


def summary(problem, planner, runs, seconds):
    record = outcome(problem.reference.probability, planner, runs, seconds)
    return record | {"misclassified": misclassified(problem, planner)}


def default(name, seed, crashes=0.0):
    """Default settings, to the study's own stop."""
    problem, rng = load(name), np.random.default_rng(seed)

    def simulate(point):
        return None if rng.random() < crashes else problem.simulate(point)

    return summary(problem, *drive(problem, variant(problem.study, seed=seed), simulate))


def with_settings(name, seed, batch=4, tolerance=0.05, runs=200):
    """To the study's own stop. It needs no reference sample, so the simulator may be slow."""
    problem, stop = load(name), {"tolerance": tolerance, "max_evaluations": runs}
    study = variant(problem.study, seed=seed, design={"batch_size": batch}, stop=stop)
    return to_its_stop(problem, study, problem.probability)


def budget(name, seed, initial, batch, runs, criterion="lsi", goal=None):
    """The default surrogate at a fixed budget, judged after each round; it ends early at `goal`."""
    problem, curve = load(name), []
    study = variant(
        problem.study,
        seed=seed,
        design={"criterion": criterion, "initial_points": initial, "batch_size": batch},
        surrogate={"kernel": "auto", "trend": "auto"},
        stop={"tolerance": 0, "max_evaluations": runs},
    )

    def record(planner, count):
        curve.append((count, misclassified(problem, planner)))
        return goal is not None and curve[-1][1] <= goal

    return summary(problem, *drive(problem, study, after_round=record)) | {"curve": curve}


def published(name, seed, criterion):
    """An example of the paper, with its own surrogate and budget."""
    problem = load(name)
    study = Study.load(EXAMPLES / "paper" / f"{name.removeprefix('paper-')}.yaml")
    study = variant(study, seed=seed, design={"criterion": criterion})
    return summary(problem, *drive(problem, study))


def peer(name, seed):
    """Limen to its own stop, then OpenTURNS from the same initial design to as many runs."""
    from benchmarks.accuracy.peer import run_openturns

    problem = load(name)
    planner, runs, seconds = drive(problem, variant(problem.study, seed=seed))
    initial = [problem.space.row(point) for point, _ in runs[: planner.method["initial points"]]]
    theirs = run_openturns(problem, problem.space.to_standard(np.array(initial)), len(runs), seed)
    return summary(problem, planner, runs, seconds) | {"openturns": theirs}


def scaling(runs, inputs):
    """Seconds of one round, and the peak memory of a process that plans it, on a wavy margin."""
    names = [f"x{index}" for index in range(inputs)]
    margin = f"3 - ({' + '.join(names)})/sqrt({inputs}) + 0.3*sin(2*x0) - 0.05*x1^2"
    study = Study(
        inputs={name: {"distribution": "gumbel", "mean": 0, "std": 1} for name in names},
        simulator={"kind": "expression", "outputs": {"g": margin}},
        failure="g < 0",
        design={"initial_points": runs - 12},
        stop={"tolerance": 0, "max_evaluations": runs + 4},
        seed=0,
    )
    problem, times = Problem("scaling", study), []
    planner = Planner(study)
    # Three rounds after the first, since at 200 runs only every third fits its hyperparameters.
    for _ in range(4):
        started = time.process_time()
        points = planner.ask()
        planner.tell(points, [problem.simulate(point) for point in points])
        times.append(time.process_time() - started)
    # ru_maxrss would inherit the peak of the process that started this one.
    peak = int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    return {"first": times[0], "seconds": float(np.mean(times[1:])), "megabytes": peak}
