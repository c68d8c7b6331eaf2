"""Bringing a database of any earlier release up to this one's tables."""

from pathlib import Path

import sqlalchemy as sa

from limen.store.database import Database
from limen.store.errors import StoreError
from limen.store.tables import metadata

HEAD = "0003"
# Any number will do that other programs on the same server are unlikely to lock: "limen" in ASCII.
_ADVISORY_LOCK = 0x6C696D656E
# Alembic's own table, which is read and made without Alembic: that takes half a second to import.
_VERSION = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32)),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


def upgrade(database: Database, revision: str = HEAD) -> None:
    """Migrate in one transaction, while any other coordinator that starts waits."""
    try:
        if revision_of(database) == revision:
            return
        with database.writing() as connection:
            if connection.dialect.name == "postgresql":
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            if revision != HEAD or sa.inspect(connection).has_table(_VERSION.name):
                _migrate(connection, revision)
            else:
                _create(connection)
    except sa.exc.DatabaseError as error:
        raise StoreError(f"the database cannot be used: {error.orig}") from None


def revision_of(database: Database) -> str | None:
    """None for a database that has never been a store."""
    with database.reading() as connection:
        if not sa.inspect(connection).has_table(_VERSION.name):
            return None
        return connection.scalar(sa.select(_VERSION))


def _create(connection: sa.Connection) -> None:
    """Another program's table with one of these names is an error, and is left alone."""
    metadata.create_all(connection, checkfirst=False)
    _VERSION.create(connection)
    connection.execute(_VERSION.insert().values(version_num=HEAD))


def _migrate(connection: sa.Connection, revision: str) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    config.attributes["connection"] = connection
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise StoreError(
            f"the database is from a newer Limen, or another program: {error}"
        ) from None
