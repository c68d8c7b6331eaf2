import pytest

from tests.dashboard.browser import Tab, chromium
from tests.dashboard.studies import MARKUP, bracket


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
