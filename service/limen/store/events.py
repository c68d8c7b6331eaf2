"""The record of who did what. An event is written in the transaction of its deed."""

from datetime import UTC, datetime

import sqlalchemy as sa

from limen.results.documents import Changes
from limen.results.team import Event
from limen.store.database import Database
from limen.store.tables import events

_LONGEST_DETAIL = 4000


def record_event(
    connection: sa.Connection,
    user: str | None,
    action: str,
    detail: str = "",
    study_id: str | None = None,
) -> None:
    row = {"at": datetime.now(UTC), "user": user, "action": action}
    row |= {"detail": detail[:_LONGEST_DETAIL], "study_id": study_id, "study": study_id}
    connection.execute(sa.insert(events), row)


def events_after(
    database: Database, study_id: str | None, after: int = 0, limit: int | None = None
) -> Changes[Event]:
    """The events of one study or, with None, all that were done on this store, oldest first."""
    which = ~events.c.imported if study_id is None else events.c.study_id == study_id
    query = sa.select(events).where(which, events.c.number > after).order_by(events.c.number)
    with database.reading() as connection:
        rows = connection.execute(query.limit(limit)).all()
    items = [Event(**row._mapping) for row in rows]
    return Changes[Event](items=items, next=rows[-1].number if rows else after)
