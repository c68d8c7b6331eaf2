"""A real `limen serve` in a process of its own."""

import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from limen import Client
from limen.coordinator.coordinator import Coordinator
from limen.coordinator.registry import Registry
from limen.server.api.server import listen, serving
from limen_workers.spool import Spool
from tests.support.waiting import DEADLINE, STEP, until

LIMEN = [sys.executable, "-P", "-m", "limen"]
SHARED_WORKERS = 4


def clean_environment(**extra):
    """Without the user's own Limen and Ray settings, which could point anywhere."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("LIMEN_", "RAY_"))}
    return kept | extra


class Server:
    """`with Server(folder, "--workers", 2) as server:` gives `.url`, `.client` and `.http`.

    `http` is a plain httpx client whose paths start after /api/v1.
    """

    def __init__(self, folder, *options, token=None, environment=None, prefix=()):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data_dir = self.folder / "data"
        self.token = token
        self.port = 0
        self._command = [*prefix, *LIMEN, "serve", "--data-dir", self.data_dir, *options]
        self._environment = clean_environment(**(environment or {}))
        if token:
            self._environment["LIMEN_TOKEN"] = token
        self._log = self.folder / "serve.log"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        # Runs outlive a coordinator, but must not outlive their test.
        spool = Spool(self.data_dir / "runs")
        spool.cancel(spool.survey(None))

    def start(self):
        """Start it, or start it again on the same port and data."""
        already = len(self.log)
        with self._log.open("a") as log:
            command = [*map(str, self._command), "--port", str(self.port)]
            self.process = subprocess.Popen(command, env=self._environment, stdout=log, stderr=log)
        self.url = until(lambda: self._address(already), "the server to start", DEADLINE)
        self.port = int(self.url.rpartition(":")[2])
        self.client = Client(self.url, self.token)
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else None
        base = f"{self.url}/api/v1"
        self.http = httpx.Client(base_url=base, headers=headers, timeout=DEADLINE, trust_env=False)
        return self

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text(errors="replace") if self._log.exists() else ""

    def finish(self, study):
        """Submit a study, and return its result when it has ended."""
        return self.client.wait(self.client.submit(study).id, DEADLINE)

    def until(self, study_id, condition, seconds=STEP):
        """The study's result, once `condition(result)` holds."""

        def met():
            return condition(result := self.client.get(study_id)) and result

        return until(met, f"a state of study {study_id}", seconds)

    def until_ready(self):
        until(lambda: self.client.cluster().state == "ready", "the cluster")

    def processes(self, text):
        """Its descendants whose command line holds `text`."""
        return descendants(self.process.pid, text)

    def _address(self, skip):
        assert self.process.poll() is None, self.log
        found = re.search(r"serving at (\S+)\n", self.log[skip:])
        return found and found[1]


@contextmanager
def in_process(settings):
    """The address of a coordinator in this process. It has no driver, and starts in no time."""
    with listen(settings) as listener, Coordinator(settings, Registry()) as coordinator:
        coordinator.supervisor.start = lambda: None
        with serving(coordinator, listener) as url:
            yield url


@contextmanager
def without_cluster(folder, *options, **keywords):
    """A coordinator whose Ray never answers: it starts quickly, and runs nothing."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with Server(folder, "--ray-address", address, *options, **keywords) as server:
            yield server


def descendants(pid, text=""):
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error):
            if alive(process) and text in " ".join(process.cmdline()):
                found.append(process)
    return found


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
