"""The built-in beam beside CalculiX, on the same mesh and step: `python -m benchmarks.beam_speed`.

Times are CPU seconds on one thread, so other work on the machine barely moves them.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from limen.study import Study
from limen_simulators.beam import peak_deflection
from limen_simulators.bundle import Bundle
from limen_simulators.protocol import RunContext
from limen_simulators.specs import BEAM_INPUTS

CALCULIX_STUDY = Path(__file__).parents[1] / "examples/calculix/study.yaml"
POINTS = {
    "means": (5.0, 0.1, 7.77e-4, 3e7, 0.3, 200.0),
    "soft": (5.3, 0.0975, 7.77e-4, 1.4e7, 0.3, 201.0),
    "stiff": (4.8, 0.105, 8e-4, 3.5e7, 0.28, 195.0),
}
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    durations = []
    for _ in range(repeats):
        start = cpu_seconds()
        work()
        durations.append(cpu_seconds() - start)
    return statistics.median(durations)


def calculix_peak(bundle: Bundle, point: tuple[float, ...]) -> float:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as files:
        bundle.unpack(Path(files))
        context = RunContext(Path(folder), Path(files), ONE_THREAD)
        inputs = dict(zip(BEAM_INPUTS, point, strict=True))
        return bundle.build().run(inputs, context).outputs["deflection"]


def first_call(cache: str) -> None:
    code = f"from limen_simulators.beam import peak_deflection; peak_deflection{POINTS['means']}"
    environment = {**ONE_THREAD, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


def main() -> None:
    bundle = Bundle.pack(Study.load(CALCULIX_STUDY).simulator)
    print("| point | CalculiX's peak | ours | CalculiX, s | ours, ms | ratio |")
    print("|---|---|---|---|---|---|")
    for name, point in POINTS.items():
        theirs, ours = partial(calculix_peak, bundle, point), partial(peak_deflection, *point)
        peaks = f"{theirs():.5f} | {ours():.5f}"
        slow, fast = median_seconds(theirs, 3), median_seconds(ours, 100)
        print(f"| {name} | {peaks} | {slow:.2f} | {1e3 * fast:.1f} | {slow / fast:.0f} |")
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (median_seconds(partial(first_call, cache), 1) for _ in range(2))
    print(f"\nA new process's first solve: {cold:.1f} s compiling, {warm:.1f} s from the cache.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
