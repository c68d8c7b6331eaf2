"""Running a simulator once, as a worker would, and the examples' UM-Bridge server."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pydantic import TypeAdapter

from limen_simulators.bundle import Bundle
from limen_simulators.protocol import RunContext
from limen_simulators.specs import SimulatorSpec

EXAMPLES = Path(__file__).parents[2] / "examples"


def spec_of(directory, **fields):
    return TypeAdapter(SimulatorSpec).validate_python(fields).located(directory)


def run_once(spec, inputs, scratch, seed=None):
    """Through bytes, and away from the files' own folder."""
    bundle = Bundle.from_bytes(Bundle.pack(spec).to_bytes())
    root = Path(tempfile.mkdtemp(prefix="a worker ", dir=scratch))
    context = RunContext(root / "run", root / "files", dict(os.environ), seed=seed)
    context.folder.mkdir()
    bundle.unpack(context.files)
    return bundle.build().run(inputs, context)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def umbridge_server():
    port = free_port()
    with subprocess.Popen([sys.executable, EXAMPLES / "umbridge/server.py", str(port)]) as server:
        try:
            while not _listens(port):
                assert server.poll() is None, "the UM-Bridge server ended"
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
