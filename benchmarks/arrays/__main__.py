"""Arrays and histories: python -m benchmarks.arrays SEEDS [PART OF A NAME ...]

Each finished trial is kept in benchmarks/results/arrays.jsonl, so an interrupted run resumes.
"""

import json
import sys
import time

import numpy as np

from benchmarks.accuracy.ledger import fingerprint
from benchmarks.accuracy.problems import RESULTS
from benchmarks.arrays.problems import PROBLEMS, corroding_references, grid_members
from limen import Planner
from tests.support.planning import finish, holds

RECORDS = RESULTS / "arrays.jsonl"


def trial(name, seed):
    problem, started = PROBLEMS[name], time.process_time()
    planner = Planner(problem.study(seed))
    runs = finish(planner, lambda point: problem.simulate(**point))
    record = {
        "runs": len(runs),
        "stop": planner.stop_reason,
        "holds": bool(holds(planner.estimate, problem.truth)),
        "error": planner.estimate.probability / problem.truth - 1,
        "warnings": [each.code for each in planner.warnings],
        "seconds": time.process_time() - started,
    }
    if name == "corroding beam":
        yearly = zip(planner.over_time[::10], corroding_references()[::10], strict=True)
        record["years"] = [
            bool(holds(own.estimate, truth)) for own, truth in yearly if truth > 1e-6
        ]
    if name == "grid":
        found = planner.sensitivity()
        record["outages"] = [each.value for each in found.by_value["out"][:5]]
        record["members"] = [
            [each.output, each.label, each.estimate.probability, *each.estimate.interval]
            for each in found.members[:10]
        ]
    return record


def records_of(name, seeds):
    lines = RECORDS.read_text().splitlines() if RECORDS.exists() else []
    kept, code = dict(json.loads(each) for each in lines if each.endswith("]")), fingerprint(True)
    for seed in range(seeds):
        if (key := f"{name} {seed} {code}") not in kept:
            kept[key] = trial(name, seed)
            with RECORDS.open("a") as file:
                file.write("\n" + json.dumps([key, kept[key]]))
        yield kept[key]


def main(seeds, *parts):
    RESULTS.mkdir(exist_ok=True)
    for name in (n for n in PROBLEMS if not parts or any(each in n for each in parts)):
        found = list(records_of(name, int(seeds)))
        own = {field: [each[field] for each in found] for field in found[0]}
        print(
            f"{name}: holds {sum(own['holds'])} of {seeds}; "
            f"converged {own['stop'].count('converged')}; "
            f"median runs {np.median(own['runs']):g} ({min(own['runs'])} to {max(own['runs'])}); "
            f"error {min(own['error']):+.1%} to {max(own['error']):+.1%}; "
            f"warnings {sorted({code for codes in own['warnings'] for code in codes})}; "
            f"{np.mean(own['seconds']):.0f} s each",
            flush=True,
        )
        if years := own.get("years"):
            print(f"  the band holds {np.sum(years)} of {np.size(years)} yearly references")
        if name == "grid":
            print("  by power flows:", *(f"{n} {p:.1e};" for n, p in grid_members().items()))
        for outages, members in zip(own.get("outages", ()), own.get("members", ()), strict=True):
            print(" ", *outages, "|", ", ".join(f"{each[0]} {each[1]}" for each in members[:6]))


if __name__ == "__main__":
    main(*sys.argv[1:])
