"""Runs trials in parallel and keeps their records, so that an interrupted benchmark resumes."""

import ast
import hashlib
import json
import multiprocessing
import sys
from functools import partial
from pathlib import Path

import limen
from benchmarks.accuracy.problems import RESULTS, load

SOURCE = Path(limen.__file__).parent
NUMERICAL = (
    "planner",
    "analysis",
    "assumptions",
    "goals",
    "optimisation",
    "acquisition",
    "estimation",
    "models",
    "problem",
    "probability",
    "numerics",
)
# These only answer questions after a study, so they cannot change its course.
AFTERWARDS = "analysis"


def fingerprint(with_analysis):
    """Of the planner's code without comments: records of other code are never mixed in."""
    files = sorted(file for package in NUMERICAL for file in (SOURCE / package).rglob("*.py"))
    trees = (ast.parse(f.read_text()) for f in files if with_analysis or AFTERWARDS not in f.parts)
    return hashlib.sha256("".join(map(_without_prose, trees)).encode()).hexdigest()[:12]


def _without_prose(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
            node.value = ""
    return ast.dump(tree)


class Ledger:
    def __init__(self, jobs, problems=None, most_seeds=None):
        self._jobs, self._problems, self._most_seeds = jobs, problems, most_seeds
        self._prints = {flag: fingerprint(flag) for flag in (False, True)}
        self._path = RESULTS / "trials.jsonl"
        self._records = {}
        RESULTS.mkdir(exist_ok=True)
        for line in self._path.read_text().splitlines() if self._path.exists() else []:
            if line.endswith("]"):  # an interruption may have cut the last line short
                key, record = json.loads(line)
                self._records[key] = record

    def chosen(self, names):
        return [name for name in names if not self._problems or name in self._problems]

    def seeds(self, count):
        return range(min(count, self._most_seeds or count))

    def over_seeds(self, trial, name, seeds, **arguments):
        """The records of trial(name, seed, **arguments) for the first `seeds` seeds."""
        load(name).reference  # noqa: B018  (made once here, not in each worker)
        return self.records([partial(trial, name, seed, **arguments) for seed in self.seeds(seeds)])

    def records(self, calls, isolated=False):
        """With `isolated`, each call has a new process, so that its peak memory is its own."""
        missing = [call for call in calls if self._key(call) not in self._records]
        if missing:
            print(f"{len(missing)} × {self._key(missing[0])}", file=sys.stderr, flush=True)
            context = multiprocessing.get_context("spawn" if isolated else "fork")
            with context.Pool(self._jobs, maxtasksperchild=1 if isolated else None) as pool:
                for call, record in pool.imap_unordered(_perform, missing):
                    self._keep(self._key(call), record)
        return [self._records[self._key(call)] for call in calls]

    def _key(self, call):
        code = self._prints[call.func.__module__.endswith("afterwards")]
        name = f"{call.func.__module__}.{call.func.__name__}"
        return f"{name} {call.args} {sorted(call.keywords.items())} {code}"

    def _keep(self, key, record):
        self._records[key] = record
        with self._path.open("a") as file:
            file.write("\n" + json.dumps([key, record]))


def _perform(call):
    return call, call()
