"""Under a real Slurm: one job for each run, and a Ray cluster within one job."""

import json
import shutil
import subprocess

import pytest

from limen.results.documents import StudyResult
from tests.support.compose import ROOT
from tests.support.programs import require
from tests.support.server import LIMEN, Server, clean_environment
from tests.support.slurm import CPUS, slurm_cluster
from tests.support.studies import Signals, linear, outcome, planned, register_simulators, to_budget
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow

# The first time that it is armed, the coordinator's driver dies before it hears the job's id.
SBATCH = """#!/bin/sh
if [ -e {folder}/full ]; then echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; fi
{sbatch} "$@" || exit
if rm {folder}/armed 2> /dev/null; then kill -9 $PPID; fi
"""


@pytest.fixture
def slurm():
    with slurm_cluster() as started:
        yield started


@pytest.fixture
def server(slurm, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/sbatch").write_text(
        SBATCH.format(folder=tmp_path, sbatch=shutil.which("sbatch"))
    )
    (tmp_path / "bin/sbatch").chmod(0o755)
    environment = slurm.environment | {"LIMEN_SLURM_POLL_SECONDS": "1"}
    environment["PATH"] = f"{tmp_path}/bin:{environment['PATH']}"
    options = ["--executor", "slurm", "--scheduler-option=--comment=mine"]
    options += ["--simulators", register_simulators(tmp_path / "simulators")]
    with Server(tmp_path, *options, environment=environment) as started:
        yield started


def test_no_job_is_repeated_whenever_the_coordinator_dies(slurm, server, tmp_path):
    signals = Signals(tmp_path)
    study = signals.study("gated", design={"initial_points": 6}, stop=to_budget(6))
    (tmp_path / "full").touch()
    study_id = server.client.submit(study).id
    [warning] = server.until(study_id, lambda result: result.warnings).warnings
    assert warning.code == "outage" and "QOSMaxSubmitJobPerUserLimit" in warning.message
    (tmp_path / "full").rename(tmp_path / "armed")
    signals.until_started(CPUS)
    until(
        lambda: all(run.queued_at or run.started_at for run in server.client.evaluations(study_id))
    )
    assert "the driver was ended by signal 9" in server.log
    assert len(slurm.jobs(study_id, "pending")) == 6 - CPUS
    server.kill()
    signals.let_through(signals.words("starts")[0])
    signals.until_started(CPUS + 1)
    server.start()
    signals.let_through()
    server.client.wait(study_id, DEADLINE)
    assert outcome(server.client, study_id) == planned(study)
    runs = server.client.evaluations(study_id)
    assert all(run.started_at for run in runs), "also those that were adopted in the queue"
    workers = {run.worker for run in runs}
    assert slurm.jobs(study_id).keys() == workers and len(signals.words("starts")) == 6


def test_scancel_a_time_limit_and_cancelling_the_study(slurm, server, tmp_path):
    signals, client = Signals(tmp_path), server.client
    execution = {"timeout": 600, "retries": 0, "cpus": CPUS, "memory": "1 GiB"}
    study = client.submit(signals.study("gated", execution=execution, stop=to_budget(3))).id

    def running_job(starts):
        signals.until_started(starts)
        [job] = until(lambda: slurm.jobs(study, "running"))
        return job, until(lambda: [r.id for r in client.evaluations(study) if r.worker == job])[0]

    job, cancelled = running_job(1)
    assert slurm("squeue", "-hj", job, "--format=%c %m %l %k") == f"{CPUS} 1174M 12:00 mine"
    slurm("scancel", job)
    job, overrun = running_job(2)
    # Slurm counts whole minutes, and looks every half minute.
    slurm("scontrol", "update", f"JobId={job}", "EndTime=now+1")
    error = until(lambda: client.evaluations(study)[overrun - 1].error)
    assert error == f"Slurm ended job {job} at its time limit"
    again = client.evaluations(study)[cancelled - 1]
    assert (again.attempts, again.error, again.worker) == (0, None, "4")
    running_job(3)
    client.cancel(study)
    until(lambda: not slurm.jobs(study, "pending,running,completing"), "the jobs to end")

    late = signals.study("gated", execution={"timeout": 1, "retries": 0}, stop=to_budget(1))
    assert "time limit of 1 s" in server.finish(late).error


def test_an_optimisation_outlives_its_coordinator(slurm, server, tmp_path):
    """With x1 about `shift`, the index of g = 3 − x1 is 2 at a shift of 1."""
    signals = Signals(tmp_path)
    sizing = {"design_variables": {"shift": {"lower": -2, "upper": 2}}, "minimize": "3 - shift"}
    study = signals.study("gated", target={"reliability_index": 2}, **sizing)
    study["inputs"]["x1"] = {"distribution": "normal", "mean": "shift", "std": 1}
    study_id = server.client.submit(study).id
    signals.until_started(CPUS)
    server.kill()
    signals.let_through()
    server.start()
    result = server.client.wait(study_id, 3 * DEADLINE)
    assert (result.stop_reason, result.verdict) == ("converged", "met")
    # The default tolerance of 5% in Pf is 0.02 in the index.
    assert result.optimum.design["shift"] == pytest.approx(1, abs=0.03)
    assert len(signals.words("starts")) == result.evaluations.succeeded


@pytest.mark.timeout(900)
def test_the_calculix_example_converges_with_one_job_a_run(slurm, tmp_path):
    require("ccx")
    command = [*LIMEN, "run", ROOT / "examples/calculix/study.yaml", "--executor=slurm", "--json"]
    environment = clean_environment(**slurm.environment)
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
    result = StudyResult.model_validate_json(printed)
    assert (result.stop_reason, result.evaluations.failed) == ("converged", 0)
    assert result.estimate.probability == pytest.approx(1.86e-3, rel=0.15)
    # Slurm forgets a job five minutes after its end, but goes on counting.
    assert max(map(int, slurm.jobs(result.id))) == result.evaluations.succeeded


@pytest.mark.timeout(900)
def test_the_batch_script_runs_a_study_with_mpi_and_requeues_itself(slurm, tmp_path):
    mpirun = f"{require('mpirun')} --allow-run-as-root -np 2"
    script = f"echo >> {tmp_path}/starts; until test -e {tmp_path}/go; do sleep 0.1; done; "
    script += f"{mpirun} awk 'BEGIN {{ print 3 - ({{{{ x1 }}}}) + 0 * ({{{{ x2 }}}}) }}'"
    outputs = {"g": {"reduce": "last"}}
    study = linear(stop=to_budget(4), design={"initial_points": 4}, execution={"cpus": 2})
    study["simulator"] = {"kind": "command", "command": ["sh", "-c", script], "outputs": outputs}
    (tmp_path / "study.json").write_text(json.dumps(study))
    sizes = ["--nodes=1", f"--cpus-per-task={CPUS}", "--parsable"]
    job = slurm("sbatch", *sizes, ROOT / "deploy/slurm.sh", "study.json", cwd=tmp_path)
    try:
        until((tmp_path / "starts").exists, "the first run", seconds=2 * DEADLINE)
        slurm("scancel", "--batch", "--signal=USR1", job)
        until(lambda: job in slurm.jobs("limen", "pending"), "the job to requeue itself")
        (tmp_path / "go").touch()
        # A job that is requeued waits two minutes.
        slurm("scontrol", "update", f"JobId={job}", "StartTime=now")
        until(lambda: job in slurm.jobs("limen", "completed"), "its end", seconds=2 * DEADLINE)
    finally:
        print((tmp_path / f"slurm-{job}.out").read_text())
    result = StudyResult.model_validate_json((tmp_path / f"limen-{job}.json").read_text())
    assert (result.state, result.evaluations.succeeded) == ("finished", 4)
    assert (tmp_path / f"slurm-{job}.out").read_text().count(f"study {result.id}") == 2
