"""Putting an archive's study into a store."""

import tempfile
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from limen.archive.reading import Contents, Row, read_archive
from limen.results.documents import ACTIVE
from limen.store import commands, migrations
from limen.store.database import Database, default_url
from limen.store.events import record_event
from limen.store.record import Record
from limen.store.tables import definitions, evaluations, events, rounds, studies

# No coordinator has this id, so any may take the study over once it is resumed.
_NOBODY = "imported"
_OFF_WORKER = {"state": "pending"} | dict.fromkeys(("node", "worker", "queued_at", "started_at"))


def import_study(database: Database, contents: Contents, user: str | None = None) -> str:
    """Store the study, and give its id: its own, unless the store has a study of that id.

    One that was under way is paused, so that importing starts nothing.
    """
    with database.writing() as connection:
        own = contents.study["id"]
        is_taken = connection.scalar(sa.select(studies.c.id).where(studies.c.id == own))
        study_id = commands.new_id() if is_taken else own
        _insert(connection, contents, study_id, user)
        record_event(connection, user, "import", f"from the archive of study {own}", study_id)
    return study_id


def record_of(path: Path) -> Record:
    """An archive's study, as questions need it. It passes through a store that is then removed."""
    contents = read_archive(path)
    with (
        tempfile.TemporaryDirectory(prefix="limen-") as folder,
        closing(Database(default_url(Path(folder)))) as database,
    ):
        migrations.upgrade(database)
        with database.writing() as connection:
            _insert(connection, contents, contents.study["id"], None)
        return Record.load(database, contents.study["id"])


def _insert(connection: sa.Connection, contents: Contents, study_id: str, user: str | None) -> None:
    row = contents.study | {"id": study_id, "owner": _NOBODY, "request_digest": "", "running": 0}
    row |= {"responsible": user, "imported_code": contents.has_code}
    if row["state"] in ACTIVE:
        row["state"] = "paused"
    connection.execute(sa.insert(studies), row)
    its = {"study_id": study_id}
    definition = {"document": contents.document, "bundle": contents.bundle}
    connection.execute(sa.insert(definitions), its | definition)
    lists = {
        evaluations: [_off_worker(run) | its for run in contents.lists["evaluations"]],
        rounds: [each | its for each in contents.lists["rounds"]],
        events: [e | its | {"study": study_id, "imported": True} for e in contents.lists["events"]],
    }
    for table, rows in lists.items():
        if rows:
            connection.execute(sa.insert(table), rows)


def _off_worker(run: Row) -> Row:
    return run | _OFF_WORKER if run["state"] in ("pending", "running") else run
