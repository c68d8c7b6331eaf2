"""Every error as an RFC 9457 problem document."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from limen.coordinator.analyst import AnalystUnavailableError
from limen.results.documents import FieldError, ProblemDocument
from limen.results.study_error import in_plain_words
from limen.store.errors import (
    ConflictError,
    StoreUnavailableError,
    UnknownEvaluationError,
    UnknownStudyError,
    UnknownUserError,
)
from limen.study import Problem, StudyError
from limen_syntax.documents import MAX_PROBLEMS, printable

MEDIA_TYPE = "application/problem+json"
_STATUS_OF = {
    UnknownStudyError: 404,
    UnknownEvaluationError: 404,
    UnknownUserError: 404,
    # Nobody reads this answer, but the metrics count it.
    ClientDisconnect: 400,
    ConflictError: 409,
    StoreUnavailableError: 503,
    AnalystUnavailableError: 503,
}
_MEANINGS = {
    400: "The body cannot be read.",
    401: "The token is missing or wrong.",
    403: "The caller's role does not allow this, or the Host or Origin is foreign.",
    404: "There is no such study.",
    409: "The study's state does not allow this.",
    413: "The body is too large.",
    415: "The Content-Type is not known.",
    422: "A field is wrong; `errors` names it.",
    503: "The database is away, or the coordinator is too busy. Try again.",
}
_LONGEST_DETAIL = 4000


def problem(
    status: int,
    detail: str,
    errors: Iterable[Problem] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    document = ProblemDocument(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=printable(detail[:_LONGEST_DETAIL]),
        errors=[FieldError(field=field, message=message) for field, message in errors],
    )
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's error responses, for the OpenAPI document."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def handle_errors(app: FastAPI) -> None:
    for kind in (*_STATUS_OF, StudyError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _as_problem)


async def _as_problem(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = StudyError(map(_field_problem, error.errors()[:MAX_PROBLEMS]))
    if isinstance(error, StudyError):
        return problem(422, "; ".join(map(str, error.problems)), error.problems)
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, headers=error.headers)
    if status := next((_STATUS_OF[k] for k in type(error).__mro__ if k in _STATUS_OF), None):
        return problem(status, str(error), headers={"Retry-After": "2"} if status == 503 else None)
    return problem(500, "an error in Limen; the coordinator's log has the details")


def _field_problem(detail: Mapping[str, Any]) -> Problem:
    if detail["type"] == "json_invalid":
        return Problem("", f"not valid JSON: {detail['ctx']['error']}")
    if isinstance(detail.get("input"), bytes):
        return Problem("", "send JSON, with Content-Type: application/json")
    # The path starts with where the field was: body, query or header.
    path = ".".join(str(part)[:100] for part in detail["loc"][1:] if part != "[key]")
    return Problem(path, in_plain_words(detail))
