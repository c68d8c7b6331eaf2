"""Reaching a store itself, with no coordinator, as an operator's commands do."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from limen.coordinator.settings import DEFAULT_DATA_DIR, SetupError
from limen.driver.presence import open_store
from limen.store import migrations
from limen.store.database import Database, default_file
from limen.store.errors import ConflictError, StoreError, UnknownUserError


def locate(data_dir: Path | None, url: str | None) -> tuple[Path, str | None]:
    """The data directory and any database's address: as given, or as `limen serve` has them."""
    if not data_dir:
        url = url or os.environ.get("LIMEN_DATABASE")
    folder = data_dir or Path(os.environ.get("LIMEN_DATA_DIR") or DEFAULT_DATA_DIR)
    return folder.absolute(), url


@contextmanager
def opened(data_dir: Path | None, url: str | None, *, create: bool) -> Iterator[Database]:
    folder, url = locate(data_dir, url)
    if not (url or create or default_file(folder).is_file()):
        raise SetupError(f"{folder} holds no store; give --data-dir, --database or --server")
    with refusals():
        if url:
            with closing(Database(url)) as database:
                migrations.upgrade(database)
                yield database
        else:
            with open_store(folder) as (database, _):
                yield database


@contextmanager
def refusals() -> Iterator[None]:
    """What a store refuses is a message for the user, and no traceback."""
    try:
        yield
    except (StoreError, ConflictError, UnknownUserError) as error:
        raise SetupError(str(error)) from None
