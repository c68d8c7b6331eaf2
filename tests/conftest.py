import pytest

from tests.support.server import SHARED_WORKERS, Server
from tests.support.studies import register_simulators


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real coordinator for all tests that need none of their own. Leave no study running."""
    folder = tmp_path_factory.mktemp("server")
    simulators = register_simulators(folder / "simulators")
    options = ["--workers", SHARED_WORKERS, "--simulators", simulators]
    with Server(folder, *options, token="a-secret-for-tests") as running:
        yield running


@pytest.fixture(scope="session")
def local(tmp_path_factory):
    """Likewise, with no Ray."""
    folder = tmp_path_factory.mktemp("local")
    simulators = register_simulators(folder / "simulators")
    options = ["--executor", "local", "--workers", SHARED_WORKERS, "--simulators", simulators]
    with Server(folder, *options) as running:
        yield running
