"""A SQLite store whose disk is full or read-only: it can be read, and a study can be deleted."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from limen.store import commands, migrations
from limen.store.change import changing
from limen.store.database import Database, file_url
from limen.store.errors import StoreError, StoreUnavailableError
from limen.store.tables import evaluations, rounds

# SQLite needs room even to read and to delete: for its log, and that log's index.
_RESERVE_BYTES, _LEAST_FREE_BYTES = 4 << 20, 1 << 20
_ROWS_AT_ONCE, _PAGES_AT_ONCE = 10, 50
_MOST_COPIES = 5


def keep_reserve(file: Path) -> None:
    """Take some room beside the store's file while there is plenty, for when there is none."""
    reserve = _reserve(file)
    with suppress(OSError):
        if not (reserve.exists() or lacks_room(file)):
            reserve.write_bytes(bytes(min(_RESERVE_BYTES, _free_bytes(file) // 4)))


def release_reserve(file: Path) -> bool:
    """Give that room back. False if there was none to give."""
    try:
        _reserve(file).unlink()
    except OSError:
        return False
    return True


def lacks_room(file: Path) -> bool:
    return file.is_file() and _free_bytes(file) < _LEAST_FREE_BYTES


@contextmanager
def copy_of(file: Path) -> Iterator[Path]:
    """The store's file with its log, among the temporary files. The original is not opened."""
    parts = [file, file.with_name(f"{file.name}-wal")]
    with tempfile.TemporaryDirectory(prefix="limen-") as folder:
        for _ in range(_MOST_COPIES):
            before = _versions(parts)
            for part in parts:
                Path(folder, part.name).unlink(missing_ok=True)
                if part in before:
                    shutil.copyfile(part, Path(folder, part.name))
            if _versions(parts) == before:
                yield Path(folder, file.name)
                return
        raise StoreError(f"{file} keeps changing, and cannot be opened where it is")


def delete_without_room(file: Path, study_id: str, user: str | None) -> None:
    """Delete a study in steps that each need little room, and give its pages back to the disk."""
    release_reserve(file)
    with closing(Database(file_url(file))) as database:
        migrations.upgrade(database)
        _shorten_log(database)
        # Were this cut short, what is left of the study must not go on, nor answer questions.
        with changing(database, study_id) as change:
            change.set(state="cancelled", rounds=0, generation=change.study.generation + 1)
        for table, key in ((rounds, rounds.c.round), (evaluations, evaluations.c.id)):
            its = table.c.study_id == study_id
            some = sa.select(key).where(its).limit(_ROWS_AT_ONCE)
            while _in_one_step(database, sa.delete(table).where(its, key.in_(some))):
                pass
        commands.delete(database, study_id, user)
        with suppress(StoreUnavailableError):
            _shrink(database)
    keep_reserve(file)


def _in_one_step(database: Database, statement: sa.Delete) -> int:
    with database.writing() as connection:
        count = connection.execute(statement).rowcount
    _shorten_log(database)
    return count


def _shrink(database: Database) -> None:
    """The file of an earlier release cannot shrink, but it uses its free pages again."""
    free = None
    while True:
        _shorten_log(database)
        with database.reading() as connection:
            before, free = free, connection.exec_driver_sql("PRAGMA freelist_count").scalar()
            if free in (0, before):
                return
        with database.writing() as connection:
            # Each step of this statement frees one page, and Python's driver makes only one.
            for _ in range(_PAGES_AT_ONCE):
                connection.exec_driver_sql("PRAGMA incremental_vacuum(1)").close()


def _shorten_log(database: Database) -> None:
    """Move the log into the file, unless that would use up the room and still not succeed."""
    assert database.file
    with suppress(StoreUnavailableError), database.reading() as connection:
        size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        growth = connection.exec_driver_sql(size).scalar_one() - database.file.stat().st_size
        if growth < _free_bytes(database.file):
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()


def _free_bytes(file: Path) -> int:
    return shutil.disk_usage(file.parent).free


def _reserve(file: Path) -> Path:
    return file.with_name(f"{file.name}-reserve")


def _versions(files: list[Path]) -> dict[Path, tuple[int, int]]:
    found = {}
    for file in files:
        with suppress(FileNotFoundError):
            status = file.stat()
            found[file] = status.st_mtime_ns, status.st_size
    return found
