"""Runs that share a node: their cores, threads and memory."""

import io
import os
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import pytest

from limen_simulators.bundle import Bundle, File
from limen_workers import capacity, sharing
from limen_workers.messages import Job, RunKey
from limen_workers.spool import Spool
from tests.support.node import shell
from tests.support.programs import require, unavailable
from tests.support.waiting import until

CORES = "grep Cpus_allowed_list /proc/self/status | cut -f2"


@pytest.fixture
def mpirun(monkeypatch, tmp_path):
    # Other tests' runs take their cores under the usual temporary folder.
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    for name in ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"):
        monkeypatch.setenv(name, "1")
    # Its daemon then listens on loopback alone.
    monkeypatch.setenv("OMPI_MCA_oob_tcp_if_include", "lo")
    return require("mpirun")


def test_two_mpi_runs_at_once_have_cores_of_their_own(run, mpirun):
    if not 2 <= capacity.usable_cores() == len(capacity.allowed_cores()):
        unavailable("this test needs two cores, and no quota on them")
    wait = "until test -e ../go; do sleep 0.05; done"
    bundle = shell(f"{CORES} > result; {mpirun} -np 1 sh -c '{CORES} > rank; {wait}'")
    everywhere = subprocess.check_output(CORES, shell=True, text=True)
    records = []
    for evaluation in (1, 2):
        records.append(run.start(bundle, evaluation))
        rank, given = (records[-1].folder / name for name in ("rank", "result"))
        until(lambda: rank.exists() and rank.read_text())  # noqa: B023
        # On a busy machine the run may have been let off its core by the time that its rank starts.
        assert rank.read_text() in (given.read_text(), everywhere)
    (run.home / "go").touch()
    cores = {run.finish(record).outputs["g"] for record in records}
    assert len(cores) == 2 and cores <= set(capacity.allowed_cores())


@pytest.mark.parametrize(("ranks", "threads"), [(16, "1"), (2, "8")])
def test_ranks_and_threads_add_up_to_the_runs_cpus(run, mpirun, ranks, threads):
    outcome = run(shell(f"{mpirun} -np {ranks} printenv OMP_NUM_THREADS"), cpus=16)
    assert outcome.log.split() == [threads] * ranks
    assert run(shell("printenv OMP_NUM_THREADS LIMEN_CPUS"), cpus=16).log == "16\n16"


@pytest.mark.slow
def test_the_memory_of_a_runs_whole_tree_is_limited(run):
    hog = f"{sys.executable} -S -c 'import time; x = b\"x\" * 10**8; time.sleep(2)'"
    bundle = shell(f"{hog} & {hog} & {hog} & wait; echo 1 > result")
    over, within = run.start(bundle, 1, memory=2 * 10**8), run.start(bundle, 2, memory=4 * 10**8)
    assert (run.finish(over).cause, run.finish(within).outputs) == ("memory", {"g": 1.0})


def test_on_a_node_that_is_short_of_memory_only_a_run_above_its_share_ends(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    watch = sharing.MemoryWatch(Job(RunKey("study", 1, 0), {}, {}))

    def complaint(used, available):
        monkeypatch.setattr(capacity, "memory", lambda: capacity.Memory(10**11, available))
        size = SimpleNamespace(rss=used)
        process = SimpleNamespace(memory_info=lambda: size, memory_full_info=lambda: size)
        return watch.complaint(SimpleNamespace(members=lambda: [process]))

    assert "ran out of memory" in complaint(9e10, 1e9)
    assert complaint(1e10, 1e9) is None and complaint(8e10, 1e10) is None


def test_a_process_that_may_use_one_core_has_one_slot():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert capacity.usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (
            "0::/job/step",
            {
                "job/step/cpu.max": "max 100000",
                "job/cpu.max": "350000 100000",
                "job/step/memory.max": "max",
                "job/memory.max": "1000",
                "job/memory.current": "900",
                "job/memory.stat": "anon 600\ninactive_file 300",
            },
        ),
        (
            "4:memory:/job\n2:cpu,cpuacct:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "350000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
                "memory/job/memory.limit_in_bytes": "1000",
                "memory/job/memory.usage_in_bytes": "900",
                "memory/job/memory.stat": "total_inactive_file 300",
            },
        ),
    ],
)
def test_a_cgroups_limits_are_honoured(tmp_path, monkeypatch, own, files):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(capacity, "CGROUPS", tmp_path)
    monkeypatch.setattr(capacity, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(capacity, "allowed_cores", lambda: list(range(64)))
    assert (capacity.usable_cores(), capacity.memory()) == (3, (1000, 400))


@pytest.mark.slow
def test_a_large_bundle_is_fetched_once_and_is_never_whole_in_memory(tmp_path):
    size = 40 << 20
    packed = io.BytesIO(Bundle(shell("true").spec, {"mesh": File(os.urandom(size))}).to_bytes())
    job, fetches = Job(RunKey("study", 1, 0), {}, {}), []

    def fetch():
        fetches.append(1)
        return iter(lambda: packed.read(1 << 20), b"")

    tracemalloc.start()
    for _ in range(2):
        Spool(tmp_path).provide(job, fetch)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (tmp_path / "study/files/mesh").stat().st_size == size
    assert len(fetches) == 1 and peak < size / 4
