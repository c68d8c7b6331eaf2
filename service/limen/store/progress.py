"""What a driver records about its study. Every write is refused once the driver is overtaken."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from limen.results.answers import Estimate, Point, StopReason, StudyWarning, Verification
from limen.results.documents import ACTIVE, UNFINISHED, Evaluation, Round
from limen.store.change import ON_WORKER, Change, changing
from limen.store.database import Database, RawJson
from limen.store.errors import SupersededError, UnknownStudyError
from limen.store.meaning import StoredRun
from limen.store.notices import add_notice
from limen.store.queries import obstacles_in
from limen.store.tables import definitions, rounds


@dataclass(frozen=True)
class Findings:
    """What the planner believes at one moment."""

    estimate: Estimate | None
    warnings: Sequence[StudyWarning]
    others: Mapping[str, Any] = field(default_factory=dict)
    """Further fields of the result, by name."""


@dataclass(frozen=True)
class RunRecorder:
    """Records runs for as long as `owner` holds the study. A pause does not stop it."""

    database: Database
    study_id: str
    owner: str
    notifies: bool = False
    """Whether that coordinator has a webhook."""

    def save(self, evaluation: Evaluation) -> None:
        """All but its inputs, which stay as they were stored."""
        values = evaluation.columns()
        del values["inputs"]
        with self._changing() as change:
            change.update_evaluation(evaluation.id, values)

    def set_obstacles(
        self, obstacles: Sequence[StudyWarning], news: Sequence[StudyWarning] = ()
    ) -> None:
        """The webhook hears of those of the `news` whose code is not stored already."""
        stored = list(map(_json, obstacles)) or None
        with self._changing() as change:
            if change.study.obstacle != stored and change.study.state in ACTIVE:
                known = {each["code"] for each in obstacles_in(change.study.obstacle)}
                change.set(obstacle=stored)
                for warning in news:
                    if self.notifies and warning.code not in known:
                        add_notice(change, self.owner, "waiting", warning.message)

    def for_generation(self, generation: int) -> "PlanRecorder":
        return PlanRecorder(self.database, self.study_id, self.owner, generation, self.notifies)

    def _changing(self) -> AbstractContextManager[Change]:
        return _owned(self.database, self.study_id, self.owner)


@dataclass(frozen=True)
class PlanRecorder:
    """Records points, rounds and the end, until the user's next command.

    A call may be repeated when it is not known whether it was committed: it is then refused.
    """

    database: Database
    study_id: str
    owner: str
    generation: int
    notifies: bool = False

    def start(self, findings: Findings) -> None:
        with self._changing() as change:
            change.set(state="running", **_columns(findings))

    def set_batch_size(self, size: int) -> None:
        """Put a number in place of `auto`, so that a restart on other slots takes the same path."""
        with self._changing() as change:
            document = change.definition()
            document["design"] = document["design"] | {"batch_size": size}
            its = sa.update(definitions).where(definitions.c.study_id == self.study_id)
            change.connection.execute(its.values(document=document))

    def add_points(
        self,
        points: Sequence[Point | RawJson],
        first_id: int,
        round_: int,
        fidelities: Sequence[str | None] = (),
    ) -> list[StoredRun]:
        """The new runs, without their inputs."""
        blank = StoredRun(id=0, round=round_, purpose="design", state="pending", inputs={})
        new = [
            blank.changed(id=number, fidelity=fidelity)
            for number, fidelity in enumerate(fidelities or [None] * len(points), first_id)
        ]
        with self._changing() as change:
            if change.last_evaluation_id() + 1 != first_id:
                raise SupersededError
            change.add_evaluations(new, points)
        return new

    def add_round(self, round_: Round, planner_state: dict[str, Any], findings: Findings) -> None:
        row = round_.model_dump() | {"study_id": self.study_id, "planner_state": planner_state}
        with self._changing() as change:
            if change.study.rounds + 1 != round_.round:
                raise SupersededError
            change.connection.execute(sa.insert(rounds), row)
            change.set(rounds=round_.round, **_columns(findings))

    def finish(
        self, reason: StopReason, findings: Findings, verification: Verification | None
    ) -> None:
        values = _columns(findings) | {"verification": _json(verification)}
        self._end(state="finished", stop_reason=reason, **values)

    def fail(self, error: str) -> None:
        self._end(state="failed", error=error)

    def _end(self, **values: Any) -> None:
        with self._changing() as change:
            change.move_evaluations(UNFINISHED, "pending", ON_WORKER)
            change.set(obstacle=None, **values)
            if self.notifies:
                add_notice(change, self.owner, values["state"], values.get("error"))

    @contextmanager
    def _changing(self) -> Iterator[Change]:
        with _owned(self.database, self.study_id, self.owner) as change:
            if change.study.generation != self.generation or change.study.state not in ACTIVE:
                raise SupersededError
            yield change


@contextmanager
def _owned(database: Database, study_id: str, owner: str) -> Iterator[Change]:
    try:
        with changing(database, study_id) as change:
            if change.study.owner != owner:
                raise SupersededError
            yield change
    except UnknownStudyError:
        raise SupersededError from None


def _columns(findings: Findings) -> dict[str, Any]:
    return {
        "estimate": _json(findings.estimate),
        "warnings": list(map(_json, findings.warnings)),
        "findings": to_jsonable_python(findings.others),
    }


def _json(model: BaseModel | None) -> dict[str, Any] | None:
    return None if model is None else model.model_dump(mode="json")
