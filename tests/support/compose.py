"""The services of docker-compose.yml, started by their own commands, on test hosts."""

import os
import re
import shutil
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ruamel.yaml import YAML

from limen import ServerError
from tests.support.hosts import Network
from tests.support.postgres import Postgres
from tests.support.server import clean_environment, descendants

ROOT = Path(__file__).parents[2]
SECRETS = {"LIMEN_TOKEN": "t" * 32, "RAY_AUTH_TOKEN": "r" * 32, "POSTGRES_PASSWORD": "p@ss/word#"}
_IMPATIENT = {"LIMEN_NODE_PATIENCE_SECONDS": "20"}
# The name of each container, and its service.
CONTAINERS = {
    "coordinator": "coordinator",
    "head": "head",
    "worker1": "worker",
    "worker2": "worker",
}


def services():
    """The file's services, with variables filled in as Compose would."""

    def fill(match):
        return SECRETS[match[1]] if match[2] == "?" else match[3]

    text = re.sub(r"\$\{(\w+):([?-])([^}]*)\}", fill, (ROOT / "docker-compose.yml").read_text())
    return YAML(typ="safe").load(text)["services"]


def image_environment():
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    return dict(
        word.split("=") for line in lines if line[:4] == "ENV " for word in line.split()[1:]
    )


def slots(client):
    with suppress(ServerError):
        return client.cluster().slots


class Stack:
    """This Python stands in for the image, and folders for its volumes. Workers see no other's."""

    def __init__(self, network):
        self.network = network
        self.volumes = network.folder / "volumes"
        shutil.copytree(ROOT / "deploy" / "simulators", self.volumes / "simulators")
        self._processes = {}

    def start(self, name):
        service = services()[CONTAINERS[name]]
        command = [self._mounted(word) for word in service["command"]]
        hidden = "" if name == "coordinator" else self.volumes
        self._processes[name] = self.network[name].start(command, self._environment(name), hidden)

    def kill(self, name):
        self._processes[name].kill()

    def processes(self, name, text):
        return descendants(self._processes[name].pid, text)

    def healthy(self, name):
        _, *check = services()[CONTAINERS[name]]["healthcheck"]["test"]
        host, process = self.network[name], self._processes[name]
        return host.run_beside(process, check, self._environment(name)) == 0

    def _environment(self, name):
        given = image_environment() | services()[CONTAINERS[name]]["environment"]
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        own = {key: self._mounted(value) for key, value in given.items()}
        return clean_environment(PATH=path, TMPDIR=str(self.volumes), **own) | _IMPATIENT

    def _mounted(self, word):
        return f"{self.volumes}{word}" if word.startswith("/") else word


@contextmanager
def composed(kind=Stack):
    """A stack whose database is up. Within the block, this thread is on the stack's network."""
    with ExitStack() as stack:
        # Short, since Ray's sockets go under it.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        network = stack.enter_context(Network(folder, [*CONTAINERS, "database"]))
        stack.callback(lambda: [print(log.name, log.read_text()) for log in folder.glob("*.log")])
        with network["database"].entered():
            server = Postgres(network["database"].address, 5432, SECRETS["POSTGRES_PASSWORD"])
            stack.enter_context(server).new_database("limen")
        stack.enter_context(network.switch.entered())
        yield kind(network)
