"""Whatever dies or fills up, no stored result is lost and no seeded result changes."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.disks import on_small_disk
from tests.support.faults import Ordeal
from tests.support.node import survivors
from tests.support.postgres import Postgres
from tests.support.programs import require, unavailable
from tests.support.server import LIMEN, Server
from tests.support.studies import Signals, outcome, planned, register_simulators, to_budget
from tests.support.waiting import DEADLINE, until

pytestmark = pytest.mark.slow


@pytest.fixture
def options(tmp_path):
    return "--workers", 2, "--simulators", register_simulators(tmp_path / "simulators")


def test_killing_each_part_harms_no_study(tmp_path, options):
    with Server(tmp_path, *options) as server:
        ordeal = Ordeal(server, at_once=2, budget=16)
        for part in ("worker", "launcher", "supervisor", "planner", "head", "coordinator"):
            ordeal.strike(part)
        ordeal.strike("driver", under_way=False)
        counts = ordeal.audit()
    harms = (
        "lost_or_changed",
        "started_twice",
        "run_again",
        "failed",
        "differing",
        "processes_left",
    )
    assert {harm: counts[harm] for harm in harms} == dict.fromkeys(harms, 0)


@pytest.mark.parametrize("executor", ["ray", "local"])
def test_runs_outlive_their_coordinator_and_are_adopted_or_collected(tmp_path, options, executor):
    signals = Signals(tmp_path)
    study = signals.study("gated", stop=to_budget(16))
    with Server(tmp_path, *options, "--executor", executor) as server:
        study_id = server.client.submit(study).id
        ended, going = signals.until_started(2)
        server.stop()
        signals.let_through(ended)
        server.start()
        server.until(study_id, lambda r: (r.evaluations.succeeded, r.evaluations.running) == (1, 2))
        assert len(signals.until_started(3)) == 3, "the adopted run holds its slot"
        server.kill()
        signals.let_through(going)
        server.start()
        signals.let_through()
        server.client.wait(study_id, DEADLINE)
        assert outcome(server.client, study_id) == planned(study)
    assert len(signals.words("starts")) == 16


def test_two_studies_with_large_files_both_run_and_no_worker_holds_them(tmp_path):
    size, folder = 200 << 20, register_simulators(tmp_path / "simulators")
    (folder / "mesh").write_bytes(os.urandom(size))
    spec = {"kind": "python", "function": "moody_simulators.py:gated", "files": ["mesh"]}
    (folder / "heavy.yaml").write_text(json.dumps(spec))
    gates = Signals(tmp_path), Signals(tmp_path)
    with Server(tmp_path, "--workers", 4, "--simulators", folder) as server:
        for gate in gates:
            server.client.submit(gate.study("heavy", stop=to_budget(2)))
        until(lambda: all(len(g.words("starts")) == 2 for g in gates), "all runs", DEADLINE)
        held = [worker.memory_info().rss for worker in server.processes("ray::run_simulator")]
    assert len(held) == 4 and max(held) < size


def test_a_study_that_is_cancelled_with_no_coordinator_ends_its_runs(tmp_path, options):
    signals = Signals(tmp_path)
    with Server(tmp_path, *options, "--executor", "local") as server:
        study_id = server.client.submit(signals.study("hanging", stop=to_budget(1))).id
        pids = [int(pid) for pid in until(lambda: signals.words("pids"))]
        server.stop()
        assert len(survivors(pids)) == 2
        subprocess.run([*LIMEN, "cancel", study_id, "--data-dir", server.data_dir], check=True)
        until(lambda: not survivors(pids), "the run to end")


def test_a_second_host_may_not_open_the_same_sqlite(tmp_path):
    rename = [require("unshare"), "--map-root-user", "--uts", "sh", "-c"]
    rename += ['hostname elsewhere && exec "$@"', "rename"]
    if subprocess.run([*rename, "true"], capture_output=True).returncode:
        unavailable("this test needs the right to make a namespace")
    with Server(tmp_path, "--executor", "local", prefix=rename) as server:
        command = [*LIMEN, "list", "--data-dir", server.data_dir]
        refused = subprocess.run(command, capture_output=True, text=True)
        server.kill()
    assert refused.returncode == 2 and "is in use on elsewhere" in refused.stderr
    subprocess.run(command, check=True)


def test_two_coordinators_share_postgresql_through_its_crash_and_a_handover(tmp_path, options):
    signals = Signals(tmp_path)
    study = signals.study("gated", stop=to_budget(16))
    with Postgres() as postgres:
        shared = {"LIMEN_DATABASE": postgres.new_database()}
        shared["LIMEN_EXECUTOR"] = "local"
        first = Server(tmp_path, *options, environment=shared)
        second = Server(tmp_path / "second", *options, environment=shared)
        (second.folder / "signals").symlink_to(tmp_path / "signals")
        with first, second:
            study_id = first.client.submit(study).id
            second.until(study_id, lambda result: result.evaluations.running == 2)
            second.until_ready()

            postgres.crash()
            away = first.http.get(f"/studies/{study_id}")
            assert away.status_code == 503 and "database is unavailable" in away.json()["detail"]
            signals.let_through(*signals.until_started(2))
            until(lambda: "studies wait until it is back" in first.log, "the driver to notice")
            postgres.start()
            done = second.until(
                study_id, lambda r: r.evaluations.succeeded == r.evaluations.running == 2
            )
            in_flight = signals.until_started(4)[2:]
            assert f"study={done.id}" not in second.log

            first.stop()
            signals.let_through()
            second.client.wait(study_id, DEADLINE)
            assert outcome(second.client, study_id) == planned(study)
    starts = signals.words("starts")
    # The second has a data directory of its own, so it cannot adopt the first one's runs.
    assert {point for point in starts if starts.count(point) > 1} == set(in_flight)
    assert postgres.password not in first.log + second.log


def test_a_full_disk_pauses_the_study_until_there_is_room(tmp_path, options):
    signals = Signals(tmp_path)
    study = signals.study("gated", stop=to_budget(16), execution={"retries": 0})
    small = on_small_disk(tmp_path / "data")
    with Server(tmp_path, *options, "--executor", "local", prefix=small) as server:
        study_id = server.client.submit(study).id
        server.until(study_id, lambda result: result.evaluations.running == 2)
        filler = Path(f"/proc/{server.process.pid}/root{server.data_dir}/filler")
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(64 << 20))
        signals.let_through()
        paused = server.until(study_id, lambda result: result.state == "paused")
        assert "disk is full" in paused.warnings[-1].message
        assert server.http.post("/studies", json=study).status_code == 503

        filler.unlink()
        result = server.client.wait(study_id, DEADLINE)
        assert outcome(server.client, study_id) == planned(study)
        assert result.evaluations.failed == 0
    assert len(signals.words("starts")) == 16
