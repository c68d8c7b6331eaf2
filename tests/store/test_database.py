from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from limen.store import migrations, queries
from limen.store.database import Database, default_url
from limen.store.errors import StoreError
from limen.store.tables import metadata


@pytest.mark.parametrize("revision", [None, "0001", "0002"])
def test_a_new_and_a_migrated_database_have_the_declared_tables(url, revision):
    config = Config()
    config.set_main_option("script_location", "limen.store:migrations")
    with closing(Database(url)) as database:
        if revision:
            with database.writing() as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, revision)
        migrations.upgrade(database)
        with database.reading() as connection:
            context = MigrationContext.configure(connection, opts={"compare_server_default": True})
            assert compare_metadata(context, metadata) == []
            latest = ScriptDirectory.from_config(config).get_current_head()
            assert context.get_current_revision() == latest


def test_another_programs_table_of_the_same_name_is_refused_and_left_alone(url):
    with closing(Database(url)) as database:
        with database.writing() as connection:
            connection.execute(sa.text("CREATE TABLE rounds (golfer TEXT)"))
        with pytest.raises(StoreError, match=r"rounds.* already exists"):
            migrations.upgrade(database)
        assert sa.inspect(database.engine).get_table_names() == ["rounds"]


def test_coordinators_may_start_together_on_an_empty_database(url):
    def start(_):
        with closing(Database(url)) as database:
            migrations.upgrade(database)
            return queries.page(database, None, 1).items

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(start, range(4))) == [[]] * 4


def test_a_database_of_a_newer_release_is_refused_and_left_alone(database, submit):
    study = submit()
    with database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoreError, match="newer Limen"):
        migrations.upgrade(database)
    assert queries.result(database, study).state == "queued"


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / "limen.db").write_text("my thesis " * 500)
    with pytest.raises(StoreError, match="not a database"):
        migrations.upgrade(Database(default_url(tmp_path)))
    assert (tmp_path / "limen.db").read_text() == "my thesis " * 500


@pytest.mark.parametrize(
    "text", ["mysql://me:hunter2@db/x", "hunter2", "sqlite://", "x://a:hunter2@b:c"]
)
def test_an_unusable_address_is_refused_without_its_password(text):
    with pytest.raises(StoreError, match="must be postgresql") as refusal:
        Database(text)
    assert "hunter2" not in str(refusal.value)


def test_postgresql_frees_the_locks_of_a_writer_that_has_vanished(postgres):
    with closing(Database(postgres.new_database())) as database, database.writing() as connection:
        assert connection.scalar(sa.text("SHOW idle_in_transaction_session_timeout")) == "20s"


def test_sqlite_commits_reach_the_disk(tmp_path):
    with closing(Database(default_url(tmp_path))) as database, database.reading() as connection:
        pragmas = ("journal_mode", "synchronous", "foreign_keys")
        assert [connection.scalar(sa.text(f"PRAGMA {p}")) for p in pragmas] == ["wal", 2, 1]
