"""Reading studies, their rounds and their runs."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from limen.results.answers import Outputs, Point
from limen.results.contradiction import without_verdicts
from limen.results.documents import (
    ACTIVE,
    Changes,
    Evaluation,
    EvaluationCounts,
    Round,
    StudyPage,
    StudyResult,
)
from limen.store.database import Database
from limen.store.errors import UnknownEvaluationError, UnknownStudyError
from limen.store.tables import definitions, evaluations, rounds, studies
from limen.study.stored import upgraded

_ROUND_COLUMNS = [rounds.c[name] for name in Round.model_fields]
_SHOWN = [evaluations.c[name] for name in (*Evaluation.model_fields, "revision")]
# Built once: this is what every poll runs.
_STUDY = sa.select(studies).where(studies.c.id == sa.bindparam("id"))
_INPUTS = sa.select(evaluations.c.inputs).where(
    evaluations.c.study_id == sa.bindparam("study"), evaluations.c.id == sa.bindparam("run")
)
# A page of runs with large fields is cut short, so that no poll holds up the others.
_FIRST_ROWS, _VALUES_ON_A_PAGE = 20, 200_000


def result(database: Database, study_id: str) -> StudyResult:
    with database.reading() as connection:
        return _result(study_row(connection, study_id))


def state(database: Database, study_id: str) -> str | None:
    """None if there is no such study."""
    with database.reading() as connection:
        return connection.scalar(sa.select(studies.c.state).where(studies.c.id == study_id))


def priority(database: Database, study_id: str) -> str:
    with database.reading() as connection:
        return study_row(connection, study_id).priority


def has_imported_code(database: Database, study_id: str) -> bool:
    with database.reading() as connection:
        return study_row(connection, study_id).imported_code


def generation(database: Database, study_id: str) -> int:
    with database.reading() as connection:
        return study_row(connection, study_id).generation


def active(database: Database, owner: str, but: Collection[str]) -> list[StudyResult]:
    """The studies that this coordinator should be driving, `but` those with these ids."""
    query = sa.select(studies).where(
        studies.c.state.in_(ACTIVE), studies.c.owner == owner, studies.c.id.not_in(list(but))
    )
    with database.reading() as connection:
        return list(map(_result, connection.execute(query)))


def responsible(database: Database, study_id: str) -> str | None:
    """The user who may steer the study."""
    with database.reading() as connection:
        return study_row(connection, study_id).responsible


def page(
    database: Database, after: int | None, limit: int, key: str | None = None, search: str = ""
) -> StudyPage:
    """Each word of `search` must be in a study's name, in any letter case, or start its id."""
    query = sa.select(studies).order_by(studies.c.number.desc()).limit(limit + 1)
    if key:
        query = query.where(studies.c.idempotency_key == key)
    for word in search.lower().split():
        named = studies.c.name.icontains(word, autoescape=True)
        query = query.where(named | studies.c.id.startswith(word, autoescape=True))
    if after:
        query = query.where(studies.c.number < after)
    with database.reading() as connection:
        rows = connection.execute(query).all()
    following = rows[limit - 1].number if len(rows) > limit else None
    # A key finds one study, whose result may be handed on as it is.
    return StudyPage(items=list(map(_result if key else _listed, rows[:limit])), next=following)


def definition(database: Database, study_id: str) -> dict[str, Any]:
    return upgraded(_part_of_definition(database, study_id, definitions.c.document))


def bundle(database: Database, study_id: str) -> bytes:
    return _part_of_definition(database, study_id, definitions.c.bundle)


def inputs_of(database: Database, study_id: str, evaluation: int) -> Point:
    with database.reading() as connection:
        inputs = connection.scalar(_INPUTS, {"study": study_id, "run": evaluation})
    if inputs is None:
        raise UnknownStudyError(study_id)
    return inputs


def outputs_of(database: Database, study_id: str, evaluation: int) -> Outputs | None:
    """One run's, with its arrays whole."""
    query = sa.select(evaluations.c.outputs, evaluations.c.array_values).where(
        evaluations.c.study_id == study_id, evaluations.c.id == evaluation
    )
    if not (rows := _rows_of_study(database, study_id, query)):
        raise UnknownEvaluationError(f"the study has no evaluation {evaluation}")
    numbers, arrays = rows[0].outputs, rows[0].array_values
    return numbers | arrays if arrays else numbers


def size_of_runs(database: Database, study_id: str) -> int:
    """About how many bytes the inputs and the arrays of all the study's runs take."""
    its, each = evaluations.c.study_id == study_id, 0
    with database.reading() as connection:
        count = connection.scalar(sa.select(sa.func.count()).where(its))
        for column in (evaluations.c.inputs, evaluations.c.array_values):
            size = sa.select(sa.func.length(sa.cast(column, sa.Text)))
            each += connection.scalar(size.where(its, column.is_not(None)).limit(1)) or 0
    return (count or 0) * each


def rounds_after(
    database: Database, study_id: str, after: int = 0, limit: int | None = None
) -> Changes[Round]:
    query = sa.select(*_ROUND_COLUMNS).where(rounds.c.study_id == study_id, rounds.c.round > after)
    rows = _rows_of_study(database, study_id, query.order_by(rounds.c.round).limit(limit))
    items = [Round(**row._mapping) for row in rows]
    return Changes[Round](items=items, next=rows[-1].round if rows else after)


def evaluations_after(
    database: Database, study_id: str, after: int = 0, limit: int | None = None
) -> Changes[Evaluation]:
    """The evaluations that have changed since the cursor, as they are now, oldest change first."""
    query = sa.select(*_SHOWN).where(
        evaluations.c.study_id == study_id, evaluations.c.revision > after
    )
    query = query.order_by(evaluations.c.revision)
    rows = _rows_of_study(database, study_id, query.limit(limit and min(limit, _FIRST_ROWS)))
    if limit and limit > len(rows) == _FIRST_ROWS:
        values = sum(len(x) if isinstance(x, list) else 1 for x in rows[0].inputs.values())
        if (room := min(limit, _VALUES_ON_A_PAGE // max(values, 1))) > len(rows):
            rows = _rows_of_study(database, study_id, query.limit(room))
    items = [Evaluation(**row._mapping) for row in rows]
    items = [run.brief() if run.corrections else run for run in items]
    return Changes[Evaluation](items=items, next=rows[-1].revision if rows else after)


def all_evaluations(database: Database, study_id: str) -> list[Evaluation]:
    return sorted(evaluations_after(database, study_id).items, key=lambda item: item.id)


def totals(database: Database) -> tuple[dict[str, int], dict[str, int]]:
    """The number of studies in each state, and of their design runs."""
    runs = [sa.func.sum(studies.c[s]).label(s) for s in ("succeeded", "failed", "running")]
    by_state = sa.select(studies.c.state, sa.func.count()).group_by(studies.c.state)
    with database.reading() as connection:
        states = dict(connection.execute(by_state).all())
        sums = connection.execute(sa.select(*runs)).one()._asdict()
    return states, {state: int(count or 0) for state, count in sums.items()}


def ping(database: Database) -> None:
    with database.reading() as connection:
        connection.execute(sa.select(studies.c.number).limit(1)).all()


def study_row(connection: sa.Connection, study_id: str) -> sa.Row[Any]:
    row = connection.execute(_STUDY, {"id": study_id}).first()
    if row is None:
        raise UnknownStudyError(study_id)
    return row


def obstacles_in(stored: Any) -> list[dict[str, str]]:
    return [stored] if isinstance(stored, dict) else stored or []


def _rows_of_study(database: Database, study_id: str, query: sa.Select[Any]) -> list[sa.Row[Any]]:
    with database.reading() as connection:
        rows = list(connection.execute(query))
        if not rows:
            study_row(connection, study_id)
    return rows


def _part_of_definition(database: Database, study_id: str, column: sa.Column[Any]) -> Any:
    query = sa.select(column).where(definitions.c.study_id == study_id)
    return _rows_of_study(database, study_id, query)[0][0]


def _result(row: sa.Row[Any]) -> StudyResult:
    return result_of(row._asdict())


def _listed(row: sa.Row[Any]) -> StudyResult:
    """Without Pf over time, which would be most of a list."""
    return result_of(row._asdict() | {"findings": (row.findings or {}) | {"over_time": None}})


def result_of(study: dict[str, Any]) -> StudyResult:
    """The result that a row of `studies` gives."""
    progress = {name: study[f"verification_{name}"] for name in ("requested", "finished")}
    derived = {
        "evaluations": {n: study[n] for n in EvaluationCounts.model_fields if study[n] is not None},
        "warnings": study["warnings"] + obstacles_in(study["obstacle"]),
        "reused": study["reused"] or [],
        "verification_progress": progress if progress["requested"] else None,
    }
    found = StudyResult.model_validate(study | (study["findings"] or {}) | derived)
    return without_verdicts(found, found.verification)
