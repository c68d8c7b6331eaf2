"""Backups of both databases, and of every release's, restored into both."""

import json
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest
import sqlalchemy as sa

from limen.store import commands, leases, migrations, queries, tables, users
from limen.store.backup import back_up, restore
from limen.store.database import Database, default_file, default_url, file_url
from limen.store.errors import StoreDamagedError, StoreError, StoreUnavailableError
from limen.store.record import Record
from tests.store.test_studies import add, save
from tests.support.archives import RELEASES


def records(database):
    return [Record.load(database, each.id) for each in queries.page(database, None, 99).items]


def rows(database):
    """All that a store holds, but for whose turn it is and the record of the restore."""
    with database.reading() as connection:
        return [
            [row._asdict() | {"owner": 0, "generation": 0} for row in connection.execute(query)]
            for table in (tables.studies, tables.definitions, tables.evaluations, tables.users)
            for query in [sa.select(table).order_by(*table.primary_key)]
        ]


def test_a_backup_taken_among_writers_is_of_one_moment(database, submit, url, tmp_path):
    study = submit()
    runs, halfway = add(database, study, 60), threading.Event()

    def write():
        for run in runs:
            save(database, study, run, state="succeeded", outputs={"g": 0.1})
            if run.id == 5:
                halfway.set()

    writer = threading.Thread(target=write)
    writer.start()
    halfway.wait()
    assert back_up(database, tmp_path / "backup") == 1
    writer.join()
    restore(tmp_path / "backup", url, tmp_path)
    done = [run.id for run in queries.all_evaluations(database, study) if run.outputs]
    assert done == list(range(1, queries.result(database, study).evaluations.succeeded + 1))
    assert len(done) >= 5 and (tmp_path / "backup").stat().st_mode & 0o077 == 0


def test_restoring_into_a_store_in_use_keeps_what_it_held(database, submit, url, tmp_path):
    study, token = submit(), users.add_user(database, "reader", "viewer").token
    add(database, study, 3)
    before = rows(database)
    back_up(database, tmp_path / "backup")
    commands.delete(database, study)
    later = submit()
    count, kept = restore(tmp_path / "backup", url, tmp_path)
    assert (count, rows(database), users.user_with(database, token).name) == (1, before, "reader")
    assert leases.claim(database, "first") == [study] and submit()
    with closing(Database(file_url(kept))) as earlier:
        assert [each.id for each in queries.page(earlier, None, 9).items] == [later]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_an_earlier_releases_store_is_backed_up_and_migrated_whole(release, url, tmp_path):
    shutil.copy(release, tmp_path / "old.db")
    with closing(Database(file_url(tmp_path / "old.db"))) as old, closing(Database(url)) as new:
        # The same rows in the same old tables, so that each database does its own migrating.
        migrations.upgrade(new, revision := migrations.revision_of(old))
        with old.reading() as reading, new.writing() as writing:
            for table in (
                tables.studies,
                tables.definitions,
                tables.evaluations,
                tables.rounds,
                tables.events,
            ):
                if not sa.inspect(reading).has_table(table.name):
                    continue
                names = [column["name"] for column in sa.inspect(reading).get_columns(table.name)]
                part = sa.table(table.name, *(sa.column(n, table.c[n].type) for n in names))
                writing.execute(sa.insert(part), reading.execute(sa.select(part)).mappings().all())
        back_up(new, tmp_path / "backup")
        assert migrations.revision_of(new) == revision
        migrations.upgrade(old)
        migrations.upgrade(new)
        expected = records(old)
        recorded = json.loads(release.with_suffix(".json").read_text())
        assert len(expected) == len(recorded.get("studies", recorded))
        assert records(new) == expected
    restore(tmp_path / "backup", default_url(tmp_path / "fresh"), tmp_path / "fresh")
    with closing(Database(default_url(tmp_path / "fresh"))) as fresh:
        assert records(fresh) == expected


@pytest.mark.parametrize(
    "content", [b"", b"my thesis " * 500, RELEASES[0].read_bytes()[:40_000]], ids=len
)
def test_a_file_that_is_no_backup_changes_nothing(tmp_path, content):
    shutil.copy(RELEASES[0], default_file(tmp_path))
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(StoreError, match="nothing was changed"):
        restore(tmp_path / "file", default_url(tmp_path), tmp_path)
    with pytest.raises(StoreError, match="the store itself"):
        back_up(Database(default_url(tmp_path)), default_file(tmp_path))
    assert default_file(tmp_path).read_bytes() == RELEASES[0].read_bytes()


def test_a_backup_copied_over_a_crashed_store_is_named_as_damage_and_restored(tmp_path):
    live, crashed = tmp_path / "limen.db", tmp_path / "crashed"
    crashed.mkdir()
    shutil.copy(RELEASES[1], live)
    with closing(sqlite3.connect(live, isolation_level=None)) as connection:
        connection.executescript("UPDATE evaluations SET log = zeroblob(9000)")
        connection.executescript("PRAGMA journal_mode = WAL; DELETE FROM rounds")
        shutil.copy(f"{live}-wal", crashed)
    shutil.copy(RELEASES[1], default_file(crashed))
    with (
        closing(Database(default_url(crashed))) as damaged,
        pytest.raises(StoreDamagedError, match="limen restore"),
    ):
        damaged.check_integrity()
    count, kept = restore(RELEASES[1], default_url(crashed), crashed)
    with closing(Database(default_url(crashed))) as restored:
        assert len(records(restored)) == count == 5 and default_file(kept).is_file()


def test_a_store_whose_folder_is_deleted_takes_nothing_more(tmp_path):
    with closing(Database(default_url(tmp_path))) as database:
        migrations.upgrade(database)
        shutil.rmtree(tmp_path)
        with pytest.raises(StoreUnavailableError, match="has been deleted"):
            users.add_user(database, "reader", "viewer")
