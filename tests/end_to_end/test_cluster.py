"""A cluster of separate hosts, started as docker-compose.yml says."""

import json
import subprocess
import sys

import httpx
import pytest

from limen import Client
from limen_workers.environment import ray_environment
from tests.support.compose import CONTAINERS, SECRETS, composed, slots
from tests.support.studies import LINEAR_PF, linear, to_budget
from tests.support.waiting import DEADLINE, until

SOLVER = """#!/bin/sh
if [ -e "NOTES/lacking-$(hostname)" ]; then no-such-solver; exit; fi
cat deck.inp >> NOTES/starts
while [ -e NOTES/hold ]; do sleep 0.1; done
sleep 0.3
env | grep -e TOKEN -e PASSWORD
awk '{ print "g =", 3 - $1 }' deck.inp > result.txt
"""
DEMAND = """
import json, sys
from ray._private.ray_constants import AUTOSCALER_RESOURCE_REQUEST_CHANNEL
from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.autoscaler.v2.utils import is_autoscaler_v2
head = GcsClient(sys.argv[1])
if is_autoscaler_v2(fetch_from_server=True, gcs_client=head):
    constraints = get_cluster_resource_state(head).cluster_resource_constraints
    print(sum(request.count for each in constraints for request in each.resource_requests))
else:
    asked = head.internal_kv_get(AUTOSCALER_RESOURCE_REQUEST_CHANNEL, None)
    print(len(json.loads(asked or "[]")))
"""


def register_solver(folder, notes):
    (folder / "solve.sh").write_text(SOLVER.replace("NOTES", str(notes)))
    (folder / "deck.tpl").write_text("{{ x1 }}\n")
    spec = {
        "kind": "command",
        "command": "sh solve.sh",
        "files": ["solve.sh"],
        "templates": {"deck.inp": "deck.tpl"},
        "outputs": {"g": {"file": "result.txt", "pattern": r"g = (\S+)"}},
    }
    (folder / "solver.yaml").write_text(json.dumps(spec))


def nodes_with(client, study, state):
    return {run.node for run in client.evaluations(study) if run.state == state}


def demand(stack):
    """The runs that an autoscaler would find asked for. Each of Ray's two has its own place."""
    command = [sys.executable, "-c", DEMAND, f"{stack.network['head'].address}:6379"]
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": SECRETS["RAY_AUTH_TOKEN"]}
    quiet = ray_environment(stack.network.folder, loopback=False) | token
    return int(subprocess.check_output(command, env=quiet))


# Four Ray nodes start at once, which a loaded machine stretches to minutes. So one test has them.
@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_cluster_bears_a_bad_node_a_restart_and_a_lost_node(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with composed() as stack:
        register_solver(stack.volumes / "simulators", stack.network.folder)
        for name in CONTAINERS:
            stack.start(name)
        url = f"http://{stack.network['coordinator'].address}:8000"
        client = Client(url, SECRETS["LIMEN_TOKEN"])
        until(lambda: slots(client) == 2, "both workers to join", seconds=2 * DEADLINE)
        assert [name for name in CONTAINERS if not stack.healthy(name)] == []
        assert httpx.get(f"{url}/api/v1/studies").status_code == 401
        a_node_that_lacks_the_solver_is_set_aside_and_named(stack, client)
        runs_outlive_a_raylet_and_the_driver_and_an_autoscaler_sees_all(stack, client)
        a_study_uses_both_nodes_loses_one_and_finishes_right(stack, client)


def a_node_that_lacks_the_solver_is_set_aside_and_named(stack, client):
    marker = stack.network.folder / "lacking-worker2"
    marker.touch()
    study = client.submit(linear("solver", execution={"retries": 0}, stop=to_budget(16))).id
    result = client.wait(study, DEADLINE)
    marker.unlink()
    assert (result.evaluations.succeeded, result.evaluations.failed) == (16, 0)
    [aside] = [warning.message for warning in result.warnings if warning.code == "node-aside"]
    assert stack.network["worker2"].address in aside and "no-such-solver: not found" in aside


def runs_outlive_a_raylet_and_the_driver_and_an_autoscaler_sees_all(stack, client):
    hold, starts = stack.network.folder / "hold", stack.network.folder / "starts"
    hold.touch()
    starts.write_text("")
    study = client.submit(linear("solver", design={"initial_points": 12}, stop=to_budget(12))).id
    until(lambda: len(nodes_with(client, study, "running")) == 2, "a run on each node")
    until(lambda: demand(stack) == 12, "the autoscaler to be told")
    # On SIGTERM a raylet exits with status 0.
    [raylet] = stack.processes("worker1", "/raylet/raylet ")
    raylet.terminate()
    for driver in stack.processes("coordinator", "-m limen.driver"):
        driver.kill()
    until(lambda: set(stack.processes("worker1", "/raylet/raylet ")) - {raylet}, "a new raylet")
    hold.unlink()
    assert client.wait(study, DEADLINE).evaluations.succeeded == 12
    assert len(starts.read_text().split()) == 12


def a_study_uses_both_nodes_loses_one_and_finishes_right(stack, client):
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
    until(lambda: client.cluster().slots == 1, "the lost node to be dropped", DEADLINE)
    assert {node.hostname for node in client.cluster().nodes} == {"coordinator", "head", "worker2"}
