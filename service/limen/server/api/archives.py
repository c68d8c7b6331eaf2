"""A study in one file: out, and in."""

import tempfile
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from limen.results.documents import API_PREFIX, StudyResult
from limen.server.api.common import TheCoordinator, unless_hung_up
from limen.server.api.problems import documented
from limen.server.api.roles import Caller
from limen.store.errors import StoreUnavailableError

router = APIRouter(tags=["archives"], responses=documented(409, 422))

_BYTES = {"schema": {"type": "string", "format": "binary"}}
_ZIP = {"content": {"application/zip": _BYTES}}
_BODY = {"required": True, "content": {"application/octet-stream": _BYTES}}


@router.get(
    "/studies/{id}/archive", response_class=Response, responses={200: _ZIP} | documented(404)
)
async def archive(id: str, request: Request, coordinator: TheCoordinator) -> Response:
    """The study with its runs, rounds, events and simulator, as `limen.load` reads it."""
    content = await unless_hung_up(request, coordinator.analyst.call(id, "archive"))
    headers = {"Content-Disposition": f'attachment; filename="{id}.limen"'}
    return Response(content, headers=headers, media_type="application/zip")


@router.post(
    "/archives",
    status_code=201,
    responses=documented(413),
    openapi_extra={"requestBody": _BODY},
)
async def import_archive(
    request: Request, response: Response, coordinator: TheCoordinator, caller: Caller
) -> StudyResult:
    """Take an archive's study. Nothing is started, and none of its code is ever run."""
    try:
        with tempfile.NamedTemporaryFile(prefix="limen-") as file:
            async for piece in request.stream():
                await run_in_threadpool(file.write, piece)
            file.flush()
            importing = coordinator.import_archive(Path(file.name), caller.name)
            result = await unless_hung_up(request, importing)
    except OSError as error:
        raise StoreUnavailableError(f"there is no room for the archive: {error.strerror}") from None
    response.headers["Location"] = f"{API_PREFIX}/studies/{result.id}"
    return result
