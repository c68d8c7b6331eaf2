"""Runs that end without a number, on a real coordinator."""

import json
import subprocess
import sys

import pytest

from limen import StudyError
from tests.support.server import LIMEN, clean_environment
from tests.support.studies import LINEAR_PF, Signals, linear, register_simulators, to_budget
from tests.support.waiting import DEADLINE

pytestmark = pytest.mark.slow

RULE = [{"contains": "failed to converge", "means": "failure"}]


def holds(estimate):
    return estimate.interval[0] <= LINEAR_PF <= estimate.interval[1] < 3 * LINEAR_PF


@pytest.mark.parametrize(
    ("fields", "cause"), [({"outcomes": RULE}, "rule"), ({"no_value": "failure"}, "simulator")]
)
def test_a_collapse_counts_as_failure_and_is_not_tried_again(local, fields, cause):
    signals, client = Signals(local.folder), local.client
    result = local.finish(signals.study("collapsing", stop=to_budget(28), **fields))
    collapsed = [run for run in client.evaluations(result.id) if run.inputs["x1"] > 3]
    counts = result.evaluations
    assert counts.failed == counts.meant_failure == len(collapsed) > 0
    assert {(run.means, run.cause, run.attempts) for run in collapsed} == {("failure", cause, 1)}
    starts = signals.words("starts")
    assert {starts.count(f"{run.inputs['x1']},{run.inputs['x2']}") for run in collapsed} == {1}
    assert holds(result.estimate) and "no_value" in result.limit_states
    client.verify(result.id, 20)
    verification = client.wait(result.id, DEADLINE).verification
    assert verification.failed == 0 and verification.probability > 0


def test_what_if_and_resume_read_the_stored_runs_anew(local):
    signals, client = Signals(local.folder), local.client
    study = local.finish(signals.study("collapsing", stop=to_budget(28))).id
    spent = client.get(study).evaluations
    assert spent.failed > spent.meant_failure == 0
    failing, safe = (client.what_if(study, no_value=x).estimate for x in ("failure", "safe"))
    assert failing.probability > safe.probability
    client.resume(study, {"max_evaluations": 28}, no_value="failure")
    result = client.wait(study, DEADLINE)
    assert result.evaluations.meant_failure >= spent.failed and holds(result.estimate)
    rule = {"contains": "The Analysis has stopped", "means": "safe"}
    client.resume(study, outcomes=[rule])
    counts = client.wait(study, DEADLINE).evaluations
    assert (counts.meant_safe, counts.meant_failure) == (counts.failed, 0)
    with pytest.raises(StudyError, match="no_value"):
        client.resume(study, no_value="perhaps")


def test_a_study_whose_runs_all_have_a_meaning_does_not_fail(local):
    rules = [{"contains": "inverted", "means": "safe"}]
    result = local.finish(linear("broken", outcomes=rules, stop=to_budget(16)))
    assert result.state == "finished" and result.evaluations.meant_safe == result.evaluations.failed


def test_an_infinite_output_is_a_result_in_strict_json(local):
    outputs = {"g": "where(x1 < -1, 1 / 0, 3 - x1)", "spare": "sqrt(-1)"}
    study = linear(stop=to_budget(16)) | {"simulator": {"kind": "expression", "outputs": outputs}}
    result = local.finish(study)
    assert result.evaluations.succeeded == 16
    text = local.http.get(f"/studies/{result.id}/evaluations").text
    runs = json.loads(text, parse_constant=pytest.fail)["items"]
    assert max(run["outputs"]["g"] for run in runs) == sys.float_info.max


def test_limen_run_resumes_a_file_that_differs_only_in_its_settings(tmp_path):
    signals = Signals(tmp_path)
    register_simulators(tmp_path / "models")
    study = signals.study("collapsing", stop=to_budget(16), execution={"retries": 0})
    study["simulator"] = {"kind": "python", "function": "models/moody_simulators.py:collapsing"}

    def limen(*arguments):
        command = [*LIMEN, *arguments, "--data-dir", "data", "--json"]
        environment = clean_environment(LIMEN_EXECUTOR="local")
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    def run(**fields):
        (tmp_path / "study.json").write_text(json.dumps(study | fields))
        return limen("run", "study.json")

    first = run()
    asked = limen("what-if", first["id"], "--no-value", "failure")
    second = run(no_value="failure", stop=to_budget(20), execution={"timeout": 99})
    counts = second["evaluations"]
    assert second["id"] == first["id"] and counts["succeeded"] + counts["meant_failure"] == 20
    assert asked["estimate"]["probability"] > 0
    assert run(seed=1, stop=to_budget(4))["id"] != first["id"]
