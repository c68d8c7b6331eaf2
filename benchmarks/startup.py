"""`limen --help`, beside importing Ray, SciPy's stats and FastAPI."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

COMMANDS = {
    "limen --help": [Path(sys.executable).with_name("limen"), "--help"],
    "the imports": [sys.executable, "-c", "import ray, scipy.stats, fastapi"],
}
REPEATS = 7


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


if __name__ == "__main__":
    turns = [[seconds(command) for command in COMMANDS.values()] for _ in range(REPEATS)]
    ours, theirs = map(median, zip(*turns, strict=True))
    print(f"limen --help {ours:.3f} s, the imports {theirs:.3f} s, ratio {ours / theirs:.3f}")
    print(f"load average: {os.getloadavg()[0]:.1f}")
