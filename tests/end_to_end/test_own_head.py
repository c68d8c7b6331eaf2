"""A head that `limen node` starts on loopback."""

import socket
import subprocess

import pytest

from tests.support.server import LIMEN, Server, clean_environment
from tests.support.studies import linear
from tests.support.waiting import DEADLINE, until


@pytest.mark.slow
def test_a_wrong_ray_token_is_named_as_the_cause(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    log = tmp_path / "head.log"
    with log.open("w") as output:
        head = subprocess.Popen(
            [*LIMEN, "node", "--head", "--ray-address", address, "--workers", "0"],
            env=clean_environment(RAY_AUTH_TOKEN="a" * 32),
            stderr=output,
        )
    try:
        until(lambda: "is the head" in log.read_text(), "the head to start")
        wrong = {"RAY_AUTH_TOKEN": "b" * 32}
        with Server(tmp_path, "--ray-address", address, environment=wrong) as server:
            study = server.client.submit(linear()).id
            [warning] = server.until(study, lambda result: result.warnings, DEADLINE).warnings
    finally:
        head.terminate()
        head.wait(60)
    assert warning.code == "cluster-unavailable"
    assert "set RAY_AUTH_TOKEN to the same secret" in warning.message
