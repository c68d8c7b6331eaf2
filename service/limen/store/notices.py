"""What the operator's webhook is still to be told. A notice is stored with the change it tells."""

import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel

from limen.results.answers import Estimate, StopReason, Verdict
from limen.results.documents import StudyState
from limen.store.change import Change
from limen.store.database import Database
from limen.store.tables import coordinators, notices

NoticeEvent = Literal["finished", "failed", "cancelled", "waiting"]
_MOST_AT_ONCE = 1000


class Notice(BaseModel):
    """The body of one POST. It may come twice, with the same `notice`."""

    notice: str
    event: NoticeEvent
    at: datetime
    message: str | None
    """Why the study failed, or what it waits for."""
    study: str
    name: str
    created_by: str | None
    state: StudyState
    stop_reason: StopReason | None
    verdict: Verdict | None = None
    estimate: Estimate | None


def notice_of(study: Mapping[str, Any], event: NoticeEvent, message: str | None) -> Notice:
    """`study` has the fields of a result."""
    own = {"notice": secrets.token_hex(8), "event": event, "at": datetime.now(UTC)}
    return Notice.model_validate({**study, **own, "message": message, "study": study["id"]})


def add_notice(change: Change, owner: str, event: NoticeEvent, message: str | None = None) -> None:
    """Have the coordinator `owner` tell of the study as this change leaves it."""
    row = change.row_after()
    notice = notice_of(row | (row["findings"] or {}), event, message)
    stored = {"id": notice.notice, "owner": owner, "at": notice.at}
    change.connection.execute(sa.insert(notices), stored | {"body": notice.model_dump(mode="json")})


def undelivered(database: Database, owner: str) -> list[Notice]:
    """The notices of this coordinator and of those that are gone, oldest first."""
    orphaned = ~sa.exists().where(coordinators.c.id == notices.c.owner)
    query = sa.select(notices.c.body).where((notices.c.owner == owner) | orphaned)
    with database.reading() as connection:
        bodies = connection.scalars(query.order_by(notices.c.at).limit(_MOST_AT_ONCE))
        return list(map(Notice.model_validate, bodies))


def forget_notice(database: Database, notice: Notice) -> None:
    with database.writing() as connection:
        connection.execute(sa.delete(notices).where(notices.c.id == notice.notice))
