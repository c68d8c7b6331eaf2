"""A database that the first release made, and what that release answered from it."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.server import Server
from tests.support.studies import Signals, linear, register_simulators, to_budget
from tests.support.waiting import DEADLINE, until

DATABASE = Path(__file__).with_name("limen-0.1.0.db")
ANSWERS = DATABASE.with_suffix(".json")


def copy_of_release_database(data_dir):
    data_dir.mkdir()
    shutil.copy(DATABASE, data_dir / "limen.db")


def answers_of(client):
    """Everything stored, as the API gives it, by the study's name."""
    return {
        study.name: {
            "result": study.model_dump(mode="json"),
            "definition": client.definition(study.id),
            "rounds": [item.model_dump(mode="json") for item in client.rounds(study.id)],
            "evaluations": [run.model_dump(mode="json") for run in client.evaluations(study.id)],
        }
        for study in client.studies()
    }


def make_release_database():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        simulators = register_simulators(folder / "simulators")
        with Server(folder, "--workers", 2, "--simulators", simulators) as server:
            _run_studies(server)
            ANSWERS.write_text(json.dumps(answers_of(server.client), separators=(",", ":")) + "\n")
        DATABASE.unlink(missing_ok=True)
        with closing(sqlite3.connect(server.data_dir / "limen.db")) as connection:
            connection.execute("VACUUM INTO ?", [str(DATABASE)])


def _run_studies(server):
    client = server.client
    verified = server.finish(linear(name="verified")).id
    client.verify(verified, 10)
    client.wait(verified, DEADLINE)
    server.finish(linear("broken", {"above": 3}, name="partly failed", stop=to_budget(16)))
    server.finish(linear("broken", name="failed", stop=to_budget(2)))
    client.cancel(client.submit(linear(name="cancelled", execution={"gpus": 99})).id)
    _pause_in_mid_round(server)


def _pause_in_mid_round(server):
    signals = Signals(server.folder)
    study = server.client.submit(signals.study("gated", name="paused", stop=to_budget(20))).id
    for count in range(1, 13):
        signals.let_through(signals.until_started(count)[count - 1])
    server.until(study, lambda result: (result.rounds, result.evaluations.running) == (1, 2))
    server.client.pause(study)
    until(lambda: f"study={study} paused, with" in server.log)
    signals.let_through()
    server.until(study, lambda result: result.evaluations.succeeded == 14)
