import pytest

from tests.dashboard.browser import Tab, chromium
from tests.dashboard.studies import MARKUP, bracket
from tests.support.server import SHARED_WORKERS, Server
from tests.support.studies import register_simulators


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """A coordinator with a token and no Ray, which the page cannot tell from any other executor."""
    folder = tmp_path_factory.mktemp("dashboard")
    simulators = register_simulators(folder / "simulators")
    options = ["--executor", "local", "--workers", SHARED_WORKERS, "--simulators", simulators]
    with Server(folder, *options, token="a-secret-for-tests") as running:
        yield running


# Not for the whole session: while Playwright is open, other tests could start no event loop.
@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser, server):
    """Every test that uses it also shows that the page logs no error and calls nobody else."""
    with Tab(browser, server.url, server.token) as opened:
        yield opened
    assert opened.errors == []
    assert opened.foreign_requests() == []


@pytest.fixture(scope="package")
def finished(server):
    """A study of three inputs with safe runs, failing ones and some with no value. Leave it be."""
    return server.finish(bracket(name=MARKUP))
