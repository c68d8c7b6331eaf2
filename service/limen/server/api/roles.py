"""What each role may do. A route that says nothing of itself is for those who steer its study."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from limen.results.team import Identity
from limen.server.api.common import TheCoordinator
from limen.store import queries

ADMIN_TAG = "admin"
# Their routes change nothing, even where they take a body.
_QUESTION_TAGS = {"analysis", "dashboard"}


async def _caller(request: Request) -> Identity:
    return request.state.caller


Caller = Annotated[Identity, Depends(_caller)]


async def authorise(request: Request, coordinator: TheCoordinator) -> None:
    """Refuse a request that its caller's role does not allow."""
    caller: Identity | None = getattr(request.state, "caller", None)
    if caller is None or caller.role == "admin":
        return
    tags = set(request.scope["route"].tags)
    if ADMIN_TAG in tags:
        raise HTTPException(403, f"this is for admins, and {caller.name} is not one")
    if request.method == "GET" or tags & _QUESTION_TAGS:
        return
    if caller.role == "viewer":
        raise HTTPException(403, f"{caller.name} is a viewer, who may only read and ask questions")
    if study_id := request.path_params.get("id"):
        responsible = await run_in_threadpool(queries.responsible, coordinator.database, study_id)
        if responsible != caller.name:
            whose = f"only {responsible} or an admin" if responsible else "only an admin"
            raise HTTPException(403, f"{whose} may steer study {study_id}")
