"""Fetching the points of external studies, and answering them."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from limen.coordinator import sheets
from limen.results.claims import Claims, Lease, Receipt
from limen.results.documents import UNFINISHED, Evaluation
from limen.server.api.common import EvaluationId, TheCoordinator
from limen.server.api.limits import MAX_CURSOR, MAX_PAGE
from limen.server.api.problems import documented
from limen.server.api.roles import Caller
from limen.store import claims, queries
from limen.store.answers import Answer, record_answer
from limen.store.corrections import MAX_REASON_LENGTH
from limen.store.users import WORKER
from limen.study.levels import external_names
from limen.study.limits import MAX_SECONDS
from limen_syntax.documents import NUMERIC, Document, Text

router = APIRouter(tags=["external"], responses=documented(400, 404, 409, 413, 422))

_Label = Annotated[Text, Field(max_length=200)]
_CSV = {"content": {"text/csv": {"schema": {"type": "string"}}}}


class _Term(Document):
    lease_seconds: Annotated[float, Field(gt=0, le=MAX_SECONDS), NUMERIC] | None = None
    """After this long without an answer or a renewal, the point is offered to others."""


class LeaseRequest(_Term):
    lease: Annotated[int, Field(ge=0, le=MAX_CURSOR), NUMERIC] | None = None
    """The claim's. With it, `cancelled` also tells that the point has passed to another."""
    worker: _Label | None = None
    """The name that it was claimed under, which does the same where there is no `lease`."""


class ClaimRequest(_Term):
    count: Annotated[int, Field(ge=1, le=MAX_PAGE), NUMERIC] = 1
    worker: _Label | None = None
    """A name to show as the runs' `node`."""


class NamedClaimRequest(ClaimRequest):
    simulator: _Label
    """The `name` of an external simulator."""


@router.post("/claims")
def claim_by_name(body: NamedClaimRequest, coordinator: TheCoordinator, caller: Caller) -> Claims:
    """Take open points of any running study that has this simulator, and the caller may steer."""
    responsible = None if caller.role == "admin" else caller.name
    terms = body.count, body.lease_seconds, body.worker, responsible
    return Claims(items=claims.claim_by_name(coordinator.database, body.simulator, *terms))


@router.post("/studies/{id}/claims")
def claim(id: str, coordinator: TheCoordinator, body: ClaimRequest | None = None) -> Claims:
    """Take open points: perhaps fewer than `count`, or none. With no lease they stay taken."""
    body = body or ClaimRequest()
    terms = body.count, body.lease_seconds, body.worker
    return Claims(items=claims.claim(coordinator.database, id, *terms))


@router.post("/studies/{id}/evaluations/{evaluation}/lease")
def renew_lease(
    id: str,
    evaluation: EvaluationId,
    coordinator: TheCoordinator,
    body: LeaseRequest | None = None,
) -> Lease:
    """Keep a point, by default for ten minutes more, and learn whether it is still wanted."""
    body = body or LeaseRequest()
    terms = body.lease_seconds, body.lease, body.worker
    return claims.renew(coordinator.database, id, evaluation, *terms)


@router.post("/studies/{id}/evaluations/{evaluation}/result")
def answer(
    id: str, evaluation: EvaluationId, body: Answer, coordinator: TheCoordinator, caller: Caller
) -> Evaluation:
    """Answer a point, claimed or not. The same answer twice is one; a different one is 409."""
    user = None if caller.name == WORKER else caller.name
    run, _ = record_answer(coordinator.database, id, evaluation, body, user=user)
    coordinator.supervisor.wake(id)
    return run.brief()


@router.get("/studies/{id}/points.csv", response_class=Response, responses={200: _CSV})
def open_points(
    id: str, coordinator: TheCoordinator, evaluation: Annotated[list[int] | None, Query()] = None
) -> Response:
    """The points that have no answer, or those of them that are named, as a table to fill in."""
    study = claims.external_study(coordinator.database, id)
    levels = external_names(study)
    runs = (r for r in queries.all_evaluations(coordinator.database, id) if r.level in levels)
    wanted = (r for r in runs if r.state in UNFINISHED and (not evaluation or r.id in evaluation))
    headers = {"Content-Disposition": f'attachment; filename="{id}-points.csv"'}
    return Response(sheets.points_csv(study, wanted), headers=headers, media_type="text/csv")


@router.post("/studies/{id}/results", openapi_extra={"requestBody": {"required": True, **_CSV}})
async def answer_table(
    id: str,
    request: Request,
    coordinator: TheCoordinator,
    caller: Caller,
    correct: Annotated[bool, Query(description="Rows that differ correct their runs.")] = False,
    reason: Annotated[str, Query(max_length=MAX_REASON_LENGTH)] = "",
    dry_run: Annotated[bool, Query(description="Give the receipt, and store nothing.")] = False,
) -> Receipt:
    """Answer the points of a CSV or XLSX table with an `id` column. Blank rows stay open."""
    why = (reason.strip() or "told again in a table") if correct else None
    arguments = coordinator.database, id, await request.body(), caller.name
    receipt = await run_in_threadpool(sheets.take_results, *arguments, reason=why, dry_run=dry_run)
    coordinator.supervisor.wake(id)
    return receipt
