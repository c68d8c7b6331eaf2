"""A run and its disk: faults that are no evidence, and a limit on kept folders."""

import os
import shutil
import time
from pathlib import Path

import pytest

from limen import Study
from limen.store.meaning import Reader, StoredRun, told
from limen_workers import disk
from limen_workers.disk import DiskFaults, DiskWatch
from limen_workers.messages import Outcome
from tests.support.node import python, shell
from tests.support.studies import linear

FAILED, SUCCEEDED = Outcome(error="ended with exit status 1"), Outcome({"g": 1.0})


@pytest.fixture
def watch(tmp_path, monkeypatch):
    """Gives the watch of a run that did `deed` while a disk with 10 MB free was full."""

    def watched(name, deed=None):
        free = shutil.disk_usage(tmp_path)._replace(free=10**7)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: free)
        (tmp_path / name).mkdir()
        watching = DiskWatch(tmp_path / name, tmp_path / "marker")
        watching.start()
        if deed:
            deed(tmp_path / name)
            free = free._replace(free=0)
        watching.close()
        return watching

    (tmp_path / "marker").touch()
    os.utime(tmp_path / "marker", (0, 0))
    return watched


def test_a_failure_stands_unless_some_run_found_the_disk_full(watch):
    neighbour = watch("neighbour")
    assert neighbour.fault(FAILED, "diverged") is None
    culprit = watch("culprit", lambda folder: (folder / "mesh").write_bytes(bytes(6 * 10**6)))
    assert neighbour.fault(SUCCEEDED, "") is None
    faults = neighbour.fault(FAILED, "diverged"), culprit.fault(FAILED, "")
    assert [(each.cause, each.permanent) for each in faults] == [("disk", False), ("disk", True)]


def test_a_result_is_distrusted_only_if_it_was_written_while_the_disk_was_full(watch):
    assert watch("quiet", lambda folder: None).fault(SUCCEEDED, "") is None
    assert watch("cut", lambda folder: (folder / "result").write_text("1")).fault(SUCCEEDED, "")


def test_a_point_is_repeated_less_often_if_its_own_files_fill_the_disk():
    def tries(fault):
        faults = DiskFaults()
        return next(count for count in range(1, 99) if faults.is_too_many(fault))

    assert (tries(Outcome(permanent=True)), tries(Outcome())) == (3, 10)


@pytest.mark.parametrize(
    "bundle",
    [
        shell("echo 1 > result; cat result > /dev/full"),
        python("open('/dev/full', 'wb', 0).write(b'1')"),
    ],
    ids=["command", "python"],
)
def test_a_solver_that_blames_its_disk_is_no_evidence_under_any_rule(run, bundle):
    rules = [{"exit_status": 1, "means": "failure"}, {"contains": "space", "means": "safe"}]
    reader = Reader(Study(**linear(no_value="failure", outcomes=rules)))
    outcome = run(bundle, phrases=reader.phrases)
    stored = StoredRun(id=1, round=1, purpose="design", state="running", inputs={})
    for read in (reader.read(stored, outcome), reader.reread(reader.read(stored, outcome))):
        assert (read.cause, read.means, told(read)) == ("disk", None, "unknown")
    assert disk.disk_complaint(outcome.error)


def test_the_oldest_kept_folders_go_first_and_nothing_else_does(run, monkeypatch):
    monkeypatch.setenv("LIMEN_FAILED_RUNS_SPACE", "25kB")
    own = run.spool.root / "notes" / "2030-01"
    own.mkdir(parents=True)
    (own / "thesis").write_bytes(bytes(99_000))
    folders = []
    for number, size in enumerate([10_000, 10_000, 10_000, 90_000], 1):
        record = run.start(shell(f"head -c {size} /dev/zero > mesh; exit 1"), number)
        folders.append(Path(run.finish(record).folder))
        run.spool.release({record.key: True})
        time.sleep(0.01)
    assert [folder.exists() for folder in [*folders, own]] == [False, True, True, False, True]


def test_a_limit_that_comes_too_early_ends_no_run(run):
    """As it does from a driver whose time of day has jumped."""
    record = run.start(shell("sleep 0.5; echo 2 > result"))
    record.cancel(3600)
    assert run.finish(record).outputs == {"g": 2.0}
