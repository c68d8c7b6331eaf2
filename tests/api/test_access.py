from contextlib import contextmanager

import httpx
import pytest

from limen import Client, ServerError
from limen.coordinator.settings import Settings, SetupError
from limen.server.api.server import listen
from tests.support.server import in_process


@contextmanager
def served(settings):
    with in_process(settings) as url, httpx.Client(base_url=url, trust_env=False) as http:
        yield http


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with served(
        Settings(port=0, data_dir=folder, token="sesame", public_hosts=("limen.example",))
    ) as http:
        yield http


@pytest.mark.parametrize(
    "settings",
    [
        Settings(host="0.0.0.0"),
        Settings(host="::"),
        Settings(host=""),
        Settings(public_hosts=("a",)),
    ],
)
def test_no_port_is_opened_to_others_without_a_token(settings, monkeypatch):
    monkeypatch.delattr("socket.create_server")
    with pytest.raises(SetupError, match="set LIMEN_TOKEN"):
        listen(settings)


def test_every_route_of_the_api_needs_the_token(guarded):
    paths = guarded.get("/openapi.json").json()["paths"]
    answers = {
        (method, path): guarded.request(method, path).status_code
        for path, methods in paths.items()
        for method in methods
    }
    assert answers.pop(("get", "/healthz")) == 200
    assert set(answers.values()) == {401} and len(answers) > 20


@pytest.mark.parametrize(
    "given", [b"Bearer sesam", b"Bearer sesame2", b"Basic sesame", b"sesame", b"Bearer \xe9"]
)
def test_a_wrong_token_is_refused(guarded, given):
    response = guarded.get("/api/v1/studies", headers={"Authorization": given})
    assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")


def test_the_client_takes_its_token_from_the_environment(guarded, monkeypatch):
    monkeypatch.setenv("LIMEN_TOKEN", "sesame\n")
    assert list(Client(str(guarded.base_url)).studies()) == []
    with pytest.raises(ServerError, match="LIMEN_TOKEN") as refusal:
        Client(str(guarded.base_url), "wrong").cluster()
    assert refusal.value.status == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "[::1]:9000"}, 200),
        ({"Host": "limen.example", "Origin": "https://limen.example"}, 200),
        ({"Origin": "https://limen.example"}, 200),
        ({"Host": "page.example"}, 403),
        ({"Host": "127.0.0.1.page.example"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "http://page.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:3000"}, 403),
    ],
)
def test_on_loopback_a_foreign_host_or_origin_is_refused(guarded, headers, status):
    response = guarded.get("/api/v1/studies", headers={"Authorization": "bearer sesame"} | headers)
    assert response.status_code == status


def test_a_web_page_cannot_drive_a_coordinator_that_has_no_token(idle, finished):
    response = idle.http.delete(f"/studies/{finished}", headers={"Origin": "http://page.example"})
    assert response.status_code == 403 and idle.client.get(finished).state == "finished"
