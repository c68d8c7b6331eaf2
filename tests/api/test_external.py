"""Claims, leases and answers over HTTP."""

import csv
import io
import json
import re
import subprocess
import time

import httpx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from limen import Client, ServerError, StudyError
from limen.coordinator.settings import Settings
from limen.results.documents import ENDED
from tests.support.server import LIMEN, clean_environment, in_process
from tests.support.studies import LINEAR_PF, NORMAL, external, outcome, planned, to_budget
from tests.support.waiting import until

STEELS = ["304L", "316L"]


@pytest.fixture
def client(local):
    yield local.client
    for study in local.client.studies():
        if study.state not in ENDED:
            local.client.cancel(study.id)


def open_study(client, **fields):
    study = client.submit(external(**fields)).id
    until(lambda: client.evaluations(study), "the first points")
    return study


def margin(claim):
    return {"g": 3 - claim.inputs["x1"]}


def test_answers_twice_and_out_of_order_give_what_the_planner_alone_gives(client):
    study = open_study(client, stop=to_budget(16))
    while client.get(study).state not in ENDED:
        for claim in 2 * client.claim(study, 5)[::-1]:
            client.answer(study, claim.id, margin(claim))
    assert outcome(client, study) == planned(external(stop=to_budget(16)))
    with pytest.raises(ServerError, match="different answer") as caught:
        client.answer(study, 1, {"g": 99})
    assert caught.value.status == 409


def test_a_lease_runs_out_a_late_answer_counts_and_a_cancel_is_told(client):
    study = open_study(client, stop=to_budget(3))
    [held], [brief, renewed] = client.claim(study), client.claim(study, 9, lease_seconds=1)
    assert not client.renew_lease(study, renewed.id, 600).cancelled
    assert [claim.id for claim in until(lambda: client.claim(study, 9))] == [brief.id]
    assert client.answer(study, brief.id, margin(brief)).state == "succeeded"
    assert client.renew_lease(study, held.id).lease_until is None
    client.cancel(study)
    assert client.renew_lease(study, held.id).cancelled and client.claim(study) == []
    with pytest.raises(ServerError, match="was cancelled"):
        client.answer(study, held.id, margin(held))


def test_a_client_is_told_when_its_lease_has_passed_to_another(client, local):
    study = open_study(client, stop=to_budget(1))
    [claim] = client.claim(study, lease_seconds=0.01)
    with Client(local.url) as other:
        until(lambda: other.claim(study, lease_seconds=600))
        assert client.renew_lease(study, claim.id).cancelled
        assert not other.renew_lease(study, claim.id).cancelled


def test_a_table_of_rounded_inputs_restores_the_planner_only_once(client, local):
    study = open_study(client, design={"initial_points": 40}, stop=to_budget(40))
    runs = client.evaluations(study)
    rows = [f"{r.id},{r.inputs['x1']:.6g},{r.inputs['x2']:.6g},{3 - r.inputs['x1']}" for r in runs]
    assert client.answer_table(study, "\n".join(["id,x1,x2,g", *rows])).accepted == 40
    assert client.wait(study).estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)
    assert local.log.count(f"study={study} running, after") == 2


@pytest.mark.slow
def test_a_result_typed_with_the_wrong_sign_is_named_and_corrected(client):
    inputs = {"R": NORMAL | {"mean": 100, "std": 5}, "S": NORMAL | {"mean": 60, "std": 12}}
    study = client.submit(external() | {"inputs": inputs}).id

    def answer_until(is_enough, wrong=None):
        while not is_enough(result := client.get(study)) and result.state not in ENDED:
            for run in client.claim(study, 99):
                g = run.inputs["R"] - run.inputs["S"]
                client.answer(study, run.id, {"g": -g if run.id == wrong else g})
            time.sleep(0.05)
        return result

    runs = until(lambda: client.evaluations(study))
    slip = max(runs, key=lambda run: run.inputs["R"] - run.inputs["S"])
    result = answer_until(lambda now: now.outliers or now.rounds > 3, slip.id)
    [warning] = [each for each in result.warnings if each.code == "outlying-run"]
    assert result.outliers == [slip.id] and f"correct {study} {slip.id} --repeat" in warning.message
    client.correct(study, slip.id, "the wrong sign", repeat=True)
    result = answer_until(lambda _: False)
    assert (result.stop_reason, result.outliers, result.warnings) == ("converged", [], [])
    assert result.estimate.probability == pytest.approx(norm.sf(40 / 13), rel=0.05)
    assert result.evaluations.succeeded < 50


def test_an_answer_without_outputs_follows_the_studys_rules(client):
    rules = [
        {"contains": "no licence", "means": "outage"},
        {"contains": "burst", "means": "failure"},
    ]
    study = open_study(client, outcomes=rules)
    given = [{"means": "Safe"}, {"error": "It burst"}, {"error": "gauge"}, {"outputs": {"g": None}}]
    runs = [client.answer(study, number, **each) for number, each in enumerate(given, 1)]
    assert [(run.state, run.means) for run in runs] == [
        ("failed", means) for means in ("safe", "failure", None, None)
    ]
    assert client.answer(study, 5, error="no licence today").state == "pending"
    [warning] = until(lambda: client.get(study).warnings)
    assert warning.code == "outage" and "no licence today" in warning.message
    client.retry(study)
    assert [claim.id for claim in client.claim(study, 2)] == [3, 4]
    with pytest.raises(StudyError, match="needs g"):
        client.answer(study, 3, {"stress": 1})


def test_a_point_that_was_run_a_little_off_counts_where_it_was_run(client):
    study = open_study(client, stop=to_budget(20), design={"asynchronous": True})
    with pytest.raises(StudyError, match="check the id and the units"):
        client.answer(study, 1, {"g": 1}, inputs={"x1": 1000})
    while (result := client.get(study)).state not in ENDED:
        for claim in client.claim(study, 3):
            x1 = round(claim.inputs["x1"] + 0.25, 1)
            assert (
                client.answer(study, claim.id, {"g": 3 - x1}, inputs={"x1": x1}).inputs["x1"] == x1
            )
    assert result.evaluations.succeeded == 20
    assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)


def test_a_word_in_a_table_is_no_number_and_may_not_change(client):
    study = open_study(client, constants={"steel": {"distribution": "discrete", "values": STEELS}})
    asked = [run.inputs["steel"] for run in client.evaluations(study)]
    [other] = set(STEELS) - {asked[1]}
    receipt = client.answer_table(study, f"id,steel,g\n1,{asked[0].lower()},1\n2,{other},1\n3,,1")
    assert receipt.accepted == 2
    assert receipt.problems == [f"line 3: steel is {other!r}, but {asked[1]} was asked for"]


def test_a_list_in_a_table_may_be_rounded_or_cut_short_but_not_changed(client):
    loads = {"distribution": "normal", "mean": 1, "std": 0.3, "size": 3}
    study = open_study(client, constants={"loads": loads})
    asked = [run.inputs["loads"] for run in client.evaluations(study)]
    cells = [
        asked[0],
        " ".join(f"{value:.4g}" for value in asked[1]),
        str(asked[2])[:30],
        str(asked[3]).replace(".", ","),
        "",
        json.dumps(asked[5], separators=",:"),
        [*asked[6][:2], asked[6][2] + 0.1],
        re.sub(r"\.(\d)", r"\1.", str(asked[7])),
        asked[7][:2],
    ]
    rows = [f'{min(index, 8)},"{cell}",1' for index, cell in enumerate(cells, 1)]
    receipt = client.answer_table(study, "\n".join(["id,loads,g", *rows]))
    assert receipt.accepted == 6
    assert receipt.problems == [
        f"line {line}: loads is not the list that was asked for; it cannot change"
        for line in (8, 9, 10)
    ]


def test_a_table_is_read_as_a_spreadsheet_saves_it_and_a_bad_row_costs_no_other(client):
    study = open_study(client)
    rows = ["Rig 2, March", "ID;x1;G [kN];Means", "1;;2,51234;", "2;;;failure", "3;;NaN;", "4;;-;"]
    rows += ["5;;2,5 or so;", "99;;1,5;", "1;;2,512;", "1;;7,5;", ";;1,5;", "Total;;12,5;"]
    receipt = client.answer_table(study, "\r\n".join(rows).encode("utf-16"))
    assert (receipt.accepted, receipt.repeated, receipt.unanswered) == (3, 1, 1)
    assert [problem.split(":")[0] for problem in receipt.problems] == [
        f"line {number}" for number in (7, 8, 10, 11)
    ]
    assert client.evaluations(study)[0].outputs == {"g": 2.51234}
    assert client.open_points(study).splitlines()[1].startswith("4,")
    with pytest.raises(StudyError, match="no column id"):
        client.answer_table(study, "x1,g\n1,2")
    with pytest.raises(StudyError, match="cannot read the file as a spreadsheet"):
        client.answer_table(study, b"PK\x03\x04 and no more")


@pytest.mark.slow
def test_a_study_is_done_by_ask_and_tell_with_no_server(tmp_path):
    study = external(stop=to_budget(12), design={"initial_points": 8})
    (tmp_path / "rig.json").write_text(json.dumps(study))

    def limen(*arguments):
        options = {"cwd": tmp_path, "env": clean_environment(), "text": True}
        return subprocess.check_output([*LIMEN, *arguments], **options)

    def ask(*options):
        return list(csv.DictReader(io.StringIO(limen("ask", "rig.json", *options))))

    def tell(rows):
        lines = ["id,g", *(f"{row['id']},{3 - float(row['x1'])}" for row in rows)]
        (tmp_path / "done.csv").write_text("\n".join(lines))
        return json.loads(limen("tell", "rig.json", "done.csv", "--json"))

    first = ask("-n", "3") + ask()
    assert [int(row["id"]) for row in first] == list(range(1, 9))
    assert tell(first)["rounds"] == 1
    result = tell(first + ask("--again"))
    assert result["estimate"] == planned(study)[1].model_dump(mode="json")
    assert result["state"] == "finished" and ask() == []


def test_the_workers_token_opens_no_other_route(tmp_path):
    with in_process(
        Settings(port=0, data_dir=tmp_path, token="main", worker_token="worker")
    ) as url:
        study = Client(url, "main").submit(external()).id
        headers = {"Authorization": "Bearer worker"}
        names = {"id": study, "evaluation": 1, "name": "nobody"}
        with httpx.Client(base_url=url, headers=headers, trust_env=False) as worker:
            opened = {
                f"{method} {path}"
                for path, methods in worker.get("/openapi.json").json()["paths"].items()
                for method in methods
                if worker.request(method, path.format(**names)).status_code != 401
            }
    assert opened == {
        "get /healthz",
        "post /api/v1/claims",
        "post /api/v1/studies/{id}/claims",
        "post /api/v1/studies/{id}/evaluations/{evaluation}/lease",
        "post /api/v1/studies/{id}/evaluations/{evaluation}/result",
    }


@pytest.mark.slow
def test_the_largest_answer_is_taken_whole_and_kept_out_of_polls(client, local):
    study = open_study(client, failure="max(load) > 9")
    load = pd.Series(np.random.default_rng(0).normal(size=250_000)).add_prefix("line number ")
    with pytest.raises(StudyError, match="250,001 values"):
        client.answer(study, 1, {"load": load, "mass": 1})
    assert client.answer(study, 1, {"load": load}).margin == 9 - load.max()
    assert client.outputs(study, 1) == {"load": load.to_dict()}
    assert len(local.http.get(f"/studies/{study}/evaluations").content) < 20_000
