"""The routes that give the page its sentences and drawings."""

from fastapi import APIRouter
from pydantic import BaseModel

from limen.results import wording
from limen.server.api.common import TheCoordinator
from limen.server.api.problems import documented

router = APIRouter(tags=["dashboard"], responses=documented(401, 403, 422, 503))


class Wording(BaseModel):
    """A result in plain words. The sentences are for people, and may change in any release."""

    headline: str
    standing: str


@router.get("/studies/{id}/wording", responses=documented(404))
def in_words(id: str, coordinator: TheCoordinator) -> Wording:
    """The sentences at the top of the study's page and of its report."""
    result = coordinator.result(id).model_dump()
    return Wording(headline=wording.headline(result), standing=wording.standing(result))
