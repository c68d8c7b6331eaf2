"""The compose file's services, from the image that .ci/image has built."""

import json
import os
import signal

import psutil
import pytest
from ruamel.yaml import YAML

from limen import Client
from tests.support.compose import CONTAINERS, ROOT, SECRETS, composed, slots
from tests.support.containers import Containers
from tests.support.programs import unavailable
from tests.support.server import descendants
from tests.support.studies import linear, to_budget
from tests.support.waiting import DEADLINE, until

BEAM_PF = 1.796e-3
WORKERS = [name for name, service in CONTAINERS.items() if service == "worker"]
SPINNER = """
trap 'sleep 0.5; touch /tmp/licence-returned; exit 1' TERM
hostname >> /tmp/starts
until [ -e /tmp/go ]; do :; done
echo 1
"""


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_images_workers_use_two_cores_and_the_beam_outlasts_a_stop(monkeypatch):
    if len(os.sched_getaffinity(0)) < 2:
        unavailable("this test needs two cores")
    monkeypatch.setenv("no_proxy", "*")
    with composed(Containers) as stack:
        spec = {"kind": "command", "command": ["sh", "-c", SPINNER], "outputs": {"g": {}}}
        (stack.simulators / "spinner.yaml").write_text(json.dumps(spec))
        url = f"http://{stack.network['coordinator'].address}:8000"
        client = Client(url, SECRETS["LIMEN_TOKEN"])
        start(stack, client)

        spinning = linear("spinner", execution={"retries": 0}, stop=to_budget(2))
        spinning = client.submit(spinning).id
        two_runs_work_at_once_on_different_cores(stack)
        beam = client.submit(YAML(typ="safe").load(ROOT / "examples/clamped-beam.yaml")).id

        # In Compose's order: what depends on the head goes before it.
        for name in ("coordinator", *WORKERS, "head"):
            assert stack.stop(name) in (0, 128 + signal.SIGTERM)
        for name in WORKERS:
            assert (stack.files(name) / "tmp/licence-returned").exists()
            (stack.files(name) / "tmp/go").touch()
        start(stack, client)

        runs = client.wait(spinning, DEADLINE).evaluations
        assert (runs.succeeded, runs.failed) == (2, 0)
        result = client.wait(beam, 2 * DEADLINE)
        assert (result.stop_reason, result.evaluations.failed) == ("converged", 0)
        assert result.estimate.probability == pytest.approx(BEAM_PF, rel=0.05)
        nodes = {run.node for run in client.evaluations(beam)}
        assert nodes == {stack.network[name].address for name in WORKERS}


def start(stack, client):
    for name in CONTAINERS:
        stack.start(name)
    until(lambda: slots(client) == len(WORKERS), "the workers to join", seconds=2 * DEADLINE)
    assert [name for name in CONTAINERS if not stack.healthy(name)] == []


def two_runs_work_at_once_on_different_cores(stack):
    solvers = []
    for name in WORKERS:
        starts = stack.files(name) / "tmp/starts"
        assert until(lambda: starts.exists() and starts.read_text()) == f"{name}\n"  # noqa: B023
        [solver] = descendants(stack.main(name).pid, "/tmp/starts")
        assert solver.uids().real == 1000
        # A worker cannot see which core another has taken, so it leaves the choice to the system.
        assert set(solver.cpu_affinity()) == os.sched_getaffinity(0)
        solvers.append(solver)

    def cores_at_work():
        return {each.cpu_num() for each in solvers if each.status() == psutil.STATUS_RUNNING}

    until(lambda: len(cores_at_work()) == len(WORKERS), "a core for each run")
