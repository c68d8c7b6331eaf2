"""The processor time of the report of a study with many inputs: python -m benchmarks.report

It uses only `limen.run` and `save_report`, so an earlier release can run it too.
"""

import argparse
import math
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import limen


def study_of(count, runs):
    """A sum of lognormal loads against its mean plus three standard deviations."""
    names = [f"x{number}" for number in range(count)]
    limit = count + 3 * 0.2 * math.sqrt(count)
    return limen.Study(
        inputs={name: {"distribution": "lognormal", "mean": 1, "std": 0.2} for name in names},
        simulator=lambda **loads: limit - sum(loads.values()),
        failure="g < 0",
        stop={"max_evaluations": runs},
        seed=0,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, default=100)
    parser.add_argument("--runs", type=int, default=200)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        result = limen.run(study_of(given.inputs, given.runs), data_dir=folder, progress=False)
        clock = time.process_time()
        size = result.save_report(Path(folder, "report.html")).stat().st_size
        seconds = time.process_time() - clock
    runs = result.evaluations.succeeded
    print(f"{given.inputs} inputs, {runs} runs: {seconds:.1f} s, {size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
