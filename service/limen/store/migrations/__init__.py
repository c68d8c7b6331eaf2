"""Bringing a database of any earlier release up to this one's tables."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from limen.store.database import Database
from limen.store.errors import StoreError

# Any number will do that other programs on the same server are unlikely to lock: "limen" in ASCII.
_ADVISORY_LOCK = 0x6C696D656E


def upgrade(database: Database) -> None:
    """Migrate in one transaction, while any other coordinator that starts waits."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    try:
        with database.writing() as connection:
            if connection.dialect.name == "postgresql":
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except CommandError as error:
        raise StoreError(
            f"the database is from a newer Limen, or another program: {error}"
        ) from None
    except sa.exc.DatabaseError as error:
        raise StoreError(f"the database cannot be used: {error.orig}") from None
