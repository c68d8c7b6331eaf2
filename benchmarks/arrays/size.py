"""The time of a round, and the peak memory, by the number of members.

python -m benchmarks.arrays.size [MEMBERS ...]

The array is the stress along a span under four random loads, against a random strength. Each size
runs in a process of its own for the same 60 runs, whether or not it has converged.
"""

import multiprocessing
import resource
import sys
import time

import numpy as np

from benchmarks.arrays.problems import lognormal, normal
from limen import Planner, Study

RUNS = 60


def measure(count):
    places = (np.arange(count) + 0.5) / count
    shapes = np.sin(np.pi * np.outer([1, 2, 3, 4], places))

    def simulate(point):
        loads = np.array([3 + point["q1"], point["q2"], point["q3"], point["q4"]])
        stress = loads @ shapes / point["depth"] ** 2
        return {"stress": stress if count > 1 else float(stress[0])}

    inputs = {f"q{i}": normal(0, 0.5) for i in (1, 2, 3, 4)}
    inputs |= {"depth": lognormal(1, 0.05), "strength": lognormal(7, 0.5)}
    failure = "max(stress) > strength" if count > 1 else "stress > strength"
    stop = {"tolerance": 0, "max_evaluations": RUNS}
    planner, seconds = Planner(Study(inputs=inputs, failure=failure, stop=stop, seed=0)), []
    while not planner.done:
        started = time.process_time()
        points = planner.ask()
        planner.tell(points, [simulate(point) for point in points])
        seconds.append(time.process_time() - started)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{count:,} members: {np.median(seconds):.2f} s a round (at most {max(seconds):.2f}); "
        f"{megabytes:.0f} MB; Pf {planner.estimate.probability:.3e}; {planner.method['surrogate']}"
    )


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for line in pool.imap(measure, list(map(int, sys.argv[1:])) or [1, 1000, 100_000]):
            print(line, flush=True)
