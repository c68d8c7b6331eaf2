"""What the routes share."""

import hashlib
from typing import Annotated

from fastapi import Depends, Path, Query, Request, Response
from pydantic import BaseModel

from limen.coordinator.coordinator import Coordinator
from limen.server.api.limits import MAX_CURSOR, MAX_PAGE


async def _coordinator(request: Request) -> Coordinator:
    return request.app.state.coordinator


TheCoordinator = Annotated[Coordinator, Depends(_coordinator)]
After = Annotated[int, Query(ge=0, le=MAX_CURSOR, description="The `next` of the last answer.")]
EvaluationId = Annotated[int, Path(ge=0, le=MAX_CURSOR)]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most items to answer with.")]

NOT_MODIFIED: dict[int | str, dict[str, str]] = {
    304: {"description": "The ETag in If-None-Match is still right."}
}


def tagged(request: Request, document: BaseModel) -> Response:
    """The document with an ETag, or 304 if the caller has it already."""
    body = document.model_dump_json().encode()
    tag = f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type="application/json")
