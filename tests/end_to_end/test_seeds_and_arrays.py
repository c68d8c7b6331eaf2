"""Run seeds and arrays through a real coordinator, against a planner that is told directly."""

import csv
import json
import subprocess
from pathlib import Path

import pytest
from scipy.stats import norm

import limen
from limen import Planner, Study
from tests.support import chancy_simulators
from tests.support.chancy_simulators import cracking, shaken
from tests.support.fmus import build_fmu
from tests.support.server import LIMEN, Server, clean_environment
from tests.support.studies import LINEAR_PF, external, linear, outcome, to_budget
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
        assert client.get(study_id).over_time[-1].time == 40
        assert [listed.over_time for listed in client.studies()] == [None]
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


def test_a_new_scatter_goes_on_with_the_runs_that_were_made_without_seeds(tmp_path):
    def run(budget, **fields):
        study = linear(design={"initial_points": 8}, stop=to_budget(budget), **fields)
        study["simulator"] = lambda x1, x2, run_seed=-1: {"g": 3 - x1, "seed": run_seed}
        return limen.run(Study(**study), data_dir=tmp_path)

    first, second, third = run(8), run(10, scatter="real"), run(12)
    assert first.id == second.id == third.id
    seeds = [each.outputs["seed"] for each in third.runs]
    assert seeds == [each.inputs.get("run_seed", -1) for each in third.runs]
    assert [seed >= 0 for seed in seeds] == [False] * 8 + [True] * 2 + [False] * 2


def test_a_finished_result_has_the_closed_forms_service_life(tmp_path):
    study = linear(failure="max(crack) > 7", time="year", target={"reliability_index": 3})
    study |= {"simulator": cracking, "axes": {"crack": "year"}, "stop": to_budget(16)}
    result = limen.run(Study(**study), data_dir=tmp_path)
    # At x1 = 3 the crack reaches 7 in year 35, and the histories have a step every 5 or 10 years.
    assert result.service_life.time == pytest.approx(35, abs=5)
    assert result.over_time[-1].estimate.probability == pytest.approx(norm.sf(2), rel=0.1)
    assert f"{result.service_life.time:.3g} (95%" in str(result).partition("Service life")[2]


def test_a_study_of_an_fmu_finds_the_closed_forms_probability(tmp_path):
    # The mass's speed peaks at √c, within the two seconds wherever that is near the limit.
    fmu = {"kind": "fmu", "file": str(build_fmu(tmp_path)), "stop_time": 2, "time_step": 0.01}
    study = Study(
        inputs={"spring_c": {"distribution": "normal", "mean": 4, "std": 0.75}},
        simulator=fmu | {"outputs": ["mass_v"]},
        failure="max(abs(mass_v)) > 2.5",
        time="time",
        stop={"max_evaluations": 20},
        seed=0,
    )
    result = limen.run(study, data_dir=tmp_path, executor="local", workers=2)
    # The default tolerance of a study.
    assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.1)
