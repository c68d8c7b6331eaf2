"""Whether planning and the driver keep up with a thousand slots.

python -m benchmarks.many_slots times one ask, and then runs a study of 3,000 runs of a minute.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.accuracy.problems import load
from benchmarks.accuracy.trials import variant
from limen import Planner
from tests.support.simulated_slots import SimulatedSlots, drive

SLOTS, MEDIAN_SECONDS, LOG_STD = 1000, 60, 0.3


def seconds_to_ask(name, count):
    """After the initial design and two rounds. The least of three."""
    problem, times = load(name), []
    study = variant(problem.study, seed=0, stop={"max_evaluations": 4000})
    planner, runs = Planner(study), []
    for _ in range(3):
        points = planner.ask()
        runs += [(point, problem.simulate(point)) for point in points]
        planner.tell(points, [result for _, result in runs[-len(points) :]])
    for _ in range(3):
        fresh, started = Planner.restore(study, runs, state=planner.state), time.process_time()
        assert len(fresh.ask(count)) == count
        times.append(time.process_time() - started)
    return min(times)


def main():
    for name in ("four-branch", "borehole", "truss"):
        few, many = (seconds_to_ask(name, count) for count in (100, 1000))
        print(f"{name}: 100 in {few:.2f} s, 1,000 in {many:.2f} s, {many / few:.1f} times")
    problem, rng = load("oscillator"), np.random.default_rng(0)
    slots = SimulatedSlots(
        SLOTS, problem.simulate, lambda: MEDIAN_SECONDS * rng.lognormal(0, LOG_STD)
    )
    design = {"batch_size": "auto", "asynchronous": True}
    stop = {"tolerance": 0, "max_evaluations": 3 * SLOTS}
    with tempfile.TemporaryDirectory() as folder:
        result, _ = drive(
            variant(problem.study, seed=0, design=design, stop=stop), slots, Path(folder)
        )
    error = result.estimate.probability / problem.probability - 1
    print(
        f"{len(slots.spans)} runs, {result.state}: busy {slots.busy_share:.1%}; Pf is {error:+.1%}"
    )


if __name__ == "__main__":
    main()
