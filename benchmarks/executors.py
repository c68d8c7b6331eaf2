"""`limen run` of the README's rod, with no Ray and on Ray. The argument is the number of turns."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.server import LIMEN

README = Path(__file__).parents[1] / "README.md"
EXECUTORS = "local", "ray"


def clocks():
    """The wall's, and the processor's, which other work on the machine disturbs less."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter(), used.ru_utime + used.ru_stime])


def seconds(executor):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rod.yaml").write_text(
            re.search(r"```yaml\n(.*?)```", README.read_text(), re.S)[1]
        )
        started = clocks()
        command = [*LIMEN, "run", "rod.yaml", "--executor", executor]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return clocks() - started


if __name__ == "__main__":
    count = int(next(iter(sys.argv[1:]), 3))
    turns = [[seconds(executor) for executor in EXECUTORS] for _ in range(count)]
    for clock, (local, ray) in zip(("wall", "processor"), np.median(turns, axis=0).T, strict=True):
        print(f"{clock}: local {local:.1f} s, Ray {ray:.1f} s, ratio {local / ray:.2f}")
    print(f"load average: {os.getloadavg()[0]:.1f}")
