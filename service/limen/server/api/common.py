"""What the routes share."""

import asyncio
import hashlib
from collections.abc import Coroutine
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Path, Query, Request, Response
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from limen.coordinator.coordinator import Coordinator
from limen.server.api.limits import MAX_CURSOR, MAX_PAGE

Answer = TypeVar("Answer")


async def _coordinator(request: Request) -> Coordinator:
    return request.app.state.coordinator


TheCoordinator = Annotated[Coordinator, Depends(_coordinator)]
After = Annotated[int, Query(ge=0, le=MAX_CURSOR, description="The `next` of the last answer.")]
EvaluationId = Annotated[int, Path(ge=0, le=MAX_CURSOR)]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most items to answer with.")]

NOT_MODIFIED: dict[int | str, dict[str, str]] = {
    304: {"description": "The ETag in If-None-Match is still right."}
}


async def unless_hung_up(request: Request, work: Coroutine[Any, Any, Answer]) -> Answer:
    """Do the work, and call it off if the client hangs up. Any body must have been read."""

    async def hang_up() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    working, watching = asyncio.create_task(work), asyncio.create_task(hang_up())
    try:
        await asyncio.wait([working, watching], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            watching.result()
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        watching.cancel()


def tagged(request: Request, document: BaseModel) -> Response:
    """The document with an ETag, or 304 if the caller has it already."""
    body = document.model_dump_json().encode()
    tag = f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type="application/json")
