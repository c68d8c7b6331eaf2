"""What users do to a study. Each command voids whatever its driver had planned before."""

import hashlib
import json
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from limen.results.answers import Point
from limen.results.documents import ACTIVE, ENDED, UNFINISHED, Evaluation
from limen.results.reuse import ReusedRuns
from limen.store import queries
from limen.store.change import Change, changing
from limen.store.database import Database, RawJson
from limen.store.errors import ConflictError
from limen.store.events import record_event
from limen.store.notices import add_notice
from limen.store.reuse import with_reused_runs
from limen.store.revisions import reopen_runs_without_value, revise
from limen.store.sources import WrittenFiles
from limen.store.tables import definitions, evaluations, studies
from limen.study import Study, StudyError
from limen_simulators.bundle import packed_spec, spec_from_data
from limen_syntax.names import FULL

_ID_BYTES = 6
_SEED_BITS = 31
_RESUMABLE = (*ACTIVE, "paused", "failed", "finished")


def submit(
    database: Database,
    study: Study,
    bundle: bytes,
    owner: str,
    key: str | None = None,
    user: str | None = None,
    *,
    written: WrittenFiles = lambda _: (),
    fill_slots: bool = False,
) -> str:
    """Store a study, with a seed drawn if it has none. A key seen before gives the earlier id.

    With `fill_slots`, its batch size is `auto`. That is no part of the key.
    """
    digest = hashlib.sha256(as_written(study).encode()).hexdigest()
    reused: list[ReusedRuns] = []
    if study.reuse:
        # The studies that it names may have gone since it was first sent.
        if key and queries.page(database, None, 1, key).items:
            return _submitted_before(database, key, digest)
        study, reused = with_reused_runs(database, study, bundle, written)
    if fill_slots:
        design = study.design.model_copy(update={"batch_size": "auto"})
        study = study.model_copy(update={"design": design})
    if study.seed is None:
        study = study.model_copy(update={"seed": secrets.randbits(_SEED_BITS)})
    if (
        study.simulator.kind == "registered"
        and study.scatter is None
        and spec_from_data(packed_spec(bundle)).is_deterministic
    ):
        # The document keeps only the name, which does not tell a planner that much.
        study = study.model_copy(update={"scatter": "none"})
    row = _new_row(study) | {"owner": owner, "idempotency_key": key, "request_digest": digest}
    row |= {"created_by": user, "responsible": user}
    row["reused"] = [each.model_dump() for each in reused] or None
    definition = {
        "study_id": row["id"],
        "document": study.model_dump(mode="json"),
        "bundle": bundle,
    }
    try:
        with database.writing() as connection:
            connection.execute(sa.insert(studies), row)
            connection.execute(sa.insert(definitions), definition)
            record_event(connection, user, "submit", study.name, row["id"])
    except sa.exc.IntegrityError:
        if key is None:
            raise
        return _submitted_before(database, key, digest)
    return str(row["id"])


def as_written(study: Study) -> str:
    """The same text for the same study in every release, which has no field that was left out."""
    execution = study.execution.model_copy(update={"adaptive_timeout": True})
    return study.model_copy(update={"execution": execution}).model_dump_json(
        exclude_defaults=True, exclude={"inputs": {"__all__": {"seems_censored"}}}
    )


def pause(database: Database, study_id: str, user: str | None = None) -> None:
    with changing(database, study_id) as change:
        if change.study.state != "paused":
            _require(change, ACTIVE, "paused")
            replan(change, user, "pause", state="paused")


def resume(
    database: Database,
    study_id: str,
    stop: dict[str, Any] | None = None,
    user: str | None = None,
    **others: Any,
) -> None:
    """Go on, with new settings if there are any. A finished study needs some."""
    changes = others | ({"stop": stop} if stop else {})
    with changing(database, study_id) as change:
        _require(change, _RESUMABLE, "resumed")
        if changes:
            revise(change, changes)
        elif change.study.state == "finished":
            raise ConflictError("the study has finished: give a new `stop` to continue it")
        elif change.study.state in ACTIVE:
            return
        if changes.keys() - {"execution"}:
            change.set(stop_reason=None, verification=None)
        replan(change, user, "resume", _in_words(changes), state="queued", error=None)


def retry(database: Database, study_id: str, user: str | None = None, **changes: Any) -> None:
    """Run again the points that gave no value, if there are any, and go on from their results."""
    with changing(database, study_id) as change:
        _require(change, _RESUMABLE, "retried")
        if changes:
            revise(change, changes)
        if reopen_runs_without_value(change):
            change.set(error=None, stop_reason=None, verification=None)
            replan(change, user, "retry", _in_words(changes), state="queued")
        elif changes:
            replan(change, user, "retry", _in_words(changes))


def cancel(
    database: Database, study_id: str, user: str | None = None, notifier: str | None = None
) -> None:
    """End the study for good. During a verification, end only that.

    `notifier` is the coordinator that is to tell its webhook.
    """
    with changing(database, study_id) as change:
        if change.study.state == "cancelled":
            return
        _require(change, (*ACTIVE, "paused"), "cancelled")
        verifying = change.study.stop_reason is not None
        which = evaluations.c.purpose == "verification" if verifying else sa.true()
        change.move_evaluations(UNFINISHED, "cancelled", which)
        if verifying:
            replan(change, user, "cancel", "the verification", state="finished")
        else:
            replan(change, user, "cancel", state="cancelled")
            if notifier:
                add_notice(change, notifier, "cancelled")


def verify(
    database: Database,
    study_id: str,
    batch: int,
    points: Sequence[tuple[Point | RawJson, float]],
    user: str | None = None,
) -> None:
    """Queue the weighted points as the study's verification number `batch`."""
    with changing(database, study_id) as change:
        _require(change, ("finished",), "verified")
        if batch != _next_batch(change.connection, study_id):
            raise ConflictError("another verification was started meanwhile")
        fidelity = FULL if change.study.by_fidelity else None
        blank = Evaluation(id=0, round=None, purpose="verification", state="pending", inputs={})
        runs = [
            blank.model_copy(update={"id": number, "weight": w, "fidelity": fidelity})
            for number, (_, w) in enumerate(points, change.last_evaluation_id() + 1)
        ]
        change.add_evaluations(runs, [point for point, _ in points], batch)
        replan(change, user, "verify", f"{len(runs)} runs", state="queued")


def next_verification_batch(database: Database, study_id: str) -> int:
    with changing(database, study_id) as change:
        _require(change, ("finished",), "verified")
        return _next_batch(change.connection, study_id)


def delete(database: Database, study_id: str, user: str | None = None) -> None:
    with changing(database, study_id) as change:
        change.record(user, "delete", change.study.name)
        change.connection.execute(sa.delete(studies).where(studies.c.id == study_id))


def replace_imported_code(database: Database, study_id: str, bundle: bytes) -> None:
    """Let an imported study go on, with the operator's own copy of its simulator."""
    with changing(database, study_id) as change:
        its = sa.update(definitions).where(definitions.c.study_id == study_id)
        change.connection.execute(its.values(bundle=bundle))
        change.set(imported_code=False)


def replan(change: Change, user: str | None, action: str, detail: str = "", **values: Any) -> None:
    """Record a command, set the study's `values`, and void what its driver had planned."""
    if change.study.imported_code and values.get("state") in ACTIVE:
        raise ConflictError(
            "this study came in an archive, and Limen runs no code from one. It can go on where "
            "the very same simulator is registered; or export its runs as observations"
        )
    change.record(user, action, detail)
    change.set(generation=change.study.generation + 1, obstacle=None, **values)


def new_id() -> str:
    return secrets.token_hex(_ID_BYTES)


def _in_words(changes: dict[str, Any]) -> str:
    return "; ".join(f"{part}: {json.dumps(value, default=str)}" for part, value in changes.items())


def _new_row(study: Study) -> dict[str, Any]:
    now = datetime.now(UTC)
    return {
        "id": new_id(),
        "name": study.name,
        "seed": study.seed,
        "max_evaluations": study.stop.max_evaluations,
        "external": study.simulator.name if study.simulator.kind == "external" else None,
        "priority": study.execution.priority,
        "by_fidelity": dict.fromkeys([FULL, *study.fidelities], 0) if study.fidelities else None,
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


def _next_batch(connection: sa.Connection, study_id: str) -> int:
    query = sa.select(sa.func.max(evaluations.c.batch)).where(evaluations.c.study_id == study_id)
    last = connection.scalar(query)
    return 0 if last is None else last + 1
