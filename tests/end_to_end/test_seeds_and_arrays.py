"""Run seeds and arrays through a real coordinator, against a planner that is told directly."""

import csv
import json
import subprocess
from pathlib import Path

import pytest

import limen
from limen import Planner, Study
from tests.support import chancy_simulators
from tests.support.chancy_simulators import cracking, shaken
from tests.support.server import LIMEN, Server, clean_environment
from tests.support.studies import external, linear, outcome, to_budget
from tests.support.waiting import DEADLINE

pytestmark = pytest.mark.slow

SMALL = {"design": {"initial_points": 8}, "stop": to_budget(16)}
CRACK = {"failure": "max(crack) > 8 or max(load) > 3.2", "axes": {"crack": "year"}, "time": "year"}


def coordinator(folder, executor="local", workers=2):
    (simulators := folder / "simulators").mkdir()
    for name in ("shaken", "cracking", "fickle"):
        spec = {"kind": "python", "function": f"{Path(chancy_simulators.__file__)}:{name}"}
        (simulators / f"{name}.yaml").write_text(json.dumps(spec))
    return Server(folder, "--executor", executor, "--workers", workers, "--simulators", simulators)


def alone(study, simulate):
    planner, points = Planner(Study(**study)), []
    while not planner.done:
        batch = planner.ask()
        planner.tell(batch, [simulate(**point) for point in batch])
        points += batch
    return points, planner.estimate


def through_a_crash(server, study):
    study_id = server.client.submit(study).id
    assert server.until(study_id, lambda result: result.rounds, DEADLINE).state == "running"
    server.kill()
    server.start()
    assert server.client.wait(study_id, DEADLINE).state == "finished"
    return study_id


def test_each_run_can_be_made_again_from_its_seed_after_a_crash(tmp_path):
    study = linear("shaken", scatter="real", **SMALL)
    with coordinator(tmp_path) as server:
        study_id, client = through_a_crash(server, study), server.client
        assert outcome(client, study_id) == alone(study, shaken)
        client.wait(client.verify(study_id, 4).id, DEADLINE)
        rows = list(csv.DictReader(client.export(study_id).splitlines()))
        assert len({row["run_seed"] for row in rows}) == len(rows) == 20
        for row in rows:
            assert shaken(float(row["x1"]), 0, int(row["run_seed"])) == {"g": float(row["g"])}
        before = client.get(study_id)
        after = client.wait(client.resume(study_id, scatter="numerical").id, DEADLINE)
        assert after.state == "finished" and after.rounds > before.rounds
        assert client.definition(study_id)["scatter"] == "numerical"


def test_arrays_come_whole_through_ray_and_a_crash_but_in_no_poll(tmp_path):
    study = linear("cracking", **CRACK, **SMALL)
    with coordinator(tmp_path, "ray") as server:
        study_id, client = through_a_crash(server, study), server.client
        assert outcome(client, study_id) == alone(study, cracking)
        run = client.evaluations(study_id)[0]
        assert client.outputs(study_id, run.id) == cracking(**run.inputs)
        assert run.outputs == {} and run.arrays["load"].shape == [3]
        assert "north" not in server.http.get(f"/studies/{study_id}/evaluations").text
        (tmp_path / "runs.csv").write_text(client.export(study_id))
    observed = Study(**study, observations=str(tmp_path / "runs.csv")).observed_runs()
    assert [outputs for _, outputs in observed] == [cracking(**point) for point, _ in observed]


@pytest.mark.parametrize(
    ("simulate", "fields"),
    [(shaken, {"scatter": "real"}), (cracking, CRACK)],
    ids=["seeds", "arrays"],
)
def test_a_worker_and_a_function_in_this_process_take_the_planners_path(tmp_path, simulate, fields):
    name = simulate.__name__
    study = external(name, **fields, design={"initial_points": 8}, stop=to_budget(8))
    points, estimate = alone(study, simulate)
    result = limen.run(Study(**study | {"simulator": simulate}), data_dir=tmp_path / "here")
    assert [run.outputs for run in result.runs] == [simulate(**point) for point in points]
    with coordinator(tmp_path) as server:
        command = [*LIMEN, "worker", "--server", server.url, "--data-dir", tmp_path / "worker"]
        command += ["--simulator", tmp_path / "simulators" / f"{name}.yaml"]
        with subprocess.Popen(command, env=clean_environment()) as worker:
            try:
                assert outcome(server.client, server.finish(study).id) == (points, estimate)
            finally:
                worker.terminate()


def test_a_collapse_by_chance_is_neither_an_outage_nor_tried_again(tmp_path):
    fields = {"design": {"initial_points": 4, "batch_size": 1}, "stop": to_budget(5)}
    with coordinator(tmp_path, workers=1) as server:
        result = server.finish(linear("fickle", scatter="real", **fields))
        last = server.client.evaluations(result.id)[-1]
        assert (last.state, last.attempts) == ("failed", 1)
    # The fifth call failed, and so did two control runs before the third got through.
    calls = (tmp_path / "calls").read_text().split()
    assert len(calls) == 8 and calls.count(str(last.inputs["x1"])) == 1
