"""Kills parts of a working coordinator and fills its disks, and audits what it has stored."""

import os
import random
import re
import time
from collections import Counter
from contextlib import suppress

import psutil

from limen.results.documents import ENDED
from limen_workers.spool import Spool
from tests.support.disks import fill
from tests.support.server import alive
from tests.support.studies import Signals, linear, outcome, planned, to_budget
from tests.support.waiting import DEADLINE, until

# What each part's command line starts with, or holds.
PARTS = {
    "coordinator": None,
    "driver": "-m limen.driver",
    "head": "/gcs_server ",
    "node": "/raylet/raylet ",
    "worker": "ray::run_simulator",
    "launcher": "limen_workers.launcher",
    "supervisor": None,
    "planner": "limen.driver.planning",
    "planners-parent": "limen.driver.planning",
}
# Folders of the data directory, each of which must be a small disk of its own.
DISKS = {"store-disk": ".", "run-disk": "runs"}


class Ordeal:
    """Keeps `at_once` seeded synchronous studies going on `server` while its parts are killed.

    One run in ten takes `longest` seconds, so that it can outlast a restart.
    """

    def __init__(self, server, at_once, budget, seed=0, longest=0.3):
        self.kills = Counter()
        self._server, self._at_once, self._budget = server, at_once, budget
        self._longest = longest
        self._random = random.Random(seed)
        self._studies = {}
        self._seen = {}
        self._orphaned = Counter()
        self._processes = set()

    def strike(self, part, *, under_way=True):
        """Kill `part` within a second of some result, or else within seconds of the last kill."""
        if under_way:
            self._until_progress()
        time.sleep(self._random.uniform(0, 1 if under_way else 2))
        if part in DISKS:
            filler = self._server.data_dir / DISKS[part] / "filler"
            fill(filler)
            time.sleep(self._random.choice([0.05, 0.5, 2]))
            filler.unlink()
        else:
            until(lambda: self._kill(part), f"a {part} to kill", DEADLINE)
        self.kills[part] += 1

    def audit(self):
        """Let every study end and stop the server. Each count of harm should be zero."""
        client, counts = self._server.client, Counter()
        for study_id, (study, signals) in self._studies.items():
            client.wait(study_id, DEADLINE)
            runs = {run.id: run for run in client.evaluations(study_id)}
            orphaned = {n: count for (s, n), count in self._orphaned.items() if s == study_id}
            said = re.findall(rf"study={study_id} run (\d+) is repeated", self._server.log)
            excused = {"their_supervisor": orphaned, "their_disk": Counter(map(int, said))}
            counts.update(_audit_runs(runs, self._seen.get(study_id, {}), signals, excused))
            counts.update(studies=1, differing=outcome(client, study_id) != planned(study))
        self._processes.update(self._server.processes(""))
        self._server.stop()
        with suppress(TimeoutError):
            until(lambda: not any(map(alive, self._processes)), seconds=30)
        return dict(counts, processes_left=sum(map(alive, self._processes)))

    def _until_progress(self):
        before = self._look()
        until(lambda: self._look() > before, "a new result", DEADLINE)

    def _look(self):
        """Note the finished runs, replace the studies that have ended, and count the results."""
        client = self._server.client
        active = [s for s in self._studies if client.get(s).state not in ENDED]
        for study_id in active:
            finished = {run.id: run for run in client.evaluations(study_id) if run.finished_at}
            self._seen[study_id] = finished | self._seen.get(study_id, {})
        for _ in range(self._at_once - len(active)):
            signals = Signals(self._server.folder)
            fields = {
                "seed": len(self._studies),
                "execution": {"retries": 0},
                "no_value": "failure",
            }
            study = linear(
                "ledger",
                {"key": signals.key, "longest": self._longest},
                stop=to_budget(self._budget),
                **fields,
            )
            self._studies[client.submit(study).id] = study, signals
        return sum(map(len, self._seen.values()))

    def _kill(self, part):
        self._look()
        self._processes.update(self._server.processes(""))
        if part == "coordinator":
            self._server.kill()
            return self._server.start()
        with suppress(psutil.Error, IndexError, ProcessLookupError):
            if part == "supervisor":
                return self._kill_supervisor()
            found = self._server.processes(PARTS[part])
            if part == "launcher":
                found = list(filter(_is_launcher, found))
            elif part.startswith("planner"):
                found = [p for p in found if (p.parent() in found) == (part == "planner")]
            self._random.choice(found).kill()
            return True
        return False

    def _kill_supervisor(self):
        records = Spool(self._server.data_dir / "runs").records()
        record = self._random.choice([r for r in records if r.started and r.supervised])
        psutil.Process(int(record.started.worker)).kill()
        self._orphaned[record.key.study, record.key.evaluation] += 1
        return True


def _is_launcher(process):
    """Supervisors are its forks, but hold a lock; runs are theirs, but lead no session."""
    locks = [file for file in process.open_files() if file.path.endswith("/lock")]
    return os.getsid(process.pid) == process.pid and not locks


def _audit_runs(runs, seen, signals, excused):
    starts = [word.split("@") for word in signals.words("starts")]
    repeats = Counter(point for point, _ in starts)
    repeats.subtract(_point(run) for run in runs.values())
    counts = {"runs": len(runs)}
    for cause, times in excused.items():
        allowed = Counter({_point(runs[number]): count for number, count in times.items()})
        counts[f"repeated_for_{cause}"] = (repeats & allowed).total()
        repeats -= allowed
    stored_at = {_point(run): run.finished_at.timestamp() for run in runs.values()}
    return counts | {
        "started_twice": repeats.total(),
        "lost_or_changed": sum(runs.get(number) != run for number, run in seen.items()),
        "run_again": sum(float(when) > stored_at.get(point, 0) for point, when in starts),
        "failed": sum(run.state != "succeeded" for run in runs.values()),
        "wrong_meaning": sum(
            run.means is not None or run.outputs not in (None, {"g": 3 - run.inputs["x1"]})
            for run in runs.values()
        ),
    }


def _point(run):
    return f"{run.inputs['x1']},{run.inputs['x2']}"
