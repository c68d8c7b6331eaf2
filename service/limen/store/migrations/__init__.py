"""Bringing a database of any earlier release up to this one's tables."""

from pathlib import Path

import sqlalchemy as sa

from limen.store.database import Database
from limen.store.errors import StoreError

HEAD = "0002"
# Any number will do that other programs on the same server are unlikely to lock: "limen" in ASCII.
_ADVISORY_LOCK = 0x6C696D656E


def upgrade(database: Database) -> None:
    """Migrate in one transaction, while any other coordinator that starts waits."""
    try:
        if not _is_current(database):
            _migrate(database)
    except sa.exc.DatabaseError as error:
        raise StoreError(f"the database cannot be used: {error.orig}") from None


def _is_current(database: Database) -> bool:
    """Asked without Alembic, whose import would add a third of a second to every command."""
    with database.reading() as connection:
        if not sa.inspect(connection).has_table("alembic_version"):
            return False
        return connection.scalar(sa.text("SELECT version_num FROM alembic_version")) == HEAD


def _migrate(database: Database) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    try:
        with database.writing() as connection:
            if connection.dialect.name == "postgresql":
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            config.attributes["connection"] = connection
            command.upgrade(config, HEAD)
    except CommandError as error:
        raise StoreError(
            f"the database is from a newer Limen, or another program: {error}"
        ) from None
