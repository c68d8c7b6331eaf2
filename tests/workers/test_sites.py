"""Runs in containers, in jobs, and on disks that have no locks."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from limen_workers import capacity
from limen_workers.launcher import Launcher
from limen_workers.messages import RunLostError
from tests.support.hosts import Network
from tests.support.lockless import without_locks
from tests.support.node import Node, shell
from tests.support.programs import require, unavailable
from tests.support.server import clean_environment, descendants
from tests.support.waiting import until

WAIT = "echo $$ > pid; until test -e ../go; do sleep 0.05; done; echo 1 > result"
MAIN_PROCESS = """
import pathlib, subprocess, sys, time
from limen_workers.container import stand_guard
stand_guard()
from limen_workers.launcher import Launcher
from tests.support.node import Node, shell
subprocess.run(["sh", "-c", "sleep 0.1 & echo $! > orphan"])
script = "trap 'sleep 0.5; touch ../returned; exit 1' TERM; touch ../ready; sleep 600 & wait"
Node(Launcher(), pathlib.Path.cwd()).start(shell(script))
time.sleep(600)
"""


def pid_of(record):
    return int(until(lambda: (pid := record.folder / "pid").exists() and pid.read_text()))


@pytest.mark.parametrize("number", [524, errno.ENOLCK])
def test_with_no_locks_a_run_goes_and_a_dead_supervisor_is_noticed(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setenv("PYTHONPATH", without_locks(tmp_path, number))
    monkeypatch.setattr(fcntl, "flock", flock)
    with closing(Launcher()) as launcher:
        run = Node(launcher, tmp_path / "runs")
        kept, lost = run.start(shell(WAIT), 1), run.start(shell(WAIT), 2)
        pid_of(lost)
        os.kill(int(lost.started.worker), signal.SIGKILL)
        with pytest.raises(RunLostError):
            run.finish(lost)
        assert kept.supervised and kept.take() is None
        (run.home / "go").touch()
        assert run.finish(kept).outputs == {"g": 1.0}


@pytest.mark.slow
def test_the_time_for_which_a_run_is_stopped_does_not_count(run):
    record = run.start(shell(WAIT), timeout=3)
    pid_of(record)
    supervisor = psutil.Process(int(record.started.worker))
    supervisor.suspend()
    time.sleep(3.2)
    supervisor.resume()
    time.sleep(0.5)
    (run.home / "go").touch()
    assert run.finish(record).outputs == {"g": 1.0}


def test_a_run_is_let_off_a_core_that_a_stranger_has_taken_too(run, tmp_path, monkeypatch):
    """As a worker in another container does, whose locks are in another /tmp."""
    if not 2 <= capacity.usable_cores() == len(capacity.allowed_cores()):
        unavailable("this test needs two cores, and no quota on them")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    own = "grep Cpus_allowed_list /proc/self/status | cut -f2 > core; "
    record = run.start(shell(own + WAIT))
    pid = pid_of(record)
    core = (record.folder / "core").read_text().strip()
    with subprocess.Popen(
        [require("taskset"), "-c", core, "sh", "-c", "while :; do :; done"]
    ) as it:
        try:
            until(lambda: os.sched_getaffinity(pid) == os.sched_getaffinity(0), "all the cores")
        finally:
            it.kill()


@pytest.mark.parametrize(
    "given", [{"MEM_PER_NODE": "512"}, {"MEM_PER_CPU": "128", "CPUS_ON_NODE": "4"}]
)
def test_a_node_in_a_job_has_only_the_jobs_memory(monkeypatch, given):
    for name, value in given.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert capacity.memory_limit() == 512 << 20


@pytest.mark.slow
def test_a_containers_main_process_collects_orphans_and_gives_solvers_their_grace(tmp_path):
    command = [require("unshare"), "--pid", "--mount-proc", "--kill-child", sys.executable]
    environment = clean_environment(PYTHONPATH=os.pathsep.join(map(os.path.abspath, sys.path)))
    with Network(tmp_path, ["container"]) as network, network["container"].entered():
        outer = subprocess.Popen([*command, "-c", MAIN_PROCESS], cwd=tmp_path, env=environment)
    try:
        until((tmp_path / "study/ready").exists, "the solver")
        [main] = psutil.Process(outer.pid).children()
        orphan = f"/proc/{main.pid}/root/proc/{(tmp_path / 'orphan').read_text().strip()}"
        until(lambda: not os.path.exists(orphan), "the orphan to be collected")  # noqa: PTH110
        assert descendants(main.pid, "sleep 600")
        main.terminate()
        assert outer.wait(60) == 128 + signal.SIGTERM
    finally:
        outer.kill()
    assert (tmp_path / "study/returned").exists()
    assert not list(tmp_path.glob(".records/*/outcome.json")), "the point is not to blame"
