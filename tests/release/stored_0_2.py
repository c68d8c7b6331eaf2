"""A database that release 0.2.0 made, with each kind of study that it added."""

import json
import sqlite3
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

from tests.release.stored import answers_of
from tests.support.server import Server
from tests.support.studies import NORMAL, external, linear, register_simulators, to_budget
from tests.support.waiting import until

DATABASE = Path(__file__).with_name("limen-0.2.0.db")
ANSWERS = DATABASE.with_suffix(".json")
SIZE = {"size": {"lower": 1, "upper": 5}}
SIZED = {"kind": "expression", "outputs": {"g": "size - x1"}}
# With g = size − x1, the least size that meets this target is 3.
SIZING = {"design_variables": SIZE, "minimize": "size", "target": {"reliability_index": 3}}
INPUTS = {
    "bolts": {"distribution": "discrete", "values": [4, 3], "probabilities": [0.99, 0.01]},
    "tested": {"distribution": "lognormal", "data": [352, 361, 340, 377, 348, 366], "unit": "MPa"},
    "given": {"distribution": "normal", "mean": "x1", "std": 0.5},
    "vector": NORMAL | {"size": 3},
}


def make_database():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        simulators = register_simulators(folder / "simulators")
        with Server(folder, "--executor", "local", "--simulators", simulators) as server:
            _run_studies(server)
            ANSWERS.write_text(json.dumps(answers_of(server.client), separators=(",", ":")) + "\n")
        with closing(sqlite3.connect(server.data_dir / "limen.db")) as connection:
            connection.execute("VACUUM INTO ?", [str(DATABASE)])


def _run_studies(server):
    named = {"yield": {"failure": "g < 0", "target": {"reliability_index": 2}}}
    server.finish(linear(name="verdict", failure=None, limit_states=named, stop=to_budget(16)))
    server.finish(linear(None, INPUTS, name="inputs", stop=to_budget(16)))
    server.finish(linear("broken", {"above": 3}, name="collapse", no_value="failure"))
    curve = linear(name="curve", design_variables=SIZE, stop=to_budget(16))
    server.finish(curve | {"simulator": SIZED})
    _leave_in_mid_round(server)


def _leave_in_mid_round(server):
    client = server.client
    study = client.submit(external(**SIZING) | {"name": "sizing"}).id
    for count in (100, 2):
        for run in until(partial(client.claim, study, count)):
            client.answer(study, run.id, {"g": run.inputs["size"] - run.inputs["x1"]})
    client.pause(study)


if __name__ == "__main__":
    if DATABASE.exists():
        raise SystemExit(f"{DATABASE.name} is a release's, and is never remade")
    make_database()
