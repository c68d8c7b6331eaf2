"""Users, and the record of what they did."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from limen.results.documents import Changes
from limen.results.team import Event, Identity, NewUser, Role, Users
from limen.server.api.common import After, Limit, TheCoordinator
from limen.server.api.limits import MAX_PAGE
from limen.server.api.problems import documented
from limen.server.api.roles import ADMIN_TAG, Caller
from limen.store import queries, users
from limen.store.events import events_after
from limen_syntax.documents import Document

router = APIRouter(tags=["team"], responses=documented(422))


class UserRequest(Document):
    name: Annotated[str, Field(max_length=100)]
    role: Role


@router.get("/me")
async def identity(caller: Caller) -> Identity:
    """The name and the role that go with the caller's token."""
    return caller


@router.get("/studies/{id}/events", responses=documented(404))
def study_events(
    id: str, coordinator: TheCoordinator, after: After = 0, limit: Limit = MAX_PAGE
) -> Changes[Event]:
    """Who did what to the study, oldest first."""
    queries.result(coordinator.database, id)
    return events_after(coordinator.database, id, after, limit)


@router.get("/events", tags=[ADMIN_TAG])
def all_events(
    coordinator: TheCoordinator, after: After = 0, limit: Limit = MAX_PAGE
) -> Changes[Event]:
    """All that was done here, oldest first, also to studies that have been deleted."""
    return events_after(coordinator.database, None, after, limit)


@router.get("/users", tags=[ADMIN_TAG])
def list_users(coordinator: TheCoordinator) -> Users:
    return Users(items=users.all_users(coordinator.database))


@router.post("/users", status_code=201, tags=[ADMIN_TAG], responses=documented(400, 409, 413))
def add_user(body: UserRequest, coordinator: TheCoordinator, caller: Caller) -> NewUser:
    """Add a user, and give the token. From the first user on, every request needs a token."""
    return users.add_user(coordinator.database, body.name, body.role, caller.name)


@router.delete("/users/{name}", status_code=204, tags=[ADMIN_TAG], responses=documented(404))
def remove_user(name: str, coordinator: TheCoordinator, caller: Caller) -> None:
    """Void the user's token at once. The user's studies and events stay."""
    users.remove_user(coordinator.database, name, caller.name)
