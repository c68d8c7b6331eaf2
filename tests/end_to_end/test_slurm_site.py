"""A real Slurm of three nodes, with the limits and faults of a large site."""

import json
import subprocess
import time

import pytest

from limen.results.documents import StudyResult
from tests.support.compose import ROOT
from tests.support.lockless import without_locks
from tests.support.server import LIMEN, Server, clean_environment
from tests.support.slurm import CPUS, slurm_cluster
from tests.support.studies import Signals, linear, outcome, planned, register_simulators, to_budget
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow

RANK = "sh -c 'echo rank on $SLURMD_NODENAME with $OMP_NUM_THREADS'"


@pytest.fixture
def slurm():
    with slurm_cluster(nodes=3) as started:
        yield started


def shell(script):
    return {"kind": "command", "command": ["sh", "-c", script], "outputs": {"g": {}}}


@pytest.mark.timeout(900)
def test_a_job_for_each_run(slurm, tmp_path):
    """No node has locks, and the user's shell has defaults that would spoil every job."""
    simulators = register_simulators(tmp_path / "simulators")
    for name, options in (("one-node", ""), ("two-nodes", "-N2 -n 4")):
        script = f"srun {options} {RANK} >&2; echo 1"
        (simulators / f"{name}.yaml").write_text(json.dumps(shell(script)))
    environment = slurm.environment | {
        "LIMEN_SLURM_POLL_SECONDS": "1",
        "PYTHONPATH": without_locks(tmp_path),
        "SBATCH_EXPORT": "NONE",
        "SBATCH_WAIT": "1",
        "SBATCH_ARRAY_INX": "1-3",
    }
    options = ["--executor=slurm", "--simulators", simulators]
    options += [f"--scheduler-option={each}" for each in ("-pshort", "--mem-per-cpu=500M")]
    with Server(tmp_path, *options, environment=environment) as server:
        srun_gets_its_ranks_in_a_job_as_long_as_the_partition_allows(server)
        the_study_says_why_its_jobs_wait(slurm, server)
        the_time_of_a_suspended_job_does_not_count(slurm, server)
        a_study_outlives_a_node(slurm, server)


def srun_gets_its_ranks_in_a_job_as_long_as_the_partition_allows(server):
    def ranks(simulator, cpus):
        execution = {"cpus": cpus, "timeout": 14400, "memory": "1 GB"}
        result = server.finish(linear(simulator, execution=execution, stop=to_budget(1)))
        [run] = server.client.evaluations(result.id)
        return [line.split()[2::2] for line in run.log.splitlines() if line.startswith("rank")]

    first, second = ranks("one-node", 2)
    assert first == second and first[1] == "1"
    spread = ranks("two-nodes", 4)
    assert len(spread) == 4 and len({node for node, _ in spread}) == 2


def the_study_says_why_its_jobs_wait(slurm, server):
    def until_warned(code, words):
        def says_so(result):
            return any(each.code == code and words in each.message for each in result.warnings)

        server.until(study, says_so)

    too_long = linear("sleepy", execution={"timeout": 14460}, stop=to_budget(1))
    study = server.client.submit(too_long).id
    until_warned("outage", "lower execution.timeout")
    slurm("scontrol", "update", "PartitionName=short", "MaxTime=5:00:00", "State=DOWN")
    until_warned("unschedulable", "(PartitionDown)")
    slurm("scontrol", "update", "PartitionName=short", "MaxTime=4:00:00", "State=UP")
    until_warned("unschedulable", "(PartitionTimeLimit): lower execution.timeout")
    [job] = slurm.jobs(study)
    slurm("scontrol", "uhold", job)
    slurm("scontrol", "update", f"JobId={job}", "Partition=main", "StartTime=now+1hour")
    until_warned("unschedulable", "scontrol release")
    slurm("scontrol", "release", job)
    until_warned("waiting-in-queue", "BeginTime")
    server.client.cancel(study)
    until(lambda: job in slurm.jobs(study, "cancelled"), "the job to be cancelled")


def the_time_of_a_suspended_job_does_not_count(slurm, server):
    signals, limit = Signals(server.folder), 12
    study = signals.study("gated", execution={"timeout": limit, "retries": 0}, stop=to_budget(1))
    study_id = server.client.submit(study).id
    signals.until_started(1)
    [job] = slurm.jobs(study_id)
    slurm("scontrol", "suspend", job)
    time.sleep(limit + 1)
    assert job in slurm.jobs(study_id, "suspended")
    slurm("scontrol", "resume", job)
    time.sleep(1)
    signals.let_through()
    assert server.client.wait(study_id, DEADLINE).evaluations.succeeded == 1


def a_study_outlives_a_node(slurm, server):
    signals, runs = Signals(server.folder), 3 * CPUS
    study = signals.study("gated", design={"initial_points": runs}, stop=to_budget(runs))
    study_id = server.client.submit(study).id
    signals.until_started(runs)
    slurm.lose("node2")
    signals.let_through()
    assert server.client.wait(study_id, DEADLINE).evaluations.failed == 0
    assert outcome(server.client, study_id) == planned(study)
    assert len(signals.words("starts")) == runs + CPUS


@pytest.mark.timeout(900)
def test_the_batch_script_outlives_a_node_and_keeps_within_its_memory(slurm, tmp_path):
    """Each node has two slots, and the memory for one run."""
    script = f"hostname >> {tmp_path}/starts; until test -e {tmp_path}/go; do sleep 0.1; done; "
    script += f"srun {RANK} >> {tmp_path}/ranks-$(hostname); "
    script += "awk 'BEGIN { print 3 - ({{ x1 }}) + 0 * ({{ x2 }}) }'"
    study = linear(stop=to_budget(4), design={"initial_points": 4}, execution={"memory": "3 GB"})
    (tmp_path / "study.json").write_text(json.dumps(study | {"simulator": shell(script)}))
    starts = tmp_path / "starts"
    starts.touch()
    slurm.environment["LIMEN_NODE_PATIENCE_SECONDS"] = "1"
    sizes = ["--nodes=3", f"--cpus-per-task={CPUS}", "--mem=4G", "--parsable"]
    job = slurm("sbatch", *sizes, ROOT / "deploy/slurm.sh", "study.json", cwd=tmp_path)
    try:
        until(lambda: len(set(starts.read_text().split())) == 3, "each node", 3 * DEADLINE)
        assert sorted(starts.read_text().split()) == ["node1", "node2", "node3"]
        slurm.lose("node3")
        (tmp_path / "go").touch()
        until(lambda: not slurm.jobs("limen", "running"), "its end", seconds=2 * DEADLINE)
    finally:
        print((tmp_path / f"slurm-{job}.out").read_text())
    result = StudyResult.model_validate_json((tmp_path / f"limen-{job}.json").read_text())
    assert (result.state, result.evaluations.succeeded) == ("finished", 4)
    ranks = {path.name[6:]: path.read_text().split()[2::5] for path in tmp_path.glob("ranks-*")}
    assert sum(map(len, ranks.values())) == 4
    assert all(set(nodes) == {own} for own, nodes in ranks.items())


@pytest.mark.timeout(900)
def test_the_doctor_names_each_fault(tmp_path):
    def doctor(*options, data="shared"):
        command = [*LIMEN, "doctor", "--executor=slurm", f"--data-dir={data}", *options]
        environment = clean_environment(**slurm.environment, LIMEN_SLURM_POLL_SECONDS="1")
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        print(done.stdout.decode(), done.stderr.decode())
        lines = [line.split(maxsplit=2) for line in done.stdout.decode().splitlines()]
        return done.returncode, {line[1]: line[2] for line in lines if line[0] != "ok"}

    def on_nodes(variable):
        return f"--scheduler-option=--export=ALL,{variable}"

    (tmp_path / "private").mkdir()
    too_long = linear(execution={"timeout": 20000}) | {"simulator": shell("true")}
    (tmp_path / "long.json").write_text(json.dumps(too_long))
    skewed = "import resource, time\nnow = time.time\ntime.time = lambda: now() - 3600\n"
    site = without_locks(tmp_path, more=f"{skewed}resource.setrlimit(0, (600, 600))")
    with slurm_cluster(hidden=tmp_path / "private") as slurm:
        assert doctor("long.json") == (0, {})
        assert not (tmp_path / "shared").exists()

        status, faults = doctor(on_nodes(f"PYTHONPATH={site}"), "--solver=no-such-solver")
        assert status == 1 and faults.keys() == {"locks", "solver", "limits", "clock"}
        assert "no-such-solver" in faults["solver"] and "60 minutes behind" in faults["clock"]
        assert "600 s of processor time" in faults["limits"]

        assert "does not see the data directory" in doctor(data="private/data")[1]["run"]
        (tmp_path / "site/limen_workers.py").write_text("raise ImportError('a broken copy')")
        assert "cannot run Limen's Python" in doctor(on_nodes(f"PYTHONPATH={site}"))[1]["run"]
