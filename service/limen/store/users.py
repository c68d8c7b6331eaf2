"""A coordinator's users. Of a token, only its hash is stored."""

import hashlib
import re
import secrets
import unicodedata
from datetime import UTC, datetime
from typing import get_args

import sqlalchemy as sa

from limen.results.study_error import StudyError
from limen.results.team import NewUser, Role, User
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownUserError
from limen.store.events import record_event
from limen.store.tables import users

OPERATOR, WORKER = "LIMEN_TOKEN", "LIMEN_WORKER_TOKEN"
"""The names under which the holders of those two tokens are recorded."""

_NAME = re.compile(r"\w(?:[\w .@+'-]{0,98}[\w.])?")
_TOKEN_BYTES = 32
_CURRENT = users.c.token_hash.is_not(None)
# Built once: every request runs these.
_BY_HASH = sa.select(users).where(users.c.token_hash == sa.bindparam("hash"))
_ANY = sa.select(users.c.name).limit(1)


def add_user(database: Database, name: str, role: str, by: str | None = None) -> NewUser:
    """Add a user with a new token. One who was removed may be added again."""
    name = unicodedata.normalize("NFC", name)
    if not _NAME.fullmatch(name) or name.upper() in (OPERATOR, WORKER):
        rule = "must be up to 100 letters, digits, spaces and . @ + ' - _, and no token's name"
        raise StudyError.about("name", rule)
    if role not in get_args(Role):
        raise StudyError.about("role", f"must be one of {', '.join(get_args(Role))}")
    token = f"limen_{secrets.token_hex(_TOKEN_BYTES)}"
    row = {"name": name, "role": role, "created_at": datetime.now(UTC)}
    try:
        with database.writing() as connection:
            connection.execute(sa.delete(users).where(users.c.name == name, ~_CURRENT))
            connection.execute(sa.insert(users), row | {"token_hash": _hash(token)})
            record_event(connection, by, "add-user", f"{name}, as {role}")
    except sa.exc.IntegrityError:
        message = f"there is a user {name} already; for a new token or role, remove the user first"
        raise ConflictError(message) from None
    return NewUser.model_validate(row | {"token": token})


def remove_user(database: Database, name: str, by: str | None = None) -> None:
    """Void a user's token. The row stays, so that removing the last user lets nobody in."""
    name = unicodedata.normalize("NFC", name)
    void = sa.update(users).where(users.c.name == name, _CURRENT).values(token_hash=None)
    with database.writing() as connection:
        if not connection.execute(void).rowcount:
            raise UnknownUserError(f"there is no user {name!r}")
        record_event(connection, by, "remove-user", name)


def all_users(database: Database) -> list[User]:
    with database.reading() as connection:
        rows = connection.execute(sa.select(users).where(_CURRENT)).all()
    return sorted((User(**row._mapping) for row in rows), key=lambda user: user.name)


def user_with(database: Database, token: str) -> User | None:
    with database.reading() as connection:
        row = connection.execute(_BY_HASH, {"hash": _hash(token)}).first()
    return User(**row._mapping) if row else None


def has_had_users(database: Database) -> bool:
    with database.reading() as connection:
        return connection.scalar(_ANY) is not None


def _hash(token: str) -> str:
    """A token has 256 random bits, so it needs neither salt nor a slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
