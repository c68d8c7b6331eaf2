"""One transaction on one study: the only way in which a stored study changes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from limen.results.documents import UNFINISHED, Evaluation, EvaluationCounts, EvaluationState
from limen.store.database import Database
from limen.store.errors import UnknownStudyError
from limen.store.tables import definitions, evaluations, studies

ON_WORKER = evaluations.c.worker.is_not(None) | (evaluations.c.state == "running")
_PLACE = ("node", "worker", "queued_at", "started_at", "lease_until")


class Change:
    """Holds the study's row locked, and gives each changed run a revision of its own.

    So revisions become visible in their order, and a poller's cursor passes over none.
    """

    def __init__(self, connection: sa.Connection, study: sa.Row[Any]) -> None:
        self.connection = connection
        self.study = study
        self._revision: int = study.revision
        self._values: dict[str, Any] = {}
        self._of_study = evaluations.c.study_id == study.id

    def set(self, **values: Any) -> None:
        self._values |= values

    def definition(self) -> dict[str, Any]:
        query = sa.select(definitions.c.document).where(definitions.c.study_id == self.study.id)
        return self.connection.execute(query).scalar_one()

    def last_evaluation_id(self) -> int:
        query = sa.select(sa.func.max(evaluations.c.id)).where(self._of_study)
        return self.connection.scalar(query) or 0

    def add_evaluations(self, new: Sequence[Evaluation], batch: int | None = None) -> None:
        shared = {"study_id": self.study.id, "batch": batch}
        rows = [item.model_dump() | shared | {"revision": self._next_revision()} for item in new]
        self.connection.execute(sa.insert(evaluations), rows)

    def update_evaluation(self, evaluation_id: int, values: dict[str, Any]) -> None:
        """A finished or cancelled evaluation stays as it is."""
        self.connection.execute(
            sa.update(evaluations)
            .where(self._of_study, evaluations.c.id == evaluation_id)
            .where(evaluations.c.state.in_(UNFINISHED))
            .values(values | {"revision": self._next_revision()})
        )

    def replace_evaluation(self, evaluation: Evaluation) -> None:
        """Give a finished evaluation another result or none, for the planner to be told anew."""
        self.tell_again(evaluation.id, evaluation.model_dump())

    def tell_again(self, evaluation_id: int, values: dict[str, Any] | None = None) -> None:
        stamp = {"revision": self._next_revision(), "told_after": self.study.rounds}
        update = sa.update(evaluations).where(self._of_study, evaluations.c.id == evaluation_id)
        self.connection.execute(update.values((values or {}) | stamp))

    def move_evaluations(
        self, states: Sequence[EvaluationState], to: EvaluationState, *where: sa.ColumnElement[bool]
    ) -> None:
        """Take runs off their workers, to wait again or to be cancelled."""
        query = sa.select(evaluations.c.id).where(
            self._of_study, evaluations.c.state.in_(states), *where
        )
        values = {"state": to} | dict.fromkeys(_PLACE)
        for evaluation_id in self.connection.scalars(query.order_by(evaluations.c.id)).all():
            self.update_evaluation(evaluation_id, values)

    def save(self) -> None:
        if self._revision != self.study.revision:
            self._values |= self._counts()
        if self._values:
            stamp = {"revision": self._next_revision(), "updated_at": datetime.now(UTC)}
            update = sa.update(studies).where(studies.c.id == self.study.id)
            self.connection.execute(update.values(self._values | stamp))

    def _next_revision(self) -> int:
        self._revision += 1
        return self._revision

    def _counts(self) -> dict[str, int]:
        kind = (evaluations.c.purpose, evaluations.c.state, evaluations.c.means)
        query = sa.select(*kind, sa.func.count()).where(self._of_study).group_by(*kind)
        found: Counter[tuple[str, str]] = Counter()
        for purpose, state, means, number in self.connection.execute(query):
            found.update({(purpose, state): number, (purpose, f"meant_{means}"): number})

        def count(purpose: str, *states: str) -> int:
            return sum(found[purpose, state] for state in states)

        verified = count("verification", "succeeded", "failed")
        return {state: count("design", state) for state in EvaluationCounts.model_fields} | {
            "verification_finished": verified,
            "verification_requested": verified + count("verification", *UNFINISHED),
        }


@contextmanager
def changing(database: Database, study_id: str) -> Iterator[Change]:
    with database.writing() as connection:
        query = sa.select(studies).where(studies.c.id == study_id).with_for_update()
        study = connection.execute(query).first()
        if study is None:
            raise UnknownStudyError(study_id)
        change = Change(connection, study)
        yield change
        change.save()
