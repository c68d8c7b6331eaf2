"""A study's cheaper levels, from the request to the report, on a real coordinator."""

import csv
import io

import pytest

import limen
from limen import ServerError, StudyError
from limen.client.solver import Solver
from limen.results.documents import ENDED, UNFINISHED
from limen_simulators.bundle import Bundle
from limen_simulators.specs import PythonSpec
from tests.support.studies import NORMAL, Signals, external, linear, to_budget
from tests.support.waiting import until

pytestmark = pytest.mark.slow
BIASED = {"kind": "expression", "outputs": {"g": "3.5 - x1"}}


def registered(name):
    return {"kind": "registered", "name": name}


def finished_by_level(client, study_id):
    found = {}
    for run in client.evaluations(study_id):
        if run.state not in UNFINISHED:
            found.setdefault(run.fidelity, []).append(run)
    return found


def test_each_level_runs_its_own_simulator_within_a_budget_of_full_runs(local, tmp_path):
    client = local.client
    levels = {
        "coarse": {"inputs": {"cells": 2}, "cost": 0.1},
        "formula": {"simulator": BIASED, "cost": 0},
        "crashing": {"simulator": registered("broken"), "cost": 0.05},
    }
    simulator = {"kind": "expression", "outputs": {"g": "3 + 1 / cells - x1"}}
    study = linear(None, {"cells": 8}, fidelities=levels, stop=to_budget(12))
    result = local.finish(study | {"simulator": simulator})
    runs = finished_by_level(client, result.id)
    assert (result.state, result.stop_reason) == ("finished", "budget")
    assert result.evaluations.by_fidelity == {level: len(its) for level, its in runs.items()}
    for level, offset in {"full": 3.125, "coarse": 3.5, "formula": 3.5}.items():
        assert [r.outputs["g"] + r.inputs["x1"] for r in runs[level]] == pytest.approx(
            [offset] * len(runs[level])
        )
    assert {run.state for run in runs["crashing"]} == {"failed"}
    cost = len(runs["full"]) + 0.1 * len(runs["coarse"]) + 0.05 * len(runs["crashing"])
    assert result.cost == pytest.approx(cost) and cost <= 12 < sum(map(len, runs.values()))

    with pytest.raises(StudyError, match="worth in full runs"):
        client.resume(result.id, {"max_evaluations": len(runs["full"])})
    again = runs["coarse"][0]
    client.correct(result.id, again.id, "once more", repeat=True)
    client.wait(client.resume(result.id, {"max_evaluations": 14}).id)
    more = client.wait(client.verify(result.id, 3).id)
    after = {run.id: run for run in client.evaluations(result.id)}
    assert 12 < more.cost <= 14 and after[again.id].outputs == again.outputs
    checks = [run for run in after.values() if run.purpose == "verification"]
    assert [run.outputs["g"] + run.inputs["x1"] for run in checks] == pytest.approx([3.125] * 3)

    (tmp_path / "runs.csv").write_text(client.export(result.id))
    read = limen.Study(**study | {"observations": str(tmp_path / "runs.csv")}).observed_runs()
    assert [point.get("fidelity", "full") for point, _ in read] == [r.level for r in after.values()]
    kept = limen.load(client.archive(result.id, tmp_path / "study.limen"))
    assert kept == more and "What the cheaper levels bought" in str(kept)
    report = kept.save_report(tmp_path / "report.html").read_text()
    assert "The simulator of the level crashing" in report and "cheaper levels bought" in report
    copied = limen.Study.from_text(local.http.get(f"/studies/{result.id}/copy").json()["text"])
    assert copied.fidelities == limen.Study(**study).fidelities
    [drawn] = [each for each in kept.plot("convergence").data if each.text]
    assert drawn.x[-1] == more.evaluations.by_fidelity["full"]


def test_a_level_that_runs_code_is_refused_over_http_and_its_field_is_named(local):
    for simulator, words in (
        ({"kind": "command", "command": "true", "outputs": {"g": {}}}, "runs a program"),
        (registered("nothing"), "nothing is not registered"),
        ({"kind": "external", "name": "rig"}, "external only if"),
    ):
        with pytest.raises(StudyError, match=rf"fidelities\.cheap\.simulator.*{words}"):
            local.client.submit(linear(fidelities={"cheap": {"simulator": simulator}}))


def test_a_level_has_its_own_time_limit(local):
    level = {"simulator": registered("hanging"), "cost": 0.2}
    level["execution"] = {"timeout": 0.2, "retries": 0}
    study = Signals(local.folder).study(None, fidelities={"slow": level}, stop=to_budget(12))
    result = local.finish(study)
    causes = {run.cause for run in finished_by_level(local.client, result.id)["slow"]}
    assert result.state == "finished" and result.estimate and causes == {"time-limit"}


def test_cheap_runs_take_the_slots_that_a_full_one_leaves(local):
    signals, client = Signals(local.folder), local.client
    level = {"simulator": BIASED, "cost": 0.01, "execution": {"cpus": 1}}
    fields = {"execution": {"cpus": 3}, "design": {"asynchronous": True}}
    study_id = client.submit(signals.study("gated", fidelities={"quick": level}, **fields)).id
    signals.until_started(1)
    local.until(study_id, lambda result: result.evaluations.by_fidelity["quick"] >= 4)
    assert len(signals.words("starts")) == 1
    client.cancel(study_id)


def test_people_get_only_their_own_levels_and_a_sheet_says_which(local):
    client = local.client
    levels = {
        "scale_model": {"inputs": {"size": 0.1}, "cost": 0.1},
        "other_rig": {"simulator": {"kind": "external", "name": "small"}, "cost": 0.1},
        "formula": {"simulator": BIASED, "cost": 0},
    }
    levels["other_rig"]["execution"] = {"timeout": 7}
    study_id = client.submit(external("large", {"size": 1}, fidelities=levels)).id
    local.until(study_id, lambda result: result.evaluations.by_fidelity["formula"])
    claims = client.claim_by_name("small", 100)
    assert {(each.fidelity, each.timeout) for each in claims} == {("other_rig", 7)}
    rows = list(csv.DictReader(io.StringIO(client.open_points(study_id))))
    sizes = {"full": "1.0", "scale_model": "0.1", "other_rig": "1.0"}
    assert {(row["fidelity"], row["size"]) for row in rows} == {*sizes.items()}
    own = next(run for run in client.evaluations(study_id) if run.fidelity == "formula")
    with pytest.raises(ServerError, match="Limen makes run"):
        client.answer(study_id, own.id, {"g": 1})

    def table(level=None):
        lines = (f"{r['id']},{level or r['fidelity']},{3 - float(r['x1'])}" for r in rows)
        return "\n".join(["id,fidelity,g", *lines])

    refused = client.answer_table(study_id, table("formula"))
    assert not refused.accepted and "but full was asked for" in refused.problems[0]
    assert client.answer_table(study_id, table()).accepted == len(rows)
    until(lambda: client.get(study_id).estimate, "the first fit")
    if client.get(study_id).state not in ENDED:
        client.cancel(study_id)


def test_functions_run_as_levels_in_this_process_and_a_cost_is_measured(tmp_path):
    calls = []

    def full(x1, x2):
        calls.append(x1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return 3 - x1

    levels = {
        "rough": {"simulator": lambda x1, x2: 3.3 - x1},
        "slip": {"simulator": lambda x1, x2: x1.no_such_thing, "cost": 0.1},
        "formula": {"simulator": BIASED, "cost": 0},
    }
    inputs = {"x1": NORMAL, "x2": NORMAL}
    study = limen.Study(inputs=inputs, simulator=full, fidelities=levels, failure="g < 0", seed=0)
    with pytest.raises(KeyboardInterrupt):
        limen.run(study, data_dir=tmp_path)
    result = limen.run(study, data_dir=tmp_path)
    assert result.stop_reason == "converged" and result.fidelities["rough"].cost > 0
    assert len(calls) - 1 == result.evaluations.by_fidelity["full"]
    offsets = {(r.level, round(r.margin + r.inputs["x1"], 9)) for r in result.runs if r.outputs}
    assert offsets == {("full", 3), ("rough", 3.3), ("formula", 3.5)}
    again = limen.Study(**dict(study, observations=result.runs.to_pandas())).observed_runs()
    assert [point.get("fidelity", "full") for point, _ in again] == [r.level for r in result.runs]


def test_a_worker_gets_a_level_s_constants_and_hands_back_no_crash_as_an_outage(local, tmp_path):
    (tmp_path / "model.py").write_text("def g(x1, x2, size): return 3 + size - x1")
    levels = {"small": {"inputs": {"size": 0.25}, "cost": 0.1}}
    study_id = local.client.submit(external("bench", {"size": 1}, fidelities=levels)).id
    claims = until(lambda: local.client.claim_by_name("bench", 100), "the first points")
    full, small = (next(c for c in claims if c.fidelity == each) for each in ("full", "small"))

    def solve(function, claim):
        bundle = Bundle.pack(PythonSpec(function=f"{tmp_path}/model.py:{function}"))
        (folder := tmp_path / f"{function}-{claim.id}").mkdir()
        solver = Solver(bundle, folder / "runs")
        try:
            return solver.solve(claim)
        finally:
            solver.stop()

    assert solve("g", small)["outputs"] == {"g": 3.25 - small.inputs["x1"]}
    assert solve("missing", full)["means"] == "outage"
    assert solve("missing", small)["cause"] == "setup"
    local.client.cancel(study_id)
