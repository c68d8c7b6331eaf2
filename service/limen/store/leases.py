"""Which coordinator drives which study.

A coordinator keeps a row and counts up in it. A study whose owner has no row is free to claim,
and from the claim on, every write of the old owner is refused.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import sqlalchemy as sa

from limen.results.documents import ACTIVE, UNFINISHED, StudyState
from limen.store.change import ON_WORKER, changing
from limen.store.database import Database
from limen.store.errors import UnknownStudyError
from limen.store.tables import coordinators, evaluations, studies

# A paused study still needs its driver for the runs in flight.
_NEEDS_DRIVER = studies.c.state.in_([*ACTIVE, "paused"])
_PAUSED_WITH_RUNS = (studies.c.state == "paused") & sa.exists().where(
    evaluations.c.study_id == studies.c.id, evaluations.c.state == "running"
)
_ORPHANED = ~sa.exists().where(coordinators.c.id == studies.c.owner)


@dataclass(frozen=True)
class Assignment:
    state: StudyState
    generation: int
    priority: str = "normal"


def beat(database: Database, owner: str, seconds: float = 0.0) -> dict[str, int]:
    """Show a sign of life, add `seconds` to the studies' clocks, and return the others' counts."""
    count = sa.update(coordinators).values(heartbeat=coordinators.c.heartbeat + 1)
    clock = sa.update(studies).values(seconds=studies.c.seconds + seconds)
    designing = (studies.c.state == "running") & studies.c.stop_reason.is_(None)
    with database.writing() as connection:
        if not connection.execute(count.where(coordinators.c.id == owner)).rowcount:
            connection.execute(sa.insert(coordinators).values(id=owner, heartbeat=0))
        connection.execute(clock.where(studies.c.owner == owner, designing))
        others = connection.execute(sa.select(coordinators).where(coordinators.c.id != owner))
        return {row.id: row.heartbeat for row in others}


def evict(database: Database, owner: str) -> None:
    """Free the studies of a coordinator that has left or died."""
    with database.writing() as connection:
        connection.execute(sa.delete(coordinators).where(coordinators.c.id == owner))


def leave(database: Database, owner: str) -> None:
    """Hand back this coordinator's studies, once its runs have been ended."""
    for study_id in assignments(database, owner):
        with suppress(UnknownStudyError), changing(database, study_id) as change:
            if change.study.owner == owner and change.study.external is None:
                change.move_evaluations(UNFINISHED, "pending", ON_WORKER)
    evict(database, owner)


def claim(database: Database, owner: str, among: Collection[str] | None = None) -> list[str]:
    """Take over the studies that have work and no living owner."""
    free = (
        (studies.c.state.in_(ACTIVE) | _PAUSED_WITH_RUNS) & _ORPHANED & (studies.c.owner != owner)
    )
    if among is not None:
        free &= studies.c.id.in_(among)
    with database.reading() as connection:
        query = sa.select(studies.c.id, studies.c.owner).where(free).order_by(studies.c.number)
        found = connection.execute(query).all()
    if not found:
        return []
    update = sa.update(studies).where(free).values(owner=owner)
    with database.writing() as connection:
        # After waiting for a rival's lock, PostgreSQL checks the row again but not the subquery.
        # So the row itself must show that its owner is still the dead one.
        return [
            study_id
            for study_id, dead in found
            if connection.execute(
                update.where(studies.c.id == study_id, studies.c.owner == dead)
            ).rowcount
        ]


def take(database: Database, study_id: str, owner: str) -> None:
    """Take a study from whoever has it, as the one process must that holds its function."""
    with changing(database, study_id) as change:
        change.set(owner=owner)


def assignments(database: Database, owner: str) -> dict[str, Assignment]:
    query = sa.select(studies.c.id, studies.c.state, studies.c.generation, studies.c.priority)
    query = query.where(studies.c.owner == owner, _NEEDS_DRIVER).order_by(studies.c.number)
    with database.reading() as connection:
        return {row.id: Assignment(*row[1:]) for row in connection.execute(query)}
