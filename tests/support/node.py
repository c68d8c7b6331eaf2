"""Runs on this machine under real supervisors, with no coordinator."""

import itertools

import psutil

from limen_simulators.bundle import Bundle, File
from limen_simulators.specs import CommandSpec, PythonSpec
from limen_workers.launcher import follow
from limen_workers.messages import Job, RunKey
from limen_workers.spool import Spool
from tests.support.server import alive
from tests.support.waiting import until

# One child stays, one leaves its parent, and one starts a session of its own.
BROOD = """
sleep 600 & echo $! >> ../pids
(sleep 600 & echo $! >> ../pids)
setsid sleep 600 & echo $! >> ../pids
echo $$ >> ../pids
"""


class Node:
    """Calling it makes a run and gives the outcome. `home` is the folder above the runs' own."""

    def __init__(self, launcher, root):
        self.spool, self.home = Spool(root), root / "study"
        self._launcher, self._launches = launcher, itertools.count()

    def __call__(self, bundle, **fields):
        return self.finish(self.start(bundle, **fields))

    def start(self, bundle, evaluation=1, launch=None, **fields):
        key = RunKey("study", evaluation, next(self._launches) if launch is None else launch)
        spec, files = bundle.spec.model_dump(mode="json"), f"files-{bundle.digest}"
        job = Job(key, spec, {"x": 2.0}, files=files, **fields)
        return self._launcher.start(self.spool, job, lambda: [bundle.to_bytes()])

    def finish(self, record):
        return [*follow(record)][-1]

    def brood(self):
        pids = self.home / "pids"
        until(lambda: pids.exists() and len(pids.read_text().split()) == 4, "the children")
        return [int(pid) for pid in pids.read_text().split()]


def shell(script, **outputs):
    outputs = outputs or {"g": {"file": "result", "pattern": r"(\S+)"}}
    return Bundle(CommandSpec(command=["sh", "-c", script], outputs=outputs))


def python(body):
    source = f"import os, sys, time\ndef f(x):\n    {body}\n"
    return Bundle(PythonSpec(function="m.py:f"), {"m.py": File(source.encode())})


def survivors(pids):
    return [p for p in psutil.process_iter() if p.pid in pids and alive(p)]
