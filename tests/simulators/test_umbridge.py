import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from limen_simulators.protocol import SimulationError
from tests.support.documents import STANDARD, study_of
from tests.support.simulators import free_port, run_once, spec_of, umbridge_server

POINT = {"force": 5000.0, "modulus": 2e11, "height": 0.1}


@pytest.fixture(scope="module")
def url():
    with umbridge_server() as url:
        yield url


@pytest.fixture
def run(url, tmp_path):
    def run(point=POINT, **fields):
        fields = {"url": url, "model": "cantilever", "outputs": ["w"], **fields}
        return run_once(spec_of(tmp_path, kind="umbridge", **fields), point, tmp_path)

    return run


def test_inputs_go_in_the_studys_order(url, tmp_path):
    simulator = {"kind": "umbridge", "url": url + "/", "model": "cantilever"}
    study = study_of(inputs=dict.fromkeys(POINT, STANDARD), simulator=simulator)
    result = run_once(study.simulator, dict(reversed(POINT.items())), tmp_path)
    assert result.outputs == {"g": pytest.approx(0.016)}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"model": "cantilevers"}, "did you mean cantilever"),
        ({"outputs": ["a", "b"]}, "returns 1 numbers, but outputs names 2"),
        ({"inputs": ["force"]}, "takes 3 numbers, but gets 1"),
        ({"point": {**POINT, "height": 0.0}}, "Evaluate with status 500"),
        ({"point": {**POINT, "force": 1e308}}, "w is inf"),
    ],
)
def test_failures_on_the_real_server(run, fields, message):
    with pytest.raises(SimulationError, match=message):
        run(**fields)


def test_a_server_that_is_down_is_worth_a_retry_and_shows_no_password(run):
    with pytest.raises(SimulationError, match="is the server running") as caught:
        run(url=f"http://user:secret@127.0.0.1:{free_port()}")
    assert not caught.value.permanent
    assert "secret" not in str(caught.value)


class TwoVectors(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer({"models": ["cantilever"]})

    def do_POST(self):
        question = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/InputSizes":
            self.answer({"inputSizes": [1, 2]})
        else:
            self.answer({"output": [[question["config"]["level"]], question["input"][1]]})

    def answer(self, document):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())


def test_several_vectors_and_a_config(run):
    with HTTPServer(("127.0.0.1", 0), TwoVectors) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        result = run(url=address, outputs=["a", "b", "c"], config={"level": 3})
        server.shutdown()
    assert result.outputs == {"a": 3.0, "b": 2e11, "c": 0.1}
