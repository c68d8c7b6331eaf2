"""Every test of the store runs on SQLite and on a real PostgreSQL server."""

from contextlib import closing

import pytest

from limen.store import commands, leases, migrations
from limen.store.database import Database, default_url
from limen.study import Study
from tests.support.postgres import Postgres
from tests.support.studies import linear


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database()
    folder = tmp_path / "an odd? name%20#"
    folder.mkdir()
    return default_url(folder)


@pytest.fixture
def database(url):
    with closing(Database(url)) as opened:
        migrations.upgrade(opened)
        yield opened


@pytest.fixture
def submit(database):
    leases.beat(database, "first")

    def submit_study(key=None, **fields):
        return commands.submit(database, Study(**linear(**fields)), b"\0bundle", "first", key)

    return submit_study
