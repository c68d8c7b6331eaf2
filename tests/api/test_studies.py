import csv
import io
import json

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from scipy.stats import norm

import limen
from tests.support.server import alive
from tests.support.studies import LINEAR_PF, NORMAL, linear
from tests.support.waiting import until

YAML = """
name: Stütze <b>
inputs: {x: {distribution: normal, mean: 3e7, std: 1}}
simulator: {kind: expression, outputs: {g: x}}
failure: g < 0
"""
TOML = """
name = "Stütze <b>"
failure = "g < 0"
inputs.x = {distribution = "normal", mean = 3e7, std = 1}
simulator = {kind = "expression", outputs = {g = "x"}}
"""


def fields(response, status=422):
    assert (response.status_code, response.json()["status"]) == (status, status), response.text
    assert response.headers["content-type"] == "application/problem+json"
    return [error["field"] for error in response.json()["errors"]]


@pytest.mark.parametrize(("text", "kind"), [(YAML, "yaml"), (TOML, "toml; charset=utf-8")])
def test_a_study_is_taken_in_each_format(idle, text, kind):
    created = idle.http.post(
        "/studies", content=text, headers={"Content-Type": f"application/{kind}"}
    )
    assert created.status_code == 201
    result = idle.http.get(idle.url + created.headers["location"]).json()
    assert (result["name"], result["state"], result["estimate"]) == ("Stütze <b>", "queued", None)
    definition = idle.client.definition(result["id"])
    assert (definition["inputs"]["x"]["mean"], definition["seed"]) == (3e7, result["seed"])


def test_a_body_of_no_known_kind_is_refused_with_the_kinds(idle):
    response = idle.http.post("/studies", data={"curl": "forgot -H"})
    assert fields(response, 415) == [] and "application/yaml" in response.text


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"inputs": {"x1": NORMAL | {"std": -1}}}, "inputs.x1.std"),
        ({"simulator": {"kind": "python", "function": "os:getpid"}}, "simulator.kind"),
        (
            {"simulator": {"kind": "command", "command": "id", "outputs": {"g": {}}}},
            "simulator.kind",
        ),
        ({"simulator": {"kind": "umbridge", "url": "http://model.invalid"}}, "simulator.kind"),
        ({"observations": "earlier.csv"}, "observations"),
        ({"simulator": {"kind": "registered", "name": "../simulators/sleepy"}}, "simulator.name"),
        ({"simulator": {"kind": "registered", "name": "rod"}}, "simulator.outputs.stress"),
    ],
)
def test_a_bad_study_or_one_that_names_code_or_a_path_is_refused_by_field(idle, change, field):
    assert fields(idle.http.post("/studies", json=linear() | change)) == [field]


def test_a_key_sent_twice_gives_one_study(idle):
    first, second = (idle.client.submit(linear(seed=None), "once") for _ in range(2))
    assert (first.id, first.seed) == (second.id, second.seed)
    with pytest.raises(limen.StudyError, match="Idempotency-Key"):
        idle.client.submit(linear(seed=1), "once")


def test_a_poll_with_no_news_has_no_body(idle):
    study = idle.client.submit(linear()).id
    before = idle.client.pause(study)
    headers = {"If-None-Match": idle.http.get(f"/studies/{study}").headers["etag"]}
    unchanged = idle.http.get(f"/studies/{study}", headers=headers)
    assert (unchanged.status_code, unchanged.content) == (304, b"")
    idle.client.cancel(study)
    assert idle.http.get(f"/studies/{study}", headers=headers).json()["revision"] > before.revision


def test_a_study_says_that_it_waits_for_the_cluster(idle):
    study = idle.client.submit(linear()).id
    [warning] = idle.until(study, lambda result: result.warnings).warnings
    assert warning.code == "cluster-unavailable" and "no Ray head answers" in warning.message
    with pytest.raises(TimeoutError):
        idle.client.wait(study, timeout=0)


def test_what_the_state_forbids_is_a_conflict(idle, finished):
    queued = idle.client.submit(linear()).id
    for verb in ("pause", "resume", "cancel"):
        assert fields(idle.http.post(f"/studies/{finished}/{verb}"), 409) == []
    assert fields(idle.http.post(f"/studies/{queued}/verify"), 409) == []
    assert fields(idle.http.get(f"/studies/{queued}/sensitivity"), 409) == []
    assert queued in idle.client.report(queued)


def test_a_deleted_study_is_gone_from_every_route(idle):
    study = idle.client.submit(linear()).id
    idle.client.diagnostics(study)
    idle.client.delete(study)
    for part in ("", "/rounds", "/evaluations", "/evaluations.csv", "/diagnostics", "/report"):
        assert fields(idle.http.get(f"/studies/{study}{part}"), 404) == []


def test_evaluations_come_in_pages_and_as_csv(idle, finished):
    runs, cursor = [], 0
    while (page := idle.http.get(f"/studies/{finished}/evaluations?after={cursor}&limit=5").json())[
        "items"
    ]:
        runs, cursor = runs + page["items"], page["next"]
    assert page["next"] == cursor
    rows = list(csv.DictReader(io.StringIO(idle.client.export(finished))))
    assert {int(row["id"]): float(row["g"]) for row in rows} == {
        r["id"]: r["outputs"]["g"] for r in runs
    }


def test_questions_get_the_closed_forms_answers(idle, finished):
    client = idle.client
    [safe, failing] = client.predict(finished, [{"x1": np.float32(x), "x2": 0} for x in (2, 3.5)])
    assert (safe.margin, failing.margin) == pytest.approx((1, -0.5), abs=0.02)
    assert client.sensitivity(finished).regions[0].point["x1"] == pytest.approx(3, abs=0.05)
    moved = client.what_if(finished, "g < 0.5", {"x1": NORMAL | {"std": 1.25}})
    assert moved.estimate.probability == pytest.approx(norm.sf(2), rel=0.05)
    for item in client.threshold_curve(finished).items[::5]:
        assert item.estimate.probability == pytest.approx(norm.sf(3 - item.threshold), rel=0.1)
    assert client.get(finished).estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)


def test_every_round_is_cut_along_the_same_plane(idle, finished):
    first, last = (idle.client.limit_state(finished, x="x2", y="x1", round=n) for n in (1, None))
    assert (first.x_name, first.through) == ("x2", last.through)
    assert np.allclose(first.margin, 3 - np.array(first.y)[:, None], atol=0.05)


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("predict", {"points": [{"x1": 0}]}, "points"),
        ("predict", {"points": [{"x1": "nan", "x2": 0}]}, "points.0.x1"),
        ("what-if", {"failure": "h < 0"}, "failure"),
        ("what-if", {"inputs": {"x1": NORMAL | {"std": -1}}}, "inputs.x1.std"),
        ("resume", {"stop": {"max_evaluation": 9}}, "stop.max_evaluation"),
    ],
)
def test_a_bad_question_is_refused_by_field(idle, finished, route, body, field):
    [named] = fields(idle.http.post(f"/studies/{finished}/{route}", json=body))
    assert named.startswith(field)


def test_answers_are_the_same_from_a_new_process(idle, finished):
    before = idle.client.sensitivity(finished), idle.client.what_if(finished, "g < 0.2")
    starter, *analysts = idle.processes("limen.coordinator.analyst")
    for analyst in analysts:
        analyst.kill()
    until(lambda: analysts and not any(map(alive, analysts)))
    assert alive(starter)
    assert (idle.client.sensitivity(finished), idle.client.what_if(finished, "g < 0.2")) == before


def test_registered_simulators_are_listed_without_their_paths(idle):
    listed = idle.client.simulators()
    assert {item.name: item.outputs for item in listed}["rod"] == ["stress"]
    assert "moody" not in json.dumps([item.model_dump() for item in listed])


def test_metrics_count_what_the_list_shows(idle):
    families = text_string_to_metric_families(idle.http.get(f"{idle.url}/metrics").text)
    samples = {(s.name, s.labels.get("state")): s.value for f in families for s in f.samples}
    studies = list(idle.client.studies())
    assert samples["limen_studies", "finished"] == sum(s.state == "finished" for s in studies) > 0
    assert samples["limen_evaluations", "failed"] == sum(s.evaluations.failed for s in studies) > 0
    assert (samples["limen_cluster_up", None], samples["limen_store_up", None]) == (0, 1)


@pytest.mark.parametrize(
    ("execution", "field"),
    [({"cpus": 1.5}, "cpus"), ({"resources": {"bundle": 1}}, "resources.bundle")],
)
def test_what_ray_cannot_schedule_is_refused_by_name(idle, finished, execution, field):
    for answer in (
        idle.http.post("/studies", json=linear(execution=execution)),
        idle.http.post(f"/studies/{finished}/resume", json={"execution": execution}),
    ):
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (
            422,
            f"execution.{field}",
        )
