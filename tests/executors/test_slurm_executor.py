"""The Slurm executor on a simulated clock, with stand-ins for Slurm's commands."""

import asyncio
import itertools
import selectors
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest

from limen.executors import slurm, slurm_commands, slurm_queue
from limen.executors.protocol import Order
from limen.executors.slurm_options import SchedulerOptions
from limen.study import Execution
from limen_workers.messages import GivenUpError, Job, Outcome, RunKey, RunLostError, Started
from limen_workers.ranks import launch_of
from limen_workers.spool import Record
from tests.support.node import shell

PACKED = shell("true").to_bytes()


class SimulatedLoop(asyncio.SelectorEventLoop):
    """Its clock jumps to whatever it would wait for."""

    def __init__(self):
        self.now = 0.0
        selector = selectors.SelectSelector()
        selector.select = self._skip
        super().__init__(selector)

    def time(self):
        return self.now

    def _skip(self, seconds):
        assert seconds is not None, "everything waits for ever"
        self.now += seconds + 1e-6
        return []


class Clusters:
    """`jobs` has [state, reason, name] by cluster and number. New ones get the state `fate`."""

    def __init__(self, loop):
        self.jobs, self.records, self.submitted_at = {}, [], []
        self.fate, self._loop = "PENDING", loop

    def __call__(self, program, *words):
        given = dict(word[2:].split("=", 1) for word in words if "=" in word)
        cluster = given.get("clusters", "")
        if program == "sbatch":
            self.submitted_at.append(self._loop.time())
            self.records.append(Record.at(Path(given["chdir"])))
            number = str(122 + len(self.records))
            self.jobs[cluster, number] = [self.fate, "Priority", given["job-name"]]
            return f"a site's note\n{number}{';' if cluster else ''}{cluster}\n"
        if program == "scancel":
            for number in filter(str.isdigit, words):
                self.jobs[cluster, number][0] = "CANCELLED"
        rows = ["|".join([n, *job]) for (at, n), job in self.jobs.items() if at == cluster]
        return "\n".join([f"CLUSTER: {cluster}"] * bool(cluster) + ["JOBID|STATE|A|B", *rows])


@pytest.fixture
def loop():
    with closing(SimulatedLoop()) as opened:
        yield opened


@pytest.fixture
def clusters(loop, monkeypatch):
    async def at_once(call, *arguments):
        return call(*arguments)

    for module in (slurm, slurm_queue):
        monkeypatch.setattr(module, "in_thread", at_once)
    for name in ("SLURM_CLUSTERS", "SBATCH_CLUSTERS", "LIMEN_SLURM_POLL_SECONDS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(slurm_commands, "_call", stand_in := Clusters(loop))
    return stand_in


def order(evaluation=1, launch=0):
    return Order(Job(RunKey("s", evaluation, launch), {}, {}), Execution(), lambda: PACKED)


def begin(record):
    record.note_start(Started("node", "1", datetime.now(UTC)))
    record.folder.mkdir()


async def outcome_of(attempt):
    while not isinstance(event := await attempt.poll(), Outcome):
        pass
    return event


async def insist(executor, evaluation):
    """As the driver does, but with no pause of its own."""
    for launch in itertools.count():
        with suppress(RunLostError):
            return await outcome_of(executor.submit(order(evaluation, launch)))
    return None


async def abandon(*tasks):
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


@pytest.mark.parametrize("fate", ["FAILED", "CANCELLED", "COMPLETED"])
def test_jobs_that_all_fail_before_their_runs_are_few_and_then_stop(loop, clusters, tmp_path, fate):
    async def scenario():
        executor = slurm.SlurmExecutor(tmp_path, None, [])
        points = [insist(executor, evaluation) for evaluation in range(1, 101)]
        return await asyncio.gather(*points, return_exceptions=True)

    clusters.fate = fate
    errors = loop.run_until_complete(scenario())
    assert sum(at < 3600 for at in clusters.submitted_at) == 17
    assert len(clusters.submitted_at) == 18 and loop.time() < 2 * 3600
    assert all(isinstance(e, GivenUpError) and f"began ({fate})" in str(e) for e in errors)


def test_one_run_that_starts_lets_all_go_and_no_fault_stops_it(loop, clusters, tmp_path):
    async def scenario():
        executor = slurm.SlurmExecutor(tmp_path, None, [])
        points = [asyncio.create_task(insist(executor, n)) for n in range(1, 21)]
        await asyncio.sleep(60)
        assert len(clusters.jobs) == 12 and "(Priority)" in executor.obstacle("s").message
        begin(clusters.records[0])
        await asyncio.sleep(10)
        assert len(clusters.jobs) == 20
        clusters.fate = "FAILED"
        for job in list(clusters.jobs.values())[1:]:
            job[0] = "FAILED"
        await asyncio.sleep(3 * 3600)
        assert executor.obstacle("s").code == "node-fault" and not any(p.done() for p in points)
        assert len(clusters.jobs) < 20 + 19 + 10
        await abandon(*points)

    loop.run_until_complete(scenario())


@pytest.mark.parametrize("how", ["--clusters=other", "SLURM_CLUSTERS", "SBATCH_CLUSTERS"])
def test_a_job_is_followed_and_cancelled_on_its_own_cluster(
    loop, clusters, tmp_path, monkeypatch, how
):
    async def scenario():
        options = [how] if how.startswith("-") else []
        if not options:
            monkeypatch.setenv(how, "other")
        executor = slurm.SlurmExecutor(tmp_path, None, options)
        point = asyncio.create_task(insist(executor, 1))
        await asyncio.sleep(600)
        await abandon(point)
        await slurm.SlurmExecutor(tmp_path, None, []).cancel({order().job.key: None})

    clusters.jobs["", "123"] = ["RUNNING", "None", "a thesis"]
    loop.run_until_complete(scenario())
    states = {at: job[0] for at, job in clusters.jobs.items()}
    assert states == {("", "123"): "RUNNING", ("other", "123"): "CANCELLED"}


def test_a_job_that_has_taken_an_old_id_is_neither_awaited_nor_cancelled(loop, clusters, tmp_path):
    async def scenario():
        executor = slurm.SlurmExecutor(tmp_path, None, [])
        attempt = executor.submit(order())
        await attempt.poll()
        clusters.jobs["", "123"] = ["RUNNING", "None", "a thesis"]
        with pytest.raises(RunLostError, match="FORGOTTEN"):
            await attempt.poll()
        await executor.cancel({order().job.key: None})

    loop.run_until_complete(scenario())
    assert clusters.jobs["", "123"][0] == "RUNNING"


def test_a_job_over_a_limit_is_reported_within_one_poll(loop, clusters, tmp_path):
    async def scenario():
        executor = slurm.SlurmExecutor(tmp_path, None, [])
        point = asyncio.create_task(insist(executor, 1))
        await asyncio.sleep(1)
        clusters.jobs["", "123"][1] = "QOSMaxWallDurationPerJobLimit"
        await asyncio.sleep(30)
        warning = executor.obstacle("s")
        await abandon(point)
        return warning

    warning = loop.run_until_complete(scenario())
    assert warning.code == "unschedulable" and "lower execution.timeout" in warning.message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("*** JOB 123 ON n1 CANCELLED AT 2026-01-01T00:00:00 DUE TO TIME LIMIT ***", "time-limit"),
        ("Detected 1 oom-kill event(s) in StepId=123.batch.", "memory"),
        ("Detected 1 oom_kill event in StepId=123.batch.", "memory"),
    ],
)
def test_a_forgotten_job_fails_with_the_cause_in_its_log(loop, clusters, tmp_path, words, cause):
    async def scenario():
        attempt = slurm.SlurmExecutor(tmp_path, None, []).submit(order())
        await attempt.poll()
        begin(record := clusters.records[0])
        (record.path / slurm_commands.LOG).write_text(f"slurmstepd: error: {words}\n")
        clusters.jobs.clear()
        return await outcome_of(attempt)

    assert loop.run_until_complete(scenario()).cause == cause


@pytest.mark.parametrize(
    ("command", "options", "layout"),
    [
        ("solver -n 4", "", (1, 1, 8)),
        ("mpirun -np 8 solver", "", (1, 1, 8)),
        ("srun solver", "", (1, 8, 1)),
        ("srun --mpi=pmix -n2 solver -n 7", "", (1, 2, 4)),
        ("srun -N 2 --ntasks-per-node=2 solver", "", (2, 4, 2)),
        ("mpirun solver", "-N 2", (2, 8, 1)),
        ("solver", "--nodes=2 --ntasks-per-node 4", (2, 8, 1)),
    ],
)
def test_a_job_has_a_task_for_each_rank_that_slurm_must_place(tmp_path, command, options, layout):
    launch = launch_of(Job(RunKey("s", 1, 0), {"command": command.split()}, {}), tmp_path)
    asked = SchedulerOptions(options.split()).for_run(Execution(cpus=8), None, launch)
    assert tuple(int(option.partition("=")[2]) for option in asked[:3]) == layout
