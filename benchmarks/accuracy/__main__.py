"""Measure the planner's accuracy and cost. Finished trials are kept, so a second call resumes."""

import argparse
import os
import re
import shutil

from threadpoolctl import threadpool_limits

from benchmarks.accuracy import deceptive, hard, many, rough
from benchmarks.accuracy.ledger import Ledger
from benchmarks.accuracy.plots import PLOT
from benchmarks.accuracy.problems import BEAMS, BENCHMARKS, MODELS, OWN, PUBLIC, TWINS
from benchmarks.accuracy.suites import SUITES

PAGE = BENCHMARKS.parent / "docs" / "benchmarks.md"


def write_to_docs(suite, text):
    """The page holds each suite's table between two comments with its name."""
    block = re.compile(rf"(<!-- {suite} -->\n).*?(<!-- /{suite} -->)", re.DOTALL)
    PAGE.write_text(block.sub(lambda match: f"{match[1]}{text}\n{match[2]}", PAGE.read_text()))
    if suite == "criteria":
        shutil.copy(PLOT, PAGE.parent / "images")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    names = [*PUBLIC, *OWN, *BEAMS, *deceptive.KINDS, *rough.KINDS, *hard.CASES, *many.CASES]
    names += [*MODELS, *TWINS]
    parser.add_argument("--problems", nargs="+", choices=names, metavar="NAME")
    parser.add_argument("--seeds", type=int, help="use at most this many")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--docs", action="store_true", help="put the tables in the docs")
    options = parser.parse_args()
    if options.docs and (options.problems or options.seeds):
        parser.error("--docs takes whole suites, so leave out --problems and --seeds")
    threadpool_limits(1)
    ledger = Ledger(options.jobs, options.problems, options.seeds)
    for suite in options.suites:
        text = SUITES[suite](ledger)
        print(f"\n## {suite}\n\n{text}", flush=True)
        if options.docs:
            write_to_docs(suite, text)


if __name__ == "__main__":
    main()
