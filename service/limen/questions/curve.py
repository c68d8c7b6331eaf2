"""The whole curve of a study with design variables and no cost."""

from typing import TYPE_CHECKING

from limen.present.decisions import curve_table
from limen.present.display import Block, Figure
from limen.present.figures.designs import curve_figures
from limen.present.view import StudyView
from limen.questions._question import Question
from limen.results.designs import DesignResult
from limen.results.errors import PlanningError
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner


class CurveRequest(Document):
    pass


class CurveQuestion(Question[CurveRequest, list[DesignResult]]):
    """Every point of the curve, also while the result has only some."""

    request, answer = CurveRequest, list[DesignResult]

    def compute(self, planner: "Planner", request: CurveRequest) -> list[DesignResult]:
        if planner.curve is None:
            raise PlanningError("a curve needs design variables, no minimize, and a finished round")
        return planner.curve

    def blocks(
        self, answer: list[DesignResult], request: CurveRequest, study: StudyView
    ) -> list[Block]:
        return [curve_table([point.model_dump() for point in answer], study.definition)]

    def figures(
        self, answer: list[DesignResult], request: CurveRequest, study: StudyView
    ) -> list[Figure]:
        return curve_figures(answer, study.result.targets, study.definition)


QUESTION = CurveQuestion()
