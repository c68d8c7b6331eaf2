"""Handing out the points of external studies, for a time or until they are answered."""

import json
import secrets
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from limen.results.claims import Claim, Lease
from limen.results.documents import ACTIVE, UNFINISHED
from limen.store import queries
from limen.store.change import Change, changing
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownEvaluationError, UnknownStudyError
from limen.store.meaning import StoredRun
from limen.store.tables import WITHOUT_INPUTS, evaluations, studies
from limen.study import Study
from limen.study.levels import external_names
from limen_syntax.names import FULL, RUN_SEED

_LEVEL = sa.func.coalesce(evaluations.c.fidelity, FULL)
_LEASE_BITS = 31
_RENEWAL_SECONDS = 600
# While a coordinator is away no lease can be renewed, so each gets this long once it is back.
_RESTART_SECONDS = 15


def external_study(database: Database, study_id: str) -> Study:
    """The study, or ConflictError if Limen makes its runs."""
    document = queries.definition(database, study_id)
    if document["simulator"]["kind"] != "external":
        raise ConflictError("Limen makes this study's runs; its simulator is not `kind: external`")
    return validated_study(document)


def require_external(study: Study, evaluation: int, fidelity: str | None) -> None:
    """Raise ConflictError if Limen makes this run of an external study."""
    if fidelity and fidelity not in external_names(study):
        raise ConflictError(f"Limen makes run {evaluation} itself, at the level {fidelity}")


def validated_study(document: dict[str, Any]) -> Study:
    """A stored study, but for its observations, which no rule about a run depends on."""
    return _validated(json.dumps(document | {"observations": None}))


def claim(
    database: Database,
    study_id: str,
    count: int,
    seconds: float | None,
    worker: str | None,
    simulator: str | None = None,
) -> list[Claim]:
    """Up to `count` points that nobody holds, perhaps only those of one `simulator`.

    A study that is not running has none.
    """
    study, now = external_study(database, study_id), datetime.now(UTC)
    levels = [level for level, name in external_names(study).items() if simulator in (None, name)]
    if not levels:
        return []
    until = now + timedelta(seconds=seconds) if seconds else None
    lease = {"lease": secrets.randbits(_LEASE_BITS), "lease_until": until}
    taken = {"state": "running", "node": worker, "started_at": now} | lease
    with changing(database, study_id) as change:
        if change.study.state not in ACTIVE:
            return []
        query = sa.select(evaluations).where(evaluations.c.study_id == study_id, _free(now))
        query = query.where(_LEVEL.in_(levels)).order_by(evaluations.c.id).limit(count)
        rows = change.connection.execute(query).all()
        for row in rows:
            change.update_evaluation(row.id, taken | {"error": None})
        terms = {level: _terms(change, study, level) for level in {row.fidelity for row in rows}}
    taken["error"] = None
    return [Claim(**row._asdict() | taken | terms[row.fidelity]).brief() for row in rows]


def claim_by_name(
    database: Database,
    name: str,
    count: int,
    seconds: float | None,
    worker: str | None,
    responsible: str | None = None,
) -> list[Claim]:
    """Likewise from all studies of one simulator, starting with those that have fewest runs out.

    With `responsible`, only from the studies that this user may steer.
    """
    has_free = sa.exists().where(evaluations.c.study_id == studies.c.id, _free(datetime.now(UTC)))
    # A cheaper level may have a simulator of another name.
    has_levels = studies.c.external.is_not(None) & studies.c.by_fidelity.is_not(None)
    query = sa.select(studies.c.id).where(
        (studies.c.external == name) | has_levels, studies.c.state.in_(ACTIVE), has_free
    )
    if responsible:
        query = query.where(studies.c.responsible == responsible)
    with database.reading() as connection:
        ids = connection.scalars(query.order_by(studies.c.running, studies.c.number)).all()
    claims: list[Claim] = []
    for served, study_id in enumerate(ids):
        if share := -((len(claims) - count) // (len(ids) - served)):
            try:
                claims += claim(database, study_id, share, seconds, worker, name)
            except UnknownStudyError:
                continue
    return claims


def renew(
    database: Database,
    study_id: str,
    evaluation: int,
    seconds: float | None,
    lease: int | None = None,
    worker: str | None = None,
) -> Lease:
    """A lease that has run out is taken up again. One that had no end gets none, unless asked.

    A caller who gives the claim's `lease`, or its name as `worker`, learns if another has the run.
    """
    study, now = external_study(database, study_id), datetime.now(UTC)
    with changing(database, study_id) as change:
        row = row_of(change, evaluation)
        require_external(study, row.id, row.fidelity)
        is_held = row.state == "running" and (row.lease_until is None or row.lease_until > now)
        is_other = worker not in (None, row.node) if lease is None else lease != row.lease
        if row.state not in UNFINISHED or (is_held and is_other):
            return Lease(cancelled=True, lease_until=None, timeout=None)
        held = row.state == "running" and row.lease_until is None and not seconds
        until = None if held else now + timedelta(seconds=seconds or _RENEWAL_SECONDS)
        if row.state == "pending" or is_other:
            holder = {"lease": row.lease if lease is None else lease, "node": worker}
            change.update_evaluation(evaluation, {"state": "running", "started_at": now} | holder)
        this = (evaluations.c.study_id == study_id) & (evaluations.c.id == evaluation)
        change.connection.execute(sa.update(evaluations).where(this).values(lease_until=until))
        timeout = _terms(change, study, row.fidelity)["timeout"]
        return Lease(cancelled=False, lease_until=until, timeout=timeout)


def current(database: Database, study_id: str, ids: list[int]) -> list[StoredRun]:
    """These runs as they are now, without inputs. Those whose lease has run out wait again."""
    mine = evaluations.c.study_id == study_id
    expired = evaluations.c.lease_until < datetime.now(UTC)
    with database.reading() as connection:
        query = sa.select(*WITHOUT_INPUTS).where(mine, evaluations.c.id.in_(ids))
        runs = [StoredRun(**row._mapping, inputs={}) for row in connection.execute(query)]
        late = sa.exists().where(mine, expired, evaluations.c.state == "running")
        any_late = connection.scalar(sa.select(late))
    if any_late:
        with changing(database, study_id) as change:
            change.move_evaluations(["running"], "pending", expired)
    return runs


def extend_leases(database: Database) -> None:
    """Give the workers time to find a coordinator that has just started."""
    until = datetime.now(UTC) + timedelta(seconds=_RESTART_SECONDS)
    external = sa.select(studies.c.id).where(studies.c.external.is_not(None))
    short = (evaluations.c.state == "running") & (evaluations.c.lease_until < until)
    update = sa.update(evaluations).where(evaluations.c.study_id.in_(external), short)
    with database.writing() as connection:
        connection.execute(update.values(lease_until=until))


def row_of(change: Change, evaluation: int) -> sa.Row[Any]:
    this = (evaluations.c.study_id == change.study.id) & (evaluations.c.id == evaluation)
    row = change.connection.execute(sa.select(evaluations).where(this)).first()
    if row is None:
        raise UnknownEvaluationError(f"the study has no evaluation {evaluation}")
    return row


def _free(now: datetime) -> sa.ColumnElement[bool]:
    """A pending run has a lease only for the pause after an outage."""
    unheld = (evaluations.c.state == "pending") & evaluations.c.lease_until.is_(None)
    return unheld | (evaluations.c.state.in_(UNFINISHED) & (evaluations.c.lease_until < now))


def _terms(change: Change, study: Study, fidelity: str | None) -> dict[str, Any]:
    good = (evaluations.c.study_id == change.study.id) & (evaluations.c.state == "succeeded")
    query = sa.select(_LEVEL, evaluations.c.started_at, evaluations.c.finished_at).where(good)
    level, times = fidelity or FULL, defaultdict[str, list[float]](list)
    for its, start, end in change.connection.execute(query):
        times[its] += [(end - start).total_seconds()] if start else []
    latest = sa.select(evaluations.c.inputs).where(good, _LEVEL.in_([level]))
    latest = latest.order_by(evaluations.c.id.desc())
    execution, is_unknown = study.at_fidelity(level).execution, study.no_value == "unknown"
    return {
        "study": change.study.id,
        "timeout": execution.time_limit(max(times[level] or times[FULL], default=None)),
        "retries": execution.retries if is_unknown and study.scatter != "real" else 0,
        "cpus": execution.cpus,
        "memory": execution.memory,
        "outcomes": [rule.model_dump() for rule in study.outcomes],
        "control": change.connection.scalar(latest.limit(1)),
        "needs": sorted(study.needed_names() - study.arguments.keys()),
        "scatters": study.has_run_seeds,
        "run_seed_is_input": RUN_SEED in study.arguments,
    }


@lru_cache(maxsize=32)
def _validated(document: str) -> Study:
    return Study.model_validate(json.loads(document))
