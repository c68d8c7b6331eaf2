"""`limen run` of the README's rod, with no Ray and on Ray."""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from tests.support.server import LIMEN

README = Path(__file__).parents[1] / "README.md"
EXECUTORS, REPEATS = ("local", "ray"), 3


def seconds(executor):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rod.yaml").write_text(
            re.search(r"```yaml\n(.*?)```", README.read_text(), re.S)[1]
        )
        started = time.perf_counter()
        command = [*LIMEN, "run", "rod.yaml", "--executor", executor]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started


if __name__ == "__main__":
    turns = [[seconds(executor) for executor in EXECUTORS] for _ in range(REPEATS)]
    local, ray = map(median, zip(*turns, strict=True))
    print(f"local {local:.1f} s, Ray {ray:.1f} s, ratio {local / ray:.2f}")
    print(f"load average: {os.getloadavg()[0]:.1f}")
