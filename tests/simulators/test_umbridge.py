import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from limen_simulators.bundle import Bundle
from limen_simulators.protocol import RunContext, SimulationError
from tests.support.documents import STANDARD, study_of
from tests.support.simulators import free_port, run_once, spec_of, umbridge_server

POINT = {"force": 5000.0, "modulus": 2e11, "height": 0.1}


@pytest.fixture(scope="module")
def url():
    with umbridge_server() as url:
        yield url


@pytest.fixture
def run(url, tmp_path):
    def run(point=POINT, seed=None, **fields):
        fields = {"url": url, "model": "cantilever", "outputs": ["w"], **fields}
        return run_once(spec_of(tmp_path, kind="umbridge", **fields), point, tmp_path, seed)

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
    ],
)
def test_failures_on_the_real_server(run, fields, message):
    with pytest.raises(SimulationError, match=message):
        run(**fields)


def test_an_infinite_output_is_a_result(run):
    assert run({**POINT, "force": 1e308}).outputs == {"w": float("inf")}


def test_a_server_that_is_down_is_worth_a_retry_and_shows_no_password(run):
    with pytest.raises(SimulationError, match="is the server running") as caught:
        run(url=f"http://user:secret@127.0.0.1:{free_port()}")
    assert not caught.value.permanent
    assert "secret" not in str(caught.value)


class TwoVectors(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer({"models": ["cantilever"]})

    def do_POST(self):
        self.server.asked.append(self.path)
        question = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/InputSizes":
            self.answer({"inputSizes": [1, 2]})
        else:
            self.server.config = question["config"]
            self.answer({"output": [[question["config"]["level"]], question["input"][1]]})

    def answer(self, document):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())


@pytest.fixture
def stand_in():
    with HTTPServer(("127.0.0.1", 0), TwoVectors) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        yield server, {"url": address, "outputs": ["a", "b", "c"], "config": {"level": 3}}
        server.shutdown()


def test_several_vectors_and_a_config(run, stand_in):
    assert run(**stand_in[1]).outputs == {"a": 3.0, "b": 2e11, "c": 0.1}


def test_a_name_for_each_vector_gives_arrays_and_the_seed_is_in_the_config(run, stand_in):
    server, fields = stand_in
    result = run(seed=77, **fields | {"outputs": ["a", "b"]})
    assert result.outputs == {"a": 3.0, "b": [2e11, 0.1]}
    assert server.config == {"level": 3, "run_seed": 77}


def test_the_sizes_are_asked_once_and_every_connection_is_probed(stand_in, tmp_path, monkeypatch):
    server, fields = stand_in
    options, set_option = [], socket.socket.setsockopt

    def noting(self, *option):
        options.append(option)
        set_option(self, *option)

    monkeypatch.setattr(socket.socket, "setsockopt", noting)
    simulator = Bundle(spec_of(tmp_path, kind="umbridge", model="cantilever", **fields)).build()
    context = RunContext(tmp_path, tmp_path, {}, shared=tmp_path)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: simulator.run(POINT, context), range(3)))
    assert server.asked == ["/InputSizes", *["/Evaluate"] * 3]
    assert options.count((socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)) == 5


def test_null_leaves_one_output_missing(run, stand_in):
    result = run(**stand_in[1] | {"config": {"level": None}})
    assert result.outputs == {"b": 2e11, "c": 0.1} and list(result.unread) == ["a"]
