"""What the end of a run means, and what becomes of the runs that release 0.1.0 stored."""

import math
import sqlite3
from contextlib import closing

import pytest

from limen import Study
from limen.store import migrations
from limen.store.database import Database, default_url
from limen.store.history import load_history
from limen.store.meaning import Reader, StoredRun, told
from limen_workers.messages import Outcome
from tests.release.stored import copy_of_release_database
from tests.support.studies import linear

RUN = StoredRun(id=1, round=1, purpose="design", state="running", inputs={"x1": 0.0, "x2": 0.0})
RULES = [
    {"contains": "no licence", "means": "outage"},
    {"contains": "diverged", "exit_status": 2, "means": "safe"},
    {"contains": "diverged", "means": "failure"},
    {"contains": "mesh warning", "means": "error"},
    {"exit_status": 8, "means": "success"},
]
VALUE = {"g": 1.0}
NAN = ("is nan", "simulator")


def reader(**fields):
    return Reader(Study(**linear(**fields)))


@pytest.mark.parametrize(
    ("outcome", "state", "means", "tells"),
    [
        (Outcome(VALUE), "succeeded", None, VALUE),
        (Outcome({"g": -math.inf}), "succeeded", None, {"g": -math.inf}),
        (Outcome(VALUE, unread={"other": NAN}), "succeeded", None, VALUE),
        (Outcome({"other": 1}, unread={"g": NAN}), "failed", "failure", None),
        (Outcome({"other": 1}, unread={"g": ("set decimal", "setup")}), "failed", None, "unknown"),
        (Outcome(VALUE, log="Diverged", exit_status=0), "failed", "failure", "failure"),
        (Outcome(None, "exit 2", log="diverged", exit_status=2), "failed", "safe", "safe"),
        (Outcome(None, "late", "time-limit", log="diverged"), "failed", "failure", "failure"),
        (Outcome(VALUE, log="mesh warning"), "failed", "failure", None),
        (Outcome(VALUE, "exit 8", exit_status=8), "succeeded", None, VALUE),
        (Outcome({}, "exit 8", exit_status=8, unread={"g": NAN}), "failed", "failure", None),
        (Outcome(VALUE, "exit 7", exit_status=7), "failed", "failure", None),
        (Outcome(None, "late", "time-limit"), "failed", None, "unknown"),
        (Outcome(None, "large", "memory"), "failed", None, "unknown"),
        (Outcome(None, "exit 1", log="NO LICENCE\ndiverged"), "pending", None, "unknown"),
    ],
)
def test_the_first_rule_that_matches_decides_and_then_no_value(outcome, state, means, tells):
    ruled = reader(outcomes=RULES, no_value="failure")
    at_once, later = ruled.read(RUN, outcome), ruled.reread(reader().read(RUN, outcome))
    for run in (at_once, later):
        assert (run.state, run.means, told(run)) == (state, means, tells)


def test_outputs_that_a_rule_set_aside_come_back_without_it():
    set_aside = reader(outcomes=RULES).read(RUN, Outcome(VALUE, log="diverged"))
    assert (set_aside.outputs, reader().reread(set_aside).outputs) == (None, VALUE)


@pytest.mark.parametrize(
    ("error", "cause", "status"),
    [
        ("m.py:f raised RuntimeError: the mesh is inverted", "simulator", None),
        ("ccx ended with exit status 201", "simulator", 201),
        ("the run reached its time limit of 3600 s", "time-limit", None),
        ("the node ran out of memory: set execution.memory", "memory", None),
        ("the worker died 20 times during this run (NodeDiedError)", "killed", None),
        ("ccx was ended by signal 9 (Killed)", "killed", None),
        ("cannot start ccx: No such file or directory", "setup", None),
        ("output cycles is inf, not a finite number", "setup", None),
    ],
)
def test_a_failed_run_of_the_first_release_gets_its_cause(tmp_path, error, cause, status):
    copy_of_release_database(tmp_path / "data")
    with closing(sqlite3.connect(tmp_path / "data" / "limen.db")) as old, old:
        old.execute("UPDATE evaluations SET error = ? WHERE state = 'failed'", [error])
        [study_id] = old.execute("SELECT id FROM studies WHERE name = 'partly failed'").fetchone()
    with closing(Database(default_url(tmp_path / "data"))) as database:
        migrations.upgrade(database)
        history = load_history(database, study_id)
    assert Study(**history.document).execution.time_limit(None) == 3600
    failed = [run for run in history.told if run.state == "failed"]
    assert {(run.cause, run.exit_status, run.means) for run in failed} == {(cause, status, None)}
    meanings = {reader(no_value="failure").reread(run).means for run in failed}
    assert meanings == {"failure" if cause == "simulator" else None}
