"""Connections and transactions, alike on SQLite and PostgreSQL."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from limen.store.errors import StoreDamagedError, StoreError, StoreUnavailableError

_BUSY_SECONDS = 30
_PRIMARY_CODE, _DAMAGE = 0xFF, (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
# Without these, a server that vanishes without a word holds a call for a quarter of an hour.
_POSTGRES_PATIENCE = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}
# A coordinator that vanishes in mid-transaction would keep its study locked for hours.
_ABANDONED_LOCKS = "SET LOCAL idle_in_transaction_session_timeout = '20s'"


class RawJson(str):
    """A value that is JSON already. A process that only passes it on need not read it."""

    @classmethod
    def of(cls, value: Any) -> Self:
        return cls(json.dumps(value))


class Database:
    """A store.

    Attributes:
        file: Its file, if it is SQLite's.
        refusal: Why nothing may be written, if this is only a copy that stands in for the store.
    """

    def __init__(self, url: str) -> None:
        parsed = _parse(url)
        self.engine = _create_engine(parsed)
        self.file = Path(parsed.database or "") if parsed.drivername == "sqlite" else None
        self.refusal: str | None = None
        self._inode: int | None = None

    @property
    def url(self) -> str:
        """For a child process with another working folder. It holds the password."""
        return self.engine.url.render_as_string(hide_password=False)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        self._check_file()
        with _translated_errors(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """For several queries that must see one moment. It holds up no writer."""
        with self.reading() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        if self.refusal:
            raise StoreUnavailableError(self.refusal)
        self._check_file()
        with _translated_errors(), self.engine.begin() as connection:
            if connection.dialect.name == "sqlite":
                # One that began as a reader would fail, without waiting, at its first write.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(_ABANDONED_LOCKS)
            yield connection

    def check_integrity(self) -> None:
        """Read all of a SQLite file, and raise StoreDamagedError if it is not sound."""
        if self.file:
            with self.reading() as connection:
                finding = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar_one()
            if finding != "ok":
                raise StoreDamagedError(finding.rpartition("\n")[2])

    def close(self) -> None:
        self.engine.dispose()

    def _check_file(self) -> None:
        """SQLite goes on writing to a file that has been deleted, and says that all is well."""
        if not self.file:
            return
        try:
            inode = self.file.stat().st_ino
        except OSError:
            inode = None
        if self._inode not in (None, inode):
            raise StoreUnavailableError(
                f"the database is unavailable: {self.file} has been deleted or replaced; "
                "put it back, or restore a backup and start the coordinator again"
            )
        self._inode = inode


def default_file(data_dir: Path) -> Path:
    return data_dir / "limen.db"


def default_url(data_dir: Path) -> str:
    return file_url(default_file(data_dir))


def file_url(path: Path) -> str:
    return sa.URL.create("sqlite", database=str(path)).render_as_string()


def _parse(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url and url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    if url and url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(database=str(Path(url.database or "").absolute()))
    raise StoreError("the database must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE")


def _create_engine(url: sa.URL) -> sa.Engine:
    if url.drivername == "sqlite":
        engine = sa.create_engine(
            url, connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1, json_serializer=_to_json
        )
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    patience = {name: value for name, value in _POSTGRES_PATIENCE.items() if name not in url.query}
    try:
        return sa.create_engine(
            url, connect_args=patience, pool_pre_ping=True, pool_size=10, json_serializer=_to_json
        )
    except ImportError:
        raise StoreError("PostgreSQL needs Limen's `postgres` extra, which is psycopg") from None


def _to_json(value: Any) -> str:
    return str(value) if isinstance(value, RawJson) else json.dumps(value)


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    # A quarter of the default, so that the log's backlog fits in the reserve of `room`.
    connection.execute("PRAGMA wal_autocheckpoint = 250")
    # Overwriting a deleted study would take as much room in the log as the study had.
    connection.execute("PRAGMA secure_delete = FAST")
    if not connection.execute("PRAGMA page_count").fetchone()[0]:
        # So that a full disk can get a deleted study's room back. Only a new file takes this.
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    # SQLite's own knows the letters of ASCII alone.
    connection.create_function("lower", 1, str.lower, deterministic=True)
    # In WAL mode anything less can lose the last commits in a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # Changing the mode of a new file does not wait for another process that does the same.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


@contextmanager
def _translated_errors() -> Iterator[None]:
    try:
        yield
    except (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError) as error:
        cause = str(error.orig).strip().partition("\n")[0]
        raise StoreUnavailableError(f"the database is unavailable: {cause}") from error
    except sa.exc.DatabaseError as error:
        if getattr(error.orig, "sqlite_errorcode", 0) & _PRIMARY_CODE in _DAMAGE:
            raise StoreDamagedError(str(error.orig)) from error
        raise
    except sa.exc.TimeoutError as error:
        raise StoreUnavailableError("the database is unavailable: it does not answer") from error
