"""Whole studies on a real coordinator, with real Ray."""

import os
from itertools import combinations
from pathlib import Path

import psutil
import pytest

from limen import ServerError
from tests.support.server import SHARED_WORKERS as SLOTS
from tests.support.server import alive
from tests.support.studies import LINEAR_PF, Signals, linear, outcome, planned, to_budget
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow


@pytest.fixture
def client(server):
    return server.client


@pytest.fixture
def signals(server):
    signals = Signals(server.folder)
    yield signals
    signals.let_through()


def states(client, study_id):
    return sorted(run.state for run in client.evaluations(study_id))


def hanging_processes(signals, runs):
    until(lambda: len(signals.words("pids")) >= 2 * runs, "the runs to hang")
    pids = set(map(int, signals.words("pids")))
    return [process for process in psutil.process_iter() if process.pid in pids]


def test_a_study_gives_just_what_the_planner_alone_gives(server, client):
    result = server.finish(linear())
    assert (result.state, result.stop_reason) == ("finished", "converged")
    assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)
    assert outcome(client, result.id) == planned(linear())
    assert all(run.margin == 3 - run.inputs["x1"] for run in client.evaluations(result.id))


def test_a_rounds_runs_overlap_in_time_in_separate_processes(server, client, signals):
    study = client.submit(signals.study("gated", stop=to_budget(SLOTS))).id
    signals.until_started(SLOTS)
    server.until(study, lambda result: result.evaluations.running == SLOTS)
    until(lambda: client.cluster().free_slots == 0, "the slots to fill")
    signals.let_through()
    client.wait(study, DEADLINE)
    for one, other in combinations(client.evaluations(study), 2):
        assert one.worker != other.worker
        assert max(one.started_at, other.started_at) < min(one.finished_at, other.finished_at)


def test_a_retry_that_cures_a_fault_leaves_no_mark(server, client, signals):
    study = signals.study("flaky")
    result = server.finish(study)
    assert (result.evaluations.failed, result.warnings) == (0, [])
    assert outcome(client, result.id) == planned(study)
    marks = {
        (run.attempts, run.error, run.log, run.folder) for run in client.evaluations(result.id)
    }
    assert marks == {(2, None, "", None)}
    home = server.data_dir / "runs" / result.id
    until(lambda: [path.name for path in home.iterdir()] == ["files"], "the folders to go")


def test_failed_runs_are_stored_with_their_reason_and_the_study_goes_on(server, client):
    result = server.finish(
        linear("broken", {"above": 3}, execution={"retries": 2}, stop=to_budget(16))
    )
    failed = [run for run in client.evaluations(result.id) if run.inputs["x2"] > 3]
    assert (result.state, result.evaluations.failed) == ("finished", len(failed)) and failed
    for run in failed:
        assert (run.state, run.outputs, run.margin, run.attempts) == ("failed", None, None, 3)
        assert "the mesh is inverted" in run.error and "meshing" in run.log
        assert (Path(run.folder) / "mesh.txt").exists()
    client.delete(result.id)
    assert not Path(failed[0].folder).exists()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_when_every_run_fails_the_study_does_within_its_first_round(server, asynchronous):
    design = {"initial_points": 8, "asynchronous": asynchronous}
    result = server.finish(linear("broken", design=design, execution={"retries": 0}))
    assert (result.state, result.evaluations.failed, result.estimate) == ("failed", 8, None)
    assert "the mesh is inverted" in result.error


def test_a_programs_exit_status_and_signals_work_under_ray(server):
    result = server.finish(linear("exits", stop=to_budget(1), execution={"retries": 0}))
    assert "exit status 7" in result.error


def test_a_wrong_output_name_fails_the_study_naming_those_that_exist(server):
    study = linear("sleepy", {"seconds": 0}, failure="stress > 1", design={"initial_points": 4})
    result = server.finish(study)
    assert (result.state, result.evaluations.succeeded) == ("failed", 4)
    assert "stress" in result.error and "started" in result.error


def test_a_pause_keeps_the_runs_in_flight_and_changes_no_result(server, client, signals):
    definition = signals.study("gated")
    study = client.submit(definition).id
    server.until(study, lambda result: result.evaluations.running == SLOTS)
    assert client.pause(study).state == "paused"
    until(lambda: f"study={study} paused, with" in server.log, "the driver to see the pause")
    signals.let_through()
    server.until(study, lambda result: result.evaluations.succeeded == SLOTS)
    server.finish(linear(stop=to_budget(2)))
    assert len(signals.words("starts")) == SLOTS
    client.resume(study)
    client.wait(study, DEADLINE)
    assert outcome(client, study) == planned(definition)
    assert len(set(signals.words("starts"))) == len(signals.words("starts"))


def test_a_finished_study_goes_on_to_a_new_stop_as_if_it_had_never_ended(server, client):
    study = server.finish(linear(stop=to_budget(16))).id
    client.resume(study, {"max_evaluations": 22})
    result = client.wait(study, DEADLINE)
    assert (result.stop_reason, result.evaluations.succeeded) == ("budget", 22)
    assert outcome(client, study)[0] == planned(linear(stop=to_budget(22)))[0]


@pytest.mark.parametrize("verb", ["cancel", "delete"])
def test_ending_a_study_ends_its_process_trees(server, client, signals, verb):
    study = client.submit(signals.study("hanging", stop=to_budget(2))).id
    processes = hanging_processes(signals, 2)
    getattr(client, verb)(study)
    until(lambda: not any(map(alive, processes)), "the processes to end")
    if verb == "cancel":
        assert (client.get(study).state, states(client, study)) == ("cancelled", ["cancelled"] * 2)
        with pytest.raises(ServerError, match="cannot be resumed"):
            client.resume(study)


def test_a_killed_supervisor_leaves_no_process_and_fails_no_run(server, client, signals):
    study = client.submit(signals.study("hanging", stop=to_budget(1), execution={"retries": 0})).id
    processes = hanging_processes(signals, 1)
    worker = int(until(lambda: client.evaluations(study)[0].worker))
    next(process for process in server.processes("") if process.pid == worker).kill()
    until(lambda: not any(map(alive, processes)), "the processes to end")
    hanging_processes(signals, 2)
    [run] = client.evaluations(study)
    client.cancel(study)
    assert (run.attempts, run.error) == (0, None)


def test_the_time_limit_counts_from_the_start_of_a_run_not_of_its_wait(server):
    execution = {"timeout": 3, "retries": 0, "cpus": SLOTS}
    result = server.finish(
        linear("sleepy", {"seconds": 0.7}, execution=execution, stop=to_budget(6))
    )
    assert (result.evaluations.succeeded, result.evaluations.failed) == (6, 0)


def test_a_built_in_simulator_has_a_time_limit_too(server):
    inputs = {"length": {"distribution": "normal", "mean": 5, "std": 0.01}, "height": 0.1}
    inputs |= {"density": 7.77e-4, "modulus": 3e7, "poisson": 0.3, "load": 200}
    result = server.finish(
        {
            "inputs": inputs,
            "simulator": {"kind": "clamped-beam", "duration": 1},
            "failure": "deflection > 0.23",
            "execution": {"timeout": 0.2, "retries": 0},
            "stop": to_budget(1),
        }
    )
    assert result.state == "failed" and "time limit of 0.2 s" in result.error


def test_out_of_time_a_study_uses_what_is_in_and_can_go_on(server, client, signals):
    study = client.submit(signals.study("gated", stop={"tolerance": 0, "max_evaluations": 12})).id
    for count in range(1, 9):
        signals.let_through(signals.until_started(count)[count - 1])
    server.until(study, lambda result: result.evaluations.succeeded == 8)
    client.resume(study, {"max_seconds": 0.001})
    result = client.wait(study, DEADLINE)
    assert (result.stop_reason, result.rounds) == ("time", 1) and result.estimate
    assert result.warnings[-1].code == "out-of-time"
    assert states(client, study) == ["pending"] * 4 + ["succeeded"] * 8
    signals.let_through()
    client.resume(study, {"max_seconds": None})
    assert client.wait(study, DEADLINE).evaluations.succeeded == 12


def test_an_asynchronous_study_does_not_wait_for_a_slow_run(server, client, signals):
    study = client.submit(
        signals.study("gated", design={"asynchronous": True}, stop=to_budget(24))
    ).id
    for count in range(2, 25):
        signals.let_through(signals.until_started(count)[count - 1])
    result = server.until(study, lambda now: now.evaluations.succeeded == 23 and now.rounds > 1)
    assert (result.state, result.evaluations.running) == ("running", 1)
    signals.let_through()
    result = client.wait(study, DEADLINE)
    assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)
    told = [number for item in client.rounds(study) for number in item.evaluation_ids]
    assert sorted(told) == list(range(1, 25)) and len(set(signals.words("starts"))) == 24


def test_a_large_study_does_not_starve_a_small_one(server, client):
    large = client.submit(
        linear("sleepy", design={"initial_points": 2000}, stop=to_budget(2000))
    ).id
    server.until(large, lambda result: result.evaluations.running > 0)
    assert server.finish(linear()).stop_reason == "converged"
    assert client.cancel(large).rounds == 0


def test_twenty_studies_at_once_each_get_their_own_seeded_result(server, client):
    studies = [linear(seed=seed, stop=to_budget(12)) for seed in range(20)]
    ids = [client.submit(study).id for study in studies]
    assert {client.wait(study, DEADLINE).state for study in ids} == {"finished"}
    assert [outcome(client, study) for study in ids[::7]] == [planned(s) for s in studies[::7]]


def test_a_study_that_fits_no_node_says_what_is_missing(server, client):
    study = client.submit(linear(execution={"resources": {"abaqus": 1}})).id
    [warning] = server.until(study, lambda result: result.warnings).warnings
    assert warning.code == "unschedulable" and "1 abaqus" in warning.message
    assert server.finish(linear(stop=to_budget(2))).state == "finished"
    assert client.cancel(study).warnings == []


def test_a_fault_of_the_node_holds_a_study_up_and_fails_no_run(server, client, signals):
    client.submit(signals.study("gated", stop=to_budget(1), execution={"cpus": SLOTS}))
    signals.until_started(1)
    study = client.submit(linear("nosy", stop=to_budget(2), execution={"retries": 0})).id
    in_the_way = server.data_dir / "runs" / study
    in_the_way.touch()
    signals.let_through()
    [warning] = server.until(study, lambda result: result.warnings).warnings
    assert warning.code == "node-fault" and "cannot make a run's folder" in warning.message
    in_the_way.unlink()
    result = client.wait(study, DEADLINE)
    assert result.evaluations.succeeded == 2 and warning not in result.warnings


def test_simulators_get_the_real_home_and_no_token(server, client):
    [run] = client.evaluations(server.finish(linear("nosy", stop=to_budget(1))).id)
    found = dict(line.split("=") for line in run.log.splitlines())
    assert found.keys() == {"HOME", "LIMEN_CPUS", "LIMEN_RUN_FOLDER"}
    assert found["HOME"] == os.environ["HOME"]
    assert server.token not in server.log


def test_earlier_runs_replace_the_initial_design(server, client):
    points, _ = planned(linear(stop=to_budget(12)))
    result = server.finish(
        linear(observations=[point | {"g": 3 - point["x1"]} for point in points])
    )
    assert result.stop_reason == "converged" and client.rounds(result.id)[0].evaluations == 4


def test_a_verification_survives_a_pause_and_stays_out_of_the_budget(server, client, signals):
    signals.let_through()
    before = server.finish(signals.study("gated"))
    (signals.folder / "open").unlink()
    assert client.verify(before.id, 20).verification is None
    signals.until_started(before.evaluations.succeeded + SLOTS)
    client.pause(before.id)
    signals.let_through()
    client.resume(before.id)
    after = client.wait(before.id, DEADLINE)
    assert (after.estimate, after.evaluations) == (before.estimate, before.evaluations)
    assert (after.verification.evaluations, after.verification.agrees) == (20, True)
    client.verify(before.id, 10)
    assert client.wait(before.id, DEADLINE).verification.evaluations == 30
    runs = [run for run in client.evaluations(before.id) if run.purpose == "verification"]
    assert len({run.inputs["x1"] for run in runs}) == 30
