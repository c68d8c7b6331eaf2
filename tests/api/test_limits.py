"""Each limit, against a coordinator that may take little more memory and processor time."""

import json
import resource

import psutil
import pytest

from limen.files.limits import MAX_OBSERVATIONS
from limen.questions.predict import MAX_POINTS
from limen.questions.verification import MAX_VERIFICATION_RUNS
from limen.server.api import limits as api
from limen.study import limits
from tests.support.server import without_cluster
from tests.support.studies import NORMAL, linear

pytestmark = pytest.mark.slow
SPARE_BYTES = 600 << 20
# Processor time, which a loaded machine does not stretch as it does the clock.
CPU_SECONDS = 5


def formula(text):
    return linear() | {"simulator": {"kind": "expression", "outputs": {"g": text}}}


def alias_bomb():
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    return "\n".join(["a0: &a0 [x]", *levels])


def many(count, value):
    return {f"x{i}": value for i in range(count)}


TOO_MUCH = {
    "inputs": lambda: linear(constants=many(limits.MAX_INPUTS + 1, NORMAL)),
    "a flood of inputs": lambda: linear(constants=many(100_000, NORMAL)),
    "a flood of unknown fields": lambda: linear() | many(300_000, 0),
    "correlations": lambda: linear(correlations=[{}] * 1_000_000),
    "observations": lambda: linear(
        observations=[{"x1": 0, "x2": 0, "g": 0}] * (MAX_OBSERVATIONS + 1)
    ),
    "expression length": lambda: formula("x1+" * 1_000_000 + "1"),
    "expression depth": lambda: formula("(" * 2_000 + "x1" + ")" * 2_000),
    "comparisons": lambda: linear(failure=" or ".join(f"g < {i}" for i in range(100))),
    "batch size": lambda: linear(design={"batch_size": limits.MAX_BATCH_SIZE + 1}),
    "budget": lambda: linear(stop={"max_evaluations": limits.MAX_EVALUATIONS + 1}),
    "retries": lambda: linear(execution={"retries": limits.MAX_RETRIES + 1}),
    "beam": lambda: linear() | {"simulator": {"kind": "clamped-beam", "time_step": 1e-12}},
}
TOO_MUCH_TEXT = {
    "aliases": ("yaml", alias_bomb),
    "yaml depth": ("yaml", lambda: "a: " + "[" * 100_000),
    "yaml values": ("yaml", lambda: "a: [" + "1," * 3_000_000 + "]"),
    "json depth": ("json", lambda: "[" * 1_000_000),
    "toml depth": ("toml", lambda: "a = " + "[" * 1_000_000),
    "toml keys": ("toml", lambda: "a." * 1_000_000 + "a = 1"),
    "digits": ("json", lambda: '{"seed": ' + "9" * 1_000_000 + "}"),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with without_cluster(tmp_path_factory.mktemp("capped")) as server:
        server.client.submit(linear())
        process = psutil.Process(server.process.pid)
        process.rlimit(resource.RLIMIT_DATA, (process.memory_info().data + SPARE_BYTES,) * 2)
        process.rlimit(resource.RLIMIT_CORE, (0, 0))
        yield server


@pytest.fixture
def http(capped):
    """The kernel ends the coordinator if this test takes it over its allowance of time."""
    process = psutil.Process(capped.process.pid)
    allowance = int(sum(process.cpu_times()[:2])) + CPU_SECONDS
    process.rlimit(resource.RLIMIT_CPU, (allowance, resource.RLIM_INFINITY))
    yield capped.http
    assert capped.http.get(f"{capped.url}/healthz").status_code == 200


def refused(response, status=422):
    return response.status_code == status and len(response.content) < 20_000


@pytest.mark.parametrize("name", TOO_MUCH)
def test_a_study_past_a_limit_is_refused(http, name):
    assert refused(http.post("/studies", json=TOO_MUCH[name]()))


@pytest.mark.parametrize("name", TOO_MUCH_TEXT)
def test_a_document_past_a_limit_is_refused(http, name):
    kind, text = TOO_MUCH_TEXT[name]
    assert refused(
        http.post("/studies", content=text(), headers={"Content-Type": f"application/{kind}"})
    )


def test_a_body_past_the_limit_is_refused_whether_or_not_it_states_its_length(http):
    megabyte = b" " * 2**20
    assert refused(http.post("/studies", content=megabyte * 9), 413)
    for route in ("/studies", "/studies/any/predict"):
        assert refused(http.post(route, content=iter([megabyte] * 9)), 413)


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("predict", lambda: {"points": [{}] * (MAX_POINTS + 1)}),
        ("predict", lambda: {"points": [many(500_000, "")]}),
        ("verify", lambda: {"evaluations": MAX_VERIFICATION_RUNS + 1}),
        ("what-if", lambda: {"inputs": many(100_000, NORMAL)}),
    ],
)
def test_a_question_past_a_limit_is_refused(http, route, body):
    assert refused(http.post(f"/studies/any/{route}", json=body()))


@pytest.mark.parametrize("query", [f"limit={api.MAX_PAGE + 1}", "limit=0", f"after={2**64}"])
def test_a_page_past_a_limit_is_refused(http, query):
    assert refused(http.get(f"/studies?{query}"))


def test_a_study_at_the_limits_is_taken(http):
    study = linear(constants=many(limits.MAX_INPUTS, NORMAL))
    study |= {
        "design": {"batch_size": limits.MAX_BATCH_SIZE},
        "stop": {"max_evaluations": limits.MAX_EVALUATIONS},
    }
    assert (
        http.post("/studies", content=json.dumps(study).ljust(api.MAX_BODY_BYTES)).status_code
        == 201
    )
