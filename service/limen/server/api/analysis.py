"""A route for each of `limen.questions`, and the report. Before the first fit, they answer 409."""

import inspect
import json
from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel

from limen.coordinator.coordinator import Coordinator
from limen.files.export import curve_csv
from limen.questions import DISPLAY_TYPE, Question, every_question, read_assignments
from limen.server.api.common import TheCoordinator, unless_hung_up
from limen.server.api.problems import documented
from limen.study import StudyError

router = APIRouter(prefix="/studies/{id}", tags=["analysis"], responses=documented(404, 409, 422))

# The report's figures are drawn by scripts in the file itself, which may reach nothing else.
_REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads; connect-src 'none'"
_DesignQuery = Annotated[
    str | None,
    Query(description="As `a=2,b=3`, or a JSON object. By default the best design."),
]


def _add_route(question: Question[Any, Any]) -> None:
    async def answer(
        id: str,
        request: Request,
        coordinator: Coordinator,
        body: BaseModel | None = None,
        **query: Any,
    ) -> Any:
        arguments = _from_query(query) if body is None else body.model_dump(mode="json")
        ask = coordinator.analyst.ask
        if DISPLAY_TYPE not in request.headers.get("accept", ""):
            return await unless_hung_up(request, ask(id, question.name, **arguments))
        shown = await unless_hung_up(
            request, ask(id, "display", of=question.name, request=arguments)
        )
        return JSONResponse(shown, headers={"Vary": "Accept"}, media_type=DISPLAY_TYPE)

    answer.__signature__ = inspect.Signature(list(_parameters(question)))  # type: ignore[attr-defined]
    router.add_api_route(
        f"/{question.path}",
        answer,
        methods=[str(question.method)],
        name=question.name,
        description=inspect.getdoc(question),
        response_model=question.answer,
        responses=documented(400, 413) if question.method == "POST" else None,
    )


def _parameters(question: Question[Any, Any]) -> Iterator[inspect.Parameter]:
    """What FastAPI reads a route's arguments from: a body, or a query of the request's fields."""
    by_name = inspect.Parameter.KEYWORD_ONLY
    for name, kind in (("id", str), ("request", Request), ("coordinator", TheCoordinator)):
        yield inspect.Parameter(name, by_name, annotation=kind)
    if question.method == "POST":
        yield inspect.Parameter("body", by_name, annotation=question.request)
        return
    for name, field in question.request.model_fields.items():
        typed = Annotated[field.annotation, *field.metadata, Query(description=field.description)]  # type: ignore[name-defined]
        default = inspect.Parameter.empty if field.is_required() else field.default
        annotation = _DesignQuery if name == "design" else typed
        yield inspect.Parameter(name, by_name, annotation=annotation, default=default)


def _from_query(query: dict[str, Any]) -> dict[str, Any]:
    """A request's arguments. An empty one is left out, as a form would mean it."""
    arguments = {name: value for name, value in query.items() if value not in (None, "")}
    if text := arguments.get("design"):
        try:
            arguments["design"] = json.loads(text) if text[0] == "{" else read_assignments(text)
        except (ValueError, RecursionError) as error:
            raise StudyError.about("design", str(error)) from None
    return arguments


for _question in every_question():
    if _question.method:
        _add_route(_question)


@router.get("/curve.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
async def export_curve(id: str, request: Request, coordinator: TheCoordinator) -> Response:
    """The whole curve as a table, with a row for each design and limit state."""
    headers = {"Content-Disposition": f'attachment; filename="{id}-curve.csv"'}
    table = curve_csv(await unless_hung_up(request, coordinator.analyst.ask(id, "curve")))
    return Response(table, headers=headers, media_type="text/csv")


@router.get("/report", response_class=HTMLResponse)
async def report(id: str, request: Request, coordinator: TheCoordinator) -> HTMLResponse:
    """One self-contained HTML file."""
    page = await unless_hung_up(request, coordinator.analyst.ask(id, "report"))
    return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})
