"""Submitting, reading and steering studies."""

from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import BeforeValidator

from limen.questions.verification import VerifyRequest
from limen.results.documents import Changes, Evaluation, Round, StudyPage, StudyResult
from limen.results.outputs import RunOutputs
from limen.results.team import Identity
from limen.server.api.common import (
    NOT_MODIFIED,
    After,
    EvaluationId,
    Limit,
    TheCoordinator,
    tagged,
    unless_hung_up,
)
from limen.server.api.limits import MAX_KEY_LENGTH, MAX_PAGE
from limen.server.api.problems import documented
from limen.server.api.roles import Caller
from limen.store import queries
from limen.store.corrections import CorrectionRequest
from limen.store.users import OPERATOR
from limen.study import Execution, Stop, Study, StudyError
from limen.study.evidence import Evidence
from limen.study.limits import MAX_TITLE_LENGTH
from limen.study.outcomes import NoValue, Outcomes
from limen_syntax.documents import Document, one_of
from limen_syntax.text import encoding_of

router = APIRouter(prefix="/studies", tags=["studies"], responses=documented(404, 422))

_FORMATS = {
    "application/json": "json",
    "application/yaml": "yaml",
    "application/toml": "toml",
    "application/x-yaml": "yaml",
    "text/yaml": "yaml",
}
_STUDY_BODY = {
    "required": True,
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Study"}}},
    "description": "The same document may be sent as application/yaml or application/toml.",
}

_Scatter = Literal["none", "real", "numerical", "unknown"]
_NewScatter = Annotated[_Scatter, BeforeValidator(lambda word: one_of(word, get_args(_Scatter)))]


class ResumeRequest(Document):
    stop: Stop | None = None
    """The fields given replace the study's; the others stay."""
    execution: Execution | None = None
    """Likewise. Runs that have started keep what they had."""
    no_value: NoValue | None = None
    outcomes: Outcomes | None = None
    """These replace all of the study's. They apply to the runs that are in, as `no_value` does."""
    scatter: _NewScatter | None = None
    """`unknown` leaves it out of the study. Runs that were chosen without a seed get none."""
    given: Evidence | None = None
    """This replaces all of the study's evidence."""


class RetryRequest(Document):
    execution: Execution | None = None
    """The fields given replace the study's; the others stay."""


@router.post(
    "", status_code=201, responses=documented(413, 415), openapi_extra={"requestBody": _STUDY_BODY}
)
async def submit(
    request: Request,
    response: Response,
    coordinator: TheCoordinator,
    caller: Caller,
    key: Annotated[str, Header(alias="Idempotency-Key", max_length=MAX_KEY_LENGTH)] = "",
) -> StudyResult:
    """Start a study. Sent again with the same `Idempotency-Key`, it gives the same study."""
    format = _format(request.headers.get("content-type", "application/json"))
    study = await run_in_threadpool(_parse, await request.body(), format)
    result = await run_in_threadpool(coordinator.submit, study, _own(key, caller), caller.name)
    response.headers["Location"] = f"{request.url.path}/{result.id}"
    return result


@router.get("", response_model=StudyPage, responses=NOT_MODIFIED)
def list_studies(
    request: Request,
    coordinator: TheCoordinator,
    caller: Caller,
    after: After = 0,
    limit: Limit = 50,
    idempotency_key: Annotated[str, Query(max_length=MAX_KEY_LENGTH)] = "",
    search: Annotated[str, Query(max_length=MAX_TITLE_LENGTH)] = "",
) -> Response:
    """The studies, newest first; or only the one that was submitted with `idempotency_key`.

    Each word of `search` must be in a study's name, or be the start of its id.
    """
    page = queries.page(coordinator.database, after, limit, _own(idempotency_key, caller), search)
    page.items = [coordinator.with_outages(result) for result in page.items]
    return tagged(request, page)


@router.get("/{id}", response_model=StudyResult, responses=NOT_MODIFIED)
def get_study(id: str, request: Request, coordinator: TheCoordinator) -> Response:
    return tagged(request, coordinator.result(id))


@router.delete("/{id}", status_code=204)
def delete_study(id: str, coordinator: TheCoordinator, caller: Caller) -> None:
    """End its runs and remove all that is stored about it."""
    coordinator.delete(id, caller.name)


@router.get("/{id}/definition", response_model=Study)
def definition(id: str, coordinator: TheCoordinator) -> Response:
    """The study as stored: with its defaults, its seed and its latest settings."""
    return JSONResponse(queries.definition(coordinator.database, id))


@router.get("/{id}/rounds")
def rounds(
    id: str, coordinator: TheCoordinator, after: After = 0, limit: Limit = MAX_PAGE
) -> Changes[Round]:
    return queries.rounds_after(coordinator.database, id, after, limit)


@router.get("/{id}/evaluations")
def evaluations(
    id: str, coordinator: TheCoordinator, after: After = 0, limit: Limit = MAX_PAGE
) -> Changes[Evaluation]:
    """The evaluations that changed since `after`. One comes again each time that it changes."""
    return queries.evaluations_after(coordinator.database, id, after, limit)


@router.get("/{id}/evaluations/{evaluation}/outputs", response_model=RunOutputs)
def outputs(id: str, evaluation: EvaluationId, coordinator: TheCoordinator) -> Response:
    """All outputs of one run. Only this route and the export give arrays whole."""
    return JSONResponse({"outputs": queries.outputs_of(coordinator.database, id, evaluation)})


@router.get(
    "/{id}/evaluations.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}}
)
async def export(id: str, request: Request, coordinator: TheCoordinator) -> Response:
    """The evaluations as a table, which another study can take as its `observations`."""
    table = await unless_hung_up(request, coordinator.export(id))
    headers = {"Content-Disposition": f'attachment; filename="{id}-evaluations.csv"'}
    return Response(table, headers=headers, media_type="text/csv")


@router.post("/{id}/pause", responses=documented(409))
def pause(id: str, coordinator: TheCoordinator, caller: Caller) -> StudyResult:
    """Start no more runs. Those in flight finish and are stored."""
    return coordinator.pause(id, caller.name)


@router.post("/{id}/resume", responses=documented(400, 409, 413))
def resume(
    id: str, coordinator: TheCoordinator, caller: Caller, body: ResumeRequest | None = None
) -> StudyResult:
    """Go on with a paused or failed study or, given new settings, with a finished one."""
    return coordinator.resume(id, _given(body), caller.name)


@router.post("/{id}/retry", responses=documented(400, 409, 413))
def retry(
    id: str, coordinator: TheCoordinator, caller: Caller, body: RetryRequest | None = None
) -> StudyResult:
    """Run again the points that gave no value and count on neither side, and then go on."""
    return coordinator.retry(id, _given(body), caller.name)


@router.post("/{id}/cancel", responses=documented(409))
def cancel(id: str, coordinator: TheCoordinator, caller: Caller) -> StudyResult:
    """End the study and its runs for good. During a verification, end only that."""
    return coordinator.cancel(id, caller.name)


@router.post("/{id}/verify", status_code=202, responses=documented(400, 409, 413))
async def verify(
    id: str,
    request: Request,
    coordinator: TheCoordinator,
    caller: Caller,
    body: VerifyRequest | None = None,
) -> StudyResult:
    """Check a finished study with true runs. It is `finished` again when `verification` is in."""
    asked = body or VerifyRequest()
    starting = coordinator.verify(id, asked.evaluations, caller.name, asked.design)
    return await unless_hung_up(request, starting)


@router.post("/{id}/evaluations/{evaluation}/correction", responses=documented(400, 409, 413))
def correct(
    id: str,
    evaluation: EvaluationId,
    body: CorrectionRequest,
    coordinator: TheCoordinator,
    caller: Caller,
) -> Evaluation:
    """Put a run's result right. The old one stays on record, and a finished study goes on."""
    return coordinator.correct(id, evaluation, body, caller.name).brief()


def _own(key: str, caller: Identity) -> str | None:
    """Each user has keys of their own, so two who run the same file get a study each."""
    if key and caller.name not in (None, OPERATOR):
        return f"{caller.name}\n{key}"
    return key or None


def _given(body: Document | None) -> dict[str, Any]:
    given = body.model_dump(mode="json", exclude_unset=True) if body else {}
    return {name: value for name, value in given.items() if value not in (None, {})}


def _format(content_type: str) -> str:
    if format := _FORMATS.get(content_type.partition(";")[0].strip().lower()):
        return format
    known = "application/json, application/yaml or application/toml"
    raise HTTPException(415, f"send the study with the Content-Type {known}")


def _parse(body: bytes, format: str) -> Study:
    try:
        text = body.decode(encoding_of(body))
    except UnicodeDecodeError:
        raise StudyError.about("", "the body is not UTF-8") from None
    return Study.received(text, format)
