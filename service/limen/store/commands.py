"""What users do to a study. Each command voids whatever its driver had planned before."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from limen.results.answers import Point
from limen.results.documents import ACTIVE, ENDED, UNFINISHED, Evaluation
from limen.store.change import Change, changing
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownStudyError
from limen.store.tables import definitions, evaluations, studies
from limen.study import Study, StudyError

_ID_BYTES = 6
_SEED_BITS = 31


def submit(
    database: Database, study: Study, bundle: bytes, owner: str, key: str | None = None
) -> str:
    """Store a study, with a seed drawn if it has none. A key seen before gives the earlier id."""
    digest = hashlib.sha256(study.model_dump_json(exclude_defaults=True).encode()).hexdigest()
    if study.seed is None:
        study = study.model_copy(update={"seed": secrets.randbits(_SEED_BITS)})
    row = _new_row(study) | {"owner": owner, "idempotency_key": key, "request_digest": digest}
    definition = {
        "study_id": row["id"],
        "document": study.model_dump(mode="json"),
        "bundle": bundle,
    }
    try:
        with database.writing() as connection:
            connection.execute(sa.insert(studies), row)
            connection.execute(sa.insert(definitions), definition)
    except sa.exc.IntegrityError:
        if key is None:
            raise
        return _submitted_before(database, key, digest)
    return str(row["id"])


def pause(database: Database, study_id: str) -> None:
    with changing(database, study_id) as change:
        if change.study.state != "paused":
            _require(change, ACTIVE, "paused")
            _command(change, state="paused")


def resume(database: Database, study_id: str, stop: dict[str, Any] | None = None) -> None:
    """Go on, with the given fields of `stop` changed. A finished study needs some."""
    with changing(database, study_id) as change:
        _require(change, (*ACTIVE, "paused", "failed", "finished"), "resumed")
        if stop:
            _change_stop(change, stop)
        elif change.study.state == "finished":
            raise ConflictError("the study has finished: give a new `stop` to continue it")
        elif change.study.state in ACTIVE:
            return
        _command(change, state="queued", error=None)


def cancel(database: Database, study_id: str) -> None:
    """End the study for good. During a verification, end only that."""
    with changing(database, study_id) as change:
        if change.study.state == "cancelled":
            return
        _require(change, (*ACTIVE, "paused"), "cancelled")
        verifying = change.study.stop_reason is not None
        which = evaluations.c.purpose == "verification" if verifying else sa.true()
        change.move_evaluations(UNFINISHED, "cancelled", which)
        _command(change, state="finished" if verifying else "cancelled")


def verify(
    database: Database, study_id: str, batch: int, points: Sequence[tuple[Point, float]]
) -> None:
    """Queue the weighted points as the study's verification number `batch`."""
    with changing(database, study_id) as change:
        _require(change, ("finished",), "verified")
        if batch != _next_batch(change.connection, study_id):
            raise ConflictError("another verification was started meanwhile")
        runs = [
            Evaluation(
                id=number, round=None, purpose="verification", state="pending", inputs=x, weight=w
            )
            for number, (x, w) in enumerate(points, change.last_evaluation_id() + 1)
        ]
        change.add_evaluations(runs, batch)
        _command(change, state="queued")


def next_verification_batch(database: Database, study_id: str) -> int:
    with changing(database, study_id) as change:
        _require(change, ("finished",), "verified")
        return _next_batch(change.connection, study_id)


def delete(database: Database, study_id: str) -> None:
    with database.writing() as connection:
        if not connection.execute(sa.delete(studies).where(studies.c.id == study_id)).rowcount:
            raise UnknownStudyError(study_id)


def _new_row(study: Study) -> dict[str, Any]:
    now = datetime.now(UTC)
    return {
        "id": secrets.token_hex(_ID_BYTES),
        "name": study.name,
        "seed": study.seed,
        "max_evaluations": study.stop.max_evaluations,
        "state": "queued",
        "warnings": [],
        "created_at": now,
        "updated_at": now,
    }


def _submitted_before(database: Database, key: str, digest: str) -> str:
    with database.reading() as connection:
        query = sa.select(studies).where(studies.c.idempotency_key == key)
        earlier = connection.execute(query).first()
    if earlier is None or earlier.request_digest != digest:
        raise StudyError.about("Idempotency-Key", "this key was used for a different study")
    return earlier.id


def _require(change: Change, states: Sequence[str], done: str) -> None:
    state = change.study.state
    if state not in states:
        being = "has" if state in ENDED and state != "cancelled" else "is"
        raise ConflictError(f"a study that {being} {state} cannot be {done}")


def _command(change: Change, **values: Any) -> None:
    change.set(generation=change.study.generation + 1, obstacle=None, **values)


def _change_stop(change: Change, stop: dict[str, Any]) -> None:
    mine = definitions.c.study_id == change.study.id
    document = change.connection.execute(sa.select(definitions.c.document).where(mine)).scalar_one()
    document["stop"] |= stop
    budget = document["stop"]["max_evaluations"]
    chosen = _design_size(change)
    if budget < chosen:
        message = f"must be at least {chosen}, the number of points already chosen"
        raise StudyError.about("stop.max_evaluations", message)
    change.connection.execute(sa.update(definitions).where(mine).values(document=document))
    change.set(max_evaluations=budget, stop_reason=None, verification=None)


def _design_size(change: Change) -> int:
    query = sa.select(sa.func.count()).where(
        evaluations.c.study_id == change.study.id, evaluations.c.purpose == "design"
    )
    return change.connection.execute(query).scalar_one()


def _next_batch(connection: sa.Connection, study_id: str) -> int:
    query = sa.select(sa.func.max(evaluations.c.batch)).where(evaluations.c.study_id == study_id)
    last = connection.scalar(query)
    return 0 if last is None else last + 1
