"""A whole store in one file, and back. The file is a SQLite database, whichever the store is."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from limen.store import migrations, room
from limen.store.database import Database, file_url
from limen.store.errors import StoreDamagedError, StoreError, StoreUnavailableError
from limen.store.events import record_event
from limen.store.tables import definitions, evaluations, events, rounds, studies, users

# Each after those that it refers to. The other tables are about coordinators that are running.
_TABLES = (studies, definitions, evaluations, rounds, users, events)
_ROWS_AT_ONCE = 200
# No coordinator has this id, so any takes the studies over, and forgets what it knew of them.
_NOBODY = "restored"


def back_up(database: Database, file: Path) -> int:
    """Write the store as it is at one moment, in its own revision. Gives the number of studies."""
    _check_is_other(database, file)
    with tempfile.TemporaryDirectory(dir=file.absolute().parent, prefix=".limen-") as folder:
        draft = Path(folder, "backup.db")
        # It holds the simulators' files and the tokens' hashes.
        draft.touch(mode=0o600)
        if database.file:
            _copy_sqlite(database, database.file, draft)
        else:
            _copy_postgres(database, draft)
        with closing(Database(file_url(draft))) as copy:
            copy.check_integrity()
            count = _count(copy, studies)
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(file)
    return count


def restore(file: Path, url: str, folder: Path) -> tuple[int, Path | None]:
    """Replace all that a store holds with a backup, in one transaction.

    Args:
        file: The backup, of this or an earlier release.
        url: The store's address. The store may be new, damaged, or in use.
        folder: Where to keep what the store held.

    Returns:
        The number of studies restored, and the path of what was kept, if there was anything.
    """
    with closing(Database(url)) as database:
        _check_is_other(database, file)
    with _opened_backup(file) as source:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        kept = _keep_present(url, folder / f"before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S%f}")
        with closing(Database(url)) as target:
            migrations.upgrade(target)
            with source.reading() as reading, target.writing() as writing:
                _replace(reading, writing)
                record_event(writing, None, "restore", file.name)
        return _count(source, studies), kept


def _check_is_other(database: Database, file: Path) -> None:
    if database.file and file.exists() and database.file.exists() and file.samefile(database.file):
        raise StoreError(f"{file} is the store itself; name another file")


def _copy_sqlite(database: Database, file: Path, draft: Path) -> None:
    def copy(source: Database) -> None:
        if migrations.revision_of(source) is None:
            raise StoreError(f"{file} is not a store of Limen's")
        with source.reading() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))

    try:
        copy(database)
    except StoreDamagedError:
        raise
    except StoreUnavailableError:
        draft.write_bytes(b"")
        with room.copy_of(file) as elsewhere, closing(Database(file_url(elsewhere))) as source:
            copy(source)


def _copy_postgres(database: Database, draft: Path) -> None:
    if (revision := migrations.revision_of(database)) is None:
        raise StoreError("that database is not a store of Limen's")
    with closing(Database(file_url(draft))) as target:
        migrations.upgrade(target, revision)
        with database.snapshot() as reading, target.writing() as writing:
            present = sa.inspect(writing)
            for table in (each for each in _TABLES if present.has_table(each.name)):
                names = [column["name"] for column in present.get_columns(table.name)]
                for rows in _batches(reading, table, names):
                    writing.execute(sa.insert(_with_only(table, names)), rows)


def _with_only(table: sa.Table, names: Sequence[str]) -> sa.TableClause:
    return sa.table(table.name, *(sa.column(name, table.c[name].type) for name in names))


def _batches(
    connection: sa.Connection, table: sa.Table, names: Sequence[str]
) -> Iterator[list[dict[str, Any]]]:
    # A definition holds its simulator's files.
    size = 1 if table is definitions else _ROWS_AT_ONCE
    query = sa.select(_with_only(table, names)).execution_options(yield_per=size)
    for rows in connection.execute(query).partitions():
        yield [row._asdict() for row in rows]


@contextmanager
def _opened_backup(file: Path) -> Iterator[Database]:
    """A copy of the backup, brought up to date."""
    if not file.is_file():
        raise StoreError(f"there is no file {file}")
    with room.copy_of(file) as copy, closing(Database(file_url(copy))) as source:
        try:
            source.check_integrity()
            if migrations.revision_of(source) is None:
                raise StoreError(f"{file} is not a backup of a Limen store; nothing was changed")
        except StoreUnavailableError:
            raise StoreError(f"{file} is damaged, or is no backup; nothing was changed") from None
        migrations.upgrade(source)
        yield source


def _keep_present(url: str, stem: Path) -> Path | None:
    """Back up what is about to be replaced. The files of a damaged store are moved away."""
    with closing(Database(url)) as database:
        if (file := database.file) and not file.exists():
            # A log that has lost its database would be taken for the new one's.
            return _move_away(file, stem)
        try:
            database.check_integrity()
            migrations.upgrade(database)
        except StoreDamagedError:
            assert file
            database.close()
            return _move_away(file, stem)
        if not (_count(database, studies) or _count(database, events)):
            return None
        back_up(database, stem.with_suffix(".db"))
        return stem.with_suffix(".db")


def _move_away(file: Path, folder: Path) -> Path | None:
    parts = [file.with_name(file.name + suffix) for suffix in ("", "-wal", "-shm")]
    for part in filter(Path.exists, parts):
        folder.mkdir(exist_ok=True)
        part.replace(folder / part.name)
    return folder if folder.exists() else None


def _replace(reading: sa.Connection, writing: sa.Connection) -> None:
    is_postgres = writing.dialect.name == "postgresql"
    if is_postgres:
        writing.exec_driver_sql("LOCK TABLE studies, users, events IN EXCLUSIVE MODE")
    counters = sa.select(studies.c.id, studies.c.revision, studies.c.generation)
    present = writing.execute(counters).all()
    for table in reversed(_TABLES):
        writing.execute(sa.delete(table))
    for table in _TABLES:
        for rows in _batches(reading, table, table.columns.keys()):
            writing.execute(sa.insert(table), rows)
    writing.execute(sa.update(studies).values(owner=_NOBODY))
    # Pollers and drivers of a store in use rely on these never going back.
    for study_id, revision, generation in present:
        its = sa.update(studies).where(studies.c.id == study_id)
        writing.execute(its.where(studies.c.revision < revision).values(revision=revision + 1))
        writing.execute(its.values(generation=studies.c.generation + generation + 1))
    for table in (studies, events) if is_postgres else ():
        sequence = sa.func.pg_get_serial_sequence(table.name, "number")
        last = sa.func.coalesce(sa.func.max(table.c.number), 1)
        writing.execute(sa.select(sa.func.setval(sequence, last)))


def _count(database: Database, table: sa.Table) -> int:
    with database.reading() as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()
