"""The routes that give the page its sentences and drawings."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel

from limen.coordinator.analyst.questions import StoredStudy
from limen.files.documents import parse_document
from limen.present import decisions, wording
from limen.present.display import Facts, Figure, Table
from limen.present.fidelities import runs_by_level
from limen.present.figures import result_figures
from limen.present.text import basis_tables
from limen.questions import every_question
from limen.questions.verification import facts_of
from limen.report.study_text import copy_text
from limen.results.answers import Reading
from limen.results.inputs import InputSummaries
from limen.review.summaries import summarise, summarise_draft
from limen.server.api.common import TheCoordinator
from limen.server.api.problems import documented
from limen.server.api.roles import Caller
from limen.store import queries
from limen.store.record import LiveRecord
from limen.study import Study, StudyError

router = APIRouter(tags=["dashboard"], responses=documented(401, 403, 422, 503))


class Wording(BaseModel):
    """A result in plain words. The sentences are for people, and may change in any release."""

    headline: str
    failure: str
    standing: str
    remarks: list[str]
    estimates: list[tuple[str, Reading]]
    """Further probabilities, each with its label."""
    valueless: list[str]
    by_level: str = ""
    """The runs of each level, and what they have cost."""
    tables: list[Table]
    verification: list[Facts] = []
    """What the verification found, if there was one."""
    assumptions: list[Table] = []
    questions: list[str] = []
    """The paths of the questions that apply to the study."""
    may_steer: bool = True
    """Whether the caller's role allows commands to this study."""
    may_submit: bool = True


class Draft(BaseModel):
    """A study's text, which may be unfinished."""

    text: str
    format: Literal["yaml", "json", "toml"] = "yaml"


@router.post("/inputs", responses=documented(400, 413))
def draft_inputs(draft: Draft) -> InputSummaries:
    """Those inputs of a study's text that can be understood. Nothing is stored or run."""
    try:
        fields = parse_document(draft.text, draft.format)
    except StudyError:
        fields = {}
    return summarise_draft(fields)


@router.get("/studies/{id}/inputs", responses=documented(404))
def inputs(id: str, coordinator: TheCoordinator) -> InputSummaries:
    """Each input's quantiles, its fit to data, and curves to draw."""
    return summarise(Study.model_validate(queries.definition(coordinator.database, id)))


@router.get("/studies/{id}/copy", responses=documented(404))
def copy(id: str, coordinator: TheCoordinator, reuse: bool = False) -> Draft:
    """The text of a new study like this one, which may `reuse` its runs. Nothing is stored."""
    study = Study.model_validate(queries.definition(coordinator.database, id))
    return Draft(text=copy_text(study, coordinator.result(id), reuse))


@router.get("/studies/{id}/wording", responses=documented(404))
def in_words(id: str, coordinator: TheCoordinator, caller: Caller) -> Wording:
    """The sentences at the top of the study's page and of its report."""
    found = coordinator.result(id)
    result, database = found.model_dump(), coordinator.database
    definition, view = queries.definition(database, id), StoredStudy(LiveRecord(database, id))
    return Wording(
        headline=wording.headline(result),
        failure=wording.failure_means(definition["failure"], result),
        standing=wording.standing(result),
        remarks=wording.remarks(result),
        estimates=wording.further_estimates(result),
        valueless=wording.valueless(result["evaluations"]),
        by_level=runs_by_level(result),
        tables=decisions.tables(result, definition),
        verification=[facts_of(found.verification)] if found.verification else [],
        assumptions=basis_tables(found),
        questions=[each.path for each in every_question() if each.applies_to(view)],
        may_submit=caller.role in ("admin", "engineer"),
        may_steer=caller.role == "admin"
        or (caller.role == "engineer" and caller.name == queries.responsible(database, id)),
    )


@router.get("/studies/{id}/figures", responses=documented(404))
def figures(id: str, coordinator: TheCoordinator, limit_state: str | None = None) -> list[Figure]:
    """The figures of the result: its convergence, its curve, or the cost of its best design."""
    return result_figures(StoredStudy(LiveRecord(coordinator.database, id)), limit_state)
