"""Dakota's global reliability method (EGRA), to its own stop, in standard normal space.

python -m benchmarks.accuracy.dakota NAME ...   It needs `dakota`, which conda-forge has.
"""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.accuracy.problems import load

MOST_ITERATIONS, MOST_SECONDS = 100, 120
DECK = """
method global_reliability u_gaussian_process seed 1 max_iterations {iterations}
  response_levels 0 distribution cumulative
variables normal_uncertain {count} means {count}*0 std_deviations {count}*1
interface fork analysis_drivers './ask' parameters_file 'in' results_file 'out'
responses response_functions 1 no_gradients no_hessians
"""
# Two pipes lead to this process, so that a run does not pay for starting Python.
DRIVER = "#!/bin/sh\ncat $1 > question\ncat answer > $2\n"


def serve(problem, folder, runs):
    count = problem.space.dimension
    while True:
        lines = (folder / "question").read_text().splitlines()[1 : count + 1]
        runs.append([float(line.split()[0]) for line in lines])
        (folder / "answer").write_text(f"{problem.margin(np.array(runs[-1:]))[0]:.17g}\n")


def run_dakota(problem):
    """Its runs, and its estimate of Pf, or None if it gave none in time."""
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), []
        deck = DECK.format(count=problem.space.dimension, iterations=MOST_ITERATIONS)
        (folder / "study.in").write_text(deck)
        (folder / "ask").write_text(DRIVER)
        (folder / "ask").chmod(0o755)
        for pipe in ("question", "answer"):
            os.mkfifo(folder / pipe)
        threading.Thread(target=serve, args=(problem, folder, runs), daemon=True).start()
        command = ["prlimit", f"--cpu={MOST_SECONDS}", "dakota", "-input", "study.in"]
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    found = re.search(r"Probability Level.*\n[- ]*\n +\S+ +(\S+)", printed)
    return len(runs), float(found[1]) if found else None


if __name__ == "__main__":
    for each in map(load, sys.argv[1:]):
        started = time.monotonic()
        count, probability = run_dakota(each)
        error = "no answer" if probability is None else f"{probability / each.probability - 1:+.1%}"
        print(f"{each.name}: {count} runs, {error}, {time.monotonic() - started:.0f} s", flush=True)
