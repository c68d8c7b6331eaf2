from contextlib import closing

import pytest

from limen_workers.launcher import Launcher
from tests.support.node import Node


@pytest.fixture(scope="module")
def launcher():
    with closing(Launcher()) as opened:
        yield opened


@pytest.fixture
def run(launcher, tmp_path):
    node = Node(launcher, tmp_path / "a folder with spaces")
    yield node
    node.spool.cancel(node.spool.survey(None))
