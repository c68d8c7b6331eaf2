"""`limen.run` of R − S in this process, against a bare `Planner` loop with the same seeds."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy import stats

import limen

SEEDS = range(5)
# A study takes half a second, so the ratio of one pass varies by 0.15 on an idle machine.
PASSES = 4


def study_of(seed):
    inputs = {"R": stats.lognorm(0.1, scale=100), "S": stats.norm(60, 10)}
    return limen.Study(inputs=inputs, simulator=lambda R, S: R - S, failure="g < 0", seed=seed)


def bare(seed):
    planner = limen.Planner(study_of(seed))
    while not planner.done:
        points = planner.ask()
        planner.tell(points, [point["R"] - point["S"] for point in points])


def run(seed):
    with tempfile.TemporaryDirectory() as folder:
        limen.run(study_of(seed), data_dir=folder, progress=False)


def in_new_process(way):
    command = [sys.executable, "-m", "benchmarks.in_process", way.__name__]
    return lambda seed: subprocess.run([*command, str(seed)], check=True)


def clocks():
    """Seconds on the wall, and of processor time with that of child processes."""
    return np.array([time.perf_counter(), sum(os.times()[:4])])


def compare(label, ways, seeds):
    seconds = np.zeros((len(ways), 2))
    for seed in seeds:
        for index, way in enumerate(ways):
            start = clocks()
            way(seed)
            seconds[index] += (clocks() - start) / len(seeds)
    for clock, (loop, whole) in zip(("wall", "processor"), seconds.T, strict=True):
        times = f"Planner {loop:.2f} s, limen.run {whole:.2f} s"
        print(f"{label}, {clock} time: {times}, ratio {whole / loop:.2f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        {"bare": bare, "run": run}[sys.argv[1]](int(sys.argv[2]))
    else:
        run(0)
        compare("once loaded", (bare, run), [*SEEDS] * PASSES)
        scripts = [in_new_process(way) for way in (bare, run)]
        compare("a whole script", scripts, [*SEEDS[:3]] * PASSES)
