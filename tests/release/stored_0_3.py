"""A database and an archive that release 0.3.0 made, with each kind of study that it added."""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from limen import Client
from tests.release.stored import answers_of
from tests.support.server import Server
from tests.support.studies import external, linear, to_budget
from tests.support.waiting import DEADLINE, until

DATABASE = Path(__file__).with_name("limen-0.3.0.db")
ANSWERS, ARCHIVE = DATABASE.with_suffix(".json"), DATABASE.with_suffix(".limen")
YEARS = np.arange(11)
SOIL = {"distribution": "discrete", "values": ["sand", "clay"], "probabilities": [0.9, 0.1]}
COARSE = {"coarse": {"inputs": {"cells": 2}, "cost": 0.1}}


def history(point):
    """At its end it is 3 − x1."""
    return {"g": (4 - YEARS / 10 - point["x1"]).tolist(), "year": YEARS.tolist()}


def scattered(point):
    return {"g": 3 - point["x1"] + 0.1 * np.random.default_rng(point["run_seed"]).normal()}


def levelled(point):
    return {"g": 3 - point["x1"] + (0.4 if point["cells"] == 2 else 0)}


def everything(client):
    """With who did what."""
    events = [each.model_dump(mode="json") for each in client.events()]
    return {"studies": answers_of(client), "events": events}


def make_database():
    with tempfile.TemporaryDirectory() as temporary:
        with Server(Path(temporary), "--executor", "local") as server:
            _run_studies(server)
            admin = server.client.add_user("keeper", "admin")
            with Client(server.url, admin.token) as client:
                recorded = json.dumps(everything(client), separators=(",", ":"))
            ANSWERS.write_text(recorded + "\n")
        with closing(sqlite3.connect(server.data_dir / "limen.db")) as connection:
            connection.execute("VACUUM INTO ?", [str(DATABASE)])


def _run_studies(server):
    client = server.client
    first = server.finish(linear(name="corrected")).id
    client.correct(first, 3, "the gauge had slipped", exclude=True)
    client.wait(first, DEADLINE)
    server.finish(linear(name="reused", failure="g < 0.1", reuse="all"))
    server.finish(linear(None, {"soil": SOIL}, name="evidence", given=["x2 > 0"]))
    server.finish(linear(name="responses", responses={"g": {"quantiles": [0.5], "moments": True}}))
    over_time = {"failure": "min(g) < 0", "axes": {"g": "year"}, "time": "year"}
    client.archive(_answer(server, "history", history, **over_time), ARCHIVE)
    sizes = {"stop": to_budget(60), "design": {"batch_size": 20}}
    _answer(server, "scatter", scattered, scatter="real", **sizes)
    _answer(server, "levels", levelled, rounds=1, constants={"cells": 16}, fidelities=COARSE)


def _answer(server, name, simulate, rounds=None, **fields):
    """Make an external study's runs. After `rounds`, leave it paused with some of them out."""
    client = server.client
    study = client.submit(external(name, **fields) | {"name": name}).id

    def is_over():
        for run in client.claim(study, 1):
            client.answer(study, run.id, simulate(run.inputs))
            if client.get(study).rounds == rounds:
                return client.pause(study)
        return client.get(study).state == "finished"

    until(is_over, f"the study {name}", DEADLINE)
    return study


if __name__ == "__main__":
    if DATABASE.exists():
        raise SystemExit(f"{DATABASE.name} is a release's, and is never remade")
    make_database()
