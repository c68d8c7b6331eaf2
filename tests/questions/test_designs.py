"""A curve is questioned and verified at a design, through HTTP, the client and the terminal."""

import json

import pytest
from scipy.stats import norm
from typer.testing import CliRunner

from limen import ServerError, StudyError
from limen.cli import app
from tests.support.server import Server
from tests.support.studies import NORMAL
from tests.support.waiting import until

pytestmark = pytest.mark.slow

# Its reliability index is a.
CURVE = {
    "design_variables": {"a": {"values": [1, 2, 3]}},
    "inputs": {"x": NORMAL},
    "simulator": {"kind": "external", "name": "rig"},
    "failure": "g < 0",
    "target": {"reliability_index": 1.5},
    "stop": {"max_evaluations": 40},
    "seed": 0,
}


def answer_all(client, study_id, shift=0):
    """Give each point g = a − x − `shift`, until the study has finished."""

    def finished():
        for point in client.claim(study_id, 100):
            client.answer(study_id, point.id, {"g": point.inputs["a"] - point.inputs["x"] - shift})
        return (result := client.get(study_id)).state == "finished" and result

    return until(finished, "the study to finish")


def test_a_curve_is_asked_and_verified_at_a_design_and_a_disagreement_voids_each_verdict(tmp_path):
    with Server(tmp_path, "--executor", "local") as server:
        client = server.client
        study_id = client.submit(CURVE).id
        verdicts = [point.verdict for point in answer_all(client, study_id).curve]
        assert verdicts == ["not-met", "met", "met"]

        def terminal(*words):
            done = CliRunner().invoke(app, [*words, "--server", server.url])
            assert done.exit_code == 0, done.exception
            return done.stdout

        with pytest.raises((ServerError, StudyError), match="design"):
            client.sensitivity(study_id)
        with pytest.raises(StudyError, match="design"):
            client.sensitivity(study_id, design={"b": 2})
        [region] = client.sensitivity(study_id, design={"a": 2}).regions
        assert region.distance == pytest.approx(2, abs=0.05)
        assert client.limit_state(study_id, design={"a": 3}).through["x"] == pytest.approx(3, 0.05)
        asked = server.http.get(f"/studies/{study_id}/sensitivity", params={"design": "a=3"})
        assert asked.json()["regions"][0]["distance"] == pytest.approx(3, abs=0.05)
        curve = json.loads(terminal("threshold", study_id, "--design", "a=2", "--json"))
        assert curve["at_target"]["threshold"] == pytest.approx(0.5, abs=0.05)
        assert client.what_if(study_id, design={"a": 3}).verdict == "met"

        # The rig has changed: at a = 3 it now has the index 1.
        client.verify(study_id, 60, {"a": 3})
        server.stop()
        client = server.start().client
        result = answer_all(client, study_id, shift=2)
        assert (result.verification.design, result.verification.agrees) == ({"a": 3}, False)
        assert result.verification.probability > 2 * norm.sf(3)
        assert "at a=3: DISAGREES" in terminal("status", study_id)

        # Neither the start of another verification nor its agreement brings a verdict back.
        started = client.verify(study_id, 20, {"a": 2})
        ended = answer_all(client, study_id)
        assert (ended.verification.design, ended.verification.evaluations) == ({"a": 2}, 20)
        assert any("At a = 3" in each.message for each in ended.verification.warnings)
        for each in (result, started, ended):
            assert {point.verdict for point in each.curve} == {"undecided"}
        changed = client.what_if(study_id, design={"a": 3})
        assert changed.verdict == "undecided"
        assert changed.warnings[0].code == "verification-disagrees"
        assert "met" not in client.export_curve(study_id)
