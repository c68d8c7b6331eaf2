"""A coordinator for the timed models, with its start-up behind it."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks import timed_models
from tests.support.server import Server
from tests.support.studies import to_budget


@contextmanager
def warm_server(slots):
    with tempfile.TemporaryDirectory() as folder:
        simulators = timed_models.register(Path(folder) / "simulators")
        with Server(folder, "--workers", slots, "--simulators", simulators) as server:
            fields = {"design": {"initial_points": 4 * slots}, "stop": to_budget(4 * slots)}
            server.finish(timed_models.study("four_branch", 2, **fields))
            yield server
