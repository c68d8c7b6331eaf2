"""The operator's webhook, against a server on loopback."""

import json
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from limen import Client
from limen.coordinator import notifier
from limen.coordinator.settings import Settings, SetupError
from limen.results.answers import StudyWarning
from limen.store import notices
from limen.store.database import Database, default_url
from tests.support.server import Server, in_process
from tests.support.studies import external, linear, to_budget
from tests.support.waiting import until


class Webhook(ThreadingHTTPServer):
    """Answers with `status`, once `open` is set."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook?key=a-secret"
        self.status, self.open = 204, threading.Event()
        self.tries, self.taken = [], []


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.open.wait()
        status = self.server.status
        (self.server.taken if status == 204 else self.server.tries).append(body)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def webhook(monkeypatch):
    monkeypatch.setattr(notifier, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(notifier, "_FIRST_PAUSE_SECONDS", 0.01)
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.open.set()
        server.shutdown()


def test_a_notice_is_tried_again_also_after_a_restart(webhook, tmp_path, caplog):
    settings = Settings(port=0, data_dir=tmp_path, notify=webhook.url)
    webhook.status = 500
    webhook.open.set()
    with in_process(settings) as url, Client(url) as client:
        study = client.cancel(client.submit(external()).id)
        until(lambda: len(webhook.tries) > 2, "some tries")
    with in_process(settings), closing(Database(default_url(tmp_path))) as database:
        webhook.status = 204
        until(lambda: not notices.undelivered(database, "any") and webhook.taken, "the notice")
    assert webhook.taken[0] == webhook.tries[0]
    assert [webhook.taken[0][key] for key in ("event", "study")] == ["cancelled", study.id]
    assert "the webhook answered 500" in caplog.text and "a-secret" not in caplog.text


def test_an_outage_of_all_studies_is_told_once_for_each(webhook, tmp_path, monkeypatch):
    monkeypatch.setattr(notifier, "_OUTAGE_SECONDS", 0)
    outage = StudyWarning(code="cluster-unavailable", message="Waiting for the cluster.")
    monkeypatch.setattr("limen.coordinator.coordinator.Coordinator._outage", lambda _: outage)
    webhook.open.set()
    with in_process(Settings(port=0, data_dir=tmp_path, notify=webhook.url)) as url:
        client = Client(url)
        for count in (1, 2):
            client.submit(external())
            until(lambda: len(webhook.taken) >= count, "a notice")  # noqa: B023
    assert len({each["study"] for each in webhook.taken}) == len(webhook.taken) == 2
    assert {each["message"] for each in webhook.taken} == {outage.message}


def test_an_address_that_is_no_url_is_refused_at_the_start(tmp_path):
    with pytest.raises(SetupError, match="--notify"):
        in_process(Settings(port=0, data_dir=tmp_path, notify="hooks.example")).__enter__()


@pytest.mark.slow
def test_ends_failures_and_waits_are_told_and_a_hanging_webhook_holds_up_none(webhook, tmp_path):
    with Server(tmp_path, "--executor", "local", "--notify", webhook.url) as server:
        waiting = server.client.submit(linear(execution={"gpus": 1})).id
        finished = server.finish(linear(stop=to_budget(12)))
        never = {"simulator": {"kind": "expression", "outputs": {"g": "log(-1 - x1**2)"}}}
        failed = server.finish(linear() | never)
        assert webhook.taken == []
        webhook.open.set()
        until(lambda: len({each["notice"] for each in webhook.taken}) == 3, "three notices")
    told = {each["study"]: each for each in webhook.taken}
    assert (told[waiting]["event"], told[failed.id]["event"]) == ("waiting", "failed")
    assert "GPU" in told[waiting]["message"] and told[failed.id]["message"] == failed.error
    assert told[finished.id]["estimate"] == finished.estimate.model_dump(mode="json")
