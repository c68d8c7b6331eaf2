"""One transaction on one study: the only way in which a stored study changes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from limen.results.answers import Point
from limen.results.documents import UNFINISHED, Evaluation, EvaluationCounts, EvaluationState
from limen.store.database import Database, RawJson
from limen.store.errors import UnknownStudyError
from limen.store.events import record_event
from limen.store.tables import definitions, evaluations, studies
from limen.study.stored import upgraded

ON_WORKER = evaluations.c.worker.is_not(None) | (evaluations.c.state == "running")
_ROWS_AT_ONCE = 100
_PLACE = ("node", "worker", "queued_at", "started_at", "lease_until")

# Every run is saved through these, and building a statement takes longer than executing it.
_STUDY: sa.BindParameter[str] = sa.bindparam("of_study")
_LOCK_STUDY = sa.select(studies).where(studies.c.id == _STUDY).with_for_update()
_UPDATE_STUDY = sa.update(studies).where(studies.c.id == _STUDY)
_UPDATE_RUN = sa.update(evaluations).where(
    evaluations.c.study_id == _STUDY, evaluations.c.id == sa.bindparam("of_run")
)
_UPDATE_UNFINISHED_RUN = _UPDATE_RUN.where(evaluations.c.state.in_(UNFINISHED))
_KIND = (evaluations.c.purpose, evaluations.c.state, evaluations.c.means, evaluations.c.fidelity)
_COUNT_RUNS = (
    sa.select(*_KIND, sa.func.count()).where(evaluations.c.study_id == _STUDY).group_by(*_KIND)
)


class Change:
    """Holds the study's row locked, and gives each changed run a revision of its own.

    So revisions become visible in their order, and a poller's cursor passes over none.
    """

    def __init__(self, connection: sa.Connection, study: sa.Row[Any]) -> None:
        self.connection = connection
        self.study = study
        self._revision: int = study.revision
        self._values: dict[str, Any] = {}

    @property
    def _of_study(self) -> sa.ColumnElement[bool]:
        return evaluations.c.study_id == self.study.id

    def set(self, **values: Any) -> None:
        self._values |= values

    def row_after(self) -> dict[str, Any]:
        """The study's row with what has been `set`."""
        return self.study._asdict() | self._values

    def definition(self) -> dict[str, Any]:
        query = sa.select(definitions.c.document).where(definitions.c.study_id == self.study.id)
        return upgraded(self.connection.execute(query).scalar_one())

    def last_evaluation_id(self) -> int:
        query = sa.select(sa.func.max(evaluations.c.id)).where(self._of_study)
        return self.connection.scalar(query) or 0

    def add_evaluations(
        self, new: Sequence[Evaluation], points: Sequence[Point | RawJson], batch: int | None = None
    ) -> None:
        """The `points` are the runs' inputs."""
        shared = {"study_id": self.study.id, "batch": batch}
        for first in range(0, len(new), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            rows = [
                run.columns() | shared | {"inputs": point, "revision": self._next_revision()}
                for run, point in zip(new[part], points[part], strict=True)
            ]
            self.connection.execute(sa.insert(evaluations), rows)

    def update_evaluation(self, evaluation_id: int, values: dict[str, Any]) -> None:
        """A finished or cancelled evaluation stays as it is."""
        stamp = {"revision": self._next_revision()}
        self._execute(_UPDATE_UNFINISHED_RUN, values | stamp | {"of_run": evaluation_id})

    def replace_evaluation(self, evaluation: Evaluation) -> None:
        """Give a finished evaluation another result or none, for the planner to be told anew."""
        self.tell_again(evaluation.id, evaluation.columns())

    def tell_again(self, evaluation_id: int, values: dict[str, Any] | None = None) -> None:
        stamp = {"revision": self._next_revision(), "told_after": self.study.rounds}
        self._execute(_UPDATE_RUN, (values or {}) | stamp | {"of_run": evaluation_id})

    def call_for_round(self) -> None:
        """Have the last finished run told again, since only a new round stores a new state."""
        finished = evaluations.c.state.in_(("succeeded", "failed"))
        query = sa.select(sa.func.max(evaluations.c.id)).where(
            self._of_study, finished, evaluations.c.purpose == "design"
        )
        if last := self.connection.scalar(query):
            self.tell_again(last)

    def record(self, user: str | None, action: str, detail: str = "") -> None:
        record_event(self.connection, user, action, detail, self.study.id)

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
            self._execute(_UPDATE_STUDY, self._values | stamp)

    def _execute(self, statement: sa.Executable, values: dict[str, Any]) -> Iterable[Any]:
        return self.connection.execute(statement, values | {"of_study": self.study.id})

    def _next_revision(self) -> int:
        self._revision += 1
        return self._revision

    def _counts(self) -> dict[str, Any]:
        found: Counter[tuple[str, str]] = Counter()
        levels = dict.fromkeys(self.study.by_fidelity or (), 0)
        for purpose, state, means, level, number in self._execute(_COUNT_RUNS, {}):
            if level in levels and purpose == "design" and state in ("succeeded", "failed"):
                levels[level] += number
            found.update({(purpose, state): number, (purpose, f"meant_{means}"): number})

        def count(purpose: str, *states: str) -> int:
            return sum(found[purpose, state] for state in states)

        verified = count("verification", "succeeded", "failed")
        return {state: count("design", state) for state in EvaluationCounts.model_fields} | {
            "by_fidelity": levels or None,
            "verification_finished": verified,
            "verification_requested": verified + count("verification", *UNFINISHED),
        }


@contextmanager
def changing(database: Database, study_id: str) -> Iterator[Change]:
    with database.writing() as connection:
        study = connection.execute(_LOCK_STUDY, {"of_study": study_id}).first()
        if study is None:
            raise UnknownStudyError(study_id)
        change = Change(connection, study)
        yield change
        change.save()
