"""`limen --help` and a first question, beside importing Ray, SciPy's stats and FastAPI."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.accuracy.problems import BEAMS

LIMEN = Path(sys.executable).with_name("limen")
REPEATS = 5


def processor_seconds(command):
    """Of the command and all its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def commands(folder):
    store = "--data-dir", folder
    run = [LIMEN, "run", BEAMS["beam"], "--executor", "local", "--json", *store]
    study = json.loads(subprocess.check_output(run, stderr=subprocess.DEVNULL))["id"]
    return {
        "the imports": [sys.executable, "-c", "import ray, scipy.stats, fastapi"],
        "limen --help": [LIMEN, "--help"],
        "limen what-if": [LIMEN, "what-if", study, "--failure", "deflection > 0.24", *store],
        "limen sensitivity": [LIMEN, "sensitivity", study, *store],
    }


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        timed = commands(folder)
        turns = [[processor_seconds(each) for each in timed.values()] for _ in range(REPEATS)]
    medians = [median(column) for column in zip(*turns, strict=True)]
    for name, seconds in zip(timed, medians, strict=True):
        print(f"{name}: {seconds:.2f} s, ratio {seconds / medians[0]:.2f}")
    print(f"load average: {os.getloadavg()[0]:.1f}")
