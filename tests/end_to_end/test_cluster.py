"""A cluster of separate hosts, started as docker-compose.yml says."""

import json
from contextlib import suppress

import httpx
import pytest

from limen import Client, ServerError
from tests.support.compose import CONTAINERS, SECRETS, composed
from tests.support.studies import LINEAR_PF, linear
from tests.support.waiting import DEADLINE, until

SOLVER = """#!/bin/sh
sleep 1
env | grep -e TOKEN -e PASSWORD
awk '{ print "g =", 3 - $1 }' deck.inp > result.txt
"""


def register_solver(folder):
    (folder / "solve.sh").write_text(SOLVER)
    (folder / "deck.tpl").write_text("{{ x1 }}\n")
    spec = {
        "kind": "command",
        "command": "sh solve.sh",
        "files": ["solve.sh"],
        "templates": {"deck.inp": "deck.tpl"},
        "outputs": {"g": {"file": "result.txt", "pattern": r"g = (\S+)"}},
    }
    (folder / "solver.yaml").write_text(json.dumps(spec))


def slots(client):
    with suppress(ServerError):
        return client.cluster().slots


def nodes_with(client, study, state):
    return {run.node for run in client.evaluations(study) if run.state == state}


# Four Ray nodes start at once, which a loaded machine stretches to minutes.
@pytest.mark.timeout(900)
def test_a_study_uses_both_nodes_loses_one_and_finishes_right(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with composed() as stack:
        register_solver(stack.volumes / "simulators")
        for name in CONTAINERS:
            stack.start(name)
        url = f"http://{stack.network['coordinator'].address}:8000"
        client = Client(url, SECRETS["LIMEN_TOKEN"])
        until(lambda: slots(client) == 2, "both workers to join", seconds=2 * DEADLINE)
        assert [name for name in CONTAINERS if not stack.healthy(name)] == []
        assert httpx.get(f"{url}/api/v1/studies").status_code == 401
        lost, kept = (stack.network[name].address for name in ("worker1", "worker2"))

        study = client.submit(linear("solver", execution={"retries": 0})).id
        until(lambda: nodes_with(client, study, "succeeded") == {lost, kept}, "both nodes to work")
        until(lambda: lost in nodes_with(client, study, "running"), "a run on the doomed node")
        stack.kill("worker1")

        result = client.wait(study, DEADLINE)
        assert (result.stop_reason, result.evaluations.failed) == ("converged", 0)
        assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)
        runs = client.evaluations(study)
        assert runs[-1].node == kept and {run.log for run in runs} == {""}
        until(lambda: client.cluster().slots == 1, "the lost node to be dropped")
        assert {node.hostname for node in client.cluster().nodes} == {
            "coordinator",
            "head",
            "worker2",
        }
