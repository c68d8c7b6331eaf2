"""Where to make true runs that check the estimate, and what they found."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from limen.present.display import Block, Display, Fact, Facts, Note, interval, probability_fact
from limen.present.view import StudyView
from limen.questions._fields import Design
from limen.questions._question import Question, Section
from limen.results.answers import Point, Verification
from limen.study.limits import MAX_EVALUATIONS
from limen_syntax.documents import NUMERIC, Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

MAX_VERIFICATION_RUNS = MAX_EVALUATIONS
_LIMITS = (
    "It does not rest on the surrogate being right, but it can overlook a failure region that "
    "the surrogate missed wholly."
)


class VerifyRequest(Document):
    """What a user gives to start a verification."""

    evaluations: Annotated[int, Field(ge=2, le=MAX_VERIFICATION_RUNS), NUMERIC] = 100
    design: Design = None


class PointsRequest(Document):
    count: int
    batch: int = 0
    design: Design = None


class VerificationQuestion(Question[PointsRequest, list[tuple[Point, float]]]):
    """The points of a verification, with their weights. Running them is a command."""

    request, answer = PointsRequest, list[tuple[Point, float]]
    method, position = None, 91

    def compute(self, planner: "Planner", request: PointsRequest) -> list[tuple[Point, float]]:
        return planner.verification_points(request.count, request.batch, request.design)

    def sections(self, study: StudyView) -> Iterator[Section]:
        blocks: list[Block]
        if check := study.result.verification:
            outcome = "It agrees" if check.agrees else "It does not agree"
            blocks = [Note(f"{outcome} with the surrogate's estimate. {_LIMITS}"), facts_of(check)]
        elif study.result.estimate or study.result.curve:
            blocks = [
                Note(
                    "None was made, so the result rests on the surrogate. `limen verify` makes one."
                )
            ]
        else:
            return
        yield Section("Verification by true runs", Display(blocks=blocks))


def facts_of(check: Verification) -> Facts:
    """What a verification found."""
    return Facts(
        [
            *([Fact("Design", ("point", check.design))] if check.design else []),
            Fact("Failure probability", ("probability", check.probability)),
            Fact("95% interval", interval(check)),
            *(probability_fact(f"Limit state {n}", own) for n, own in check.limit_states.items()),
            Fact("Runs", f"{check.evaluations:,}"),
        ]
    )


QUESTION = VerificationQuestion()
