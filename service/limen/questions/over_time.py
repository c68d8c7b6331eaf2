"""When the design fails: Pf by each time, the hazard, and the service life."""

from typing import TYPE_CHECKING

from limen.present.display import Block, Figure
from limen.present.over_time import over_time_figure, over_time_table, service_life_facts
from limen.present.view import StudyView, with_unit
from limen.questions._fields import Design, LimitStateName
from limen.questions._question import Question
from limen.results.arrays import OverTime
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner


class OverTimeRequest(Document):
    limit_state: LimitStateName = None
    design: Design = None


class OverTimeQuestion(Question[OverTimeRequest, OverTime | None]):
    """The probability of failure at or before each time; null for a study with no `time`."""

    request, answer = OverTimeRequest, OverTime | None
    heading, position = "When does it fail?", 24
    figure_names = ("over-time",)

    def applies_to(self, study: StudyView) -> bool:
        return bool(study.definition.get("time"))

    def compute(self, planner: "Planner", request: OverTimeRequest) -> OverTime | None:
        return planner.failure_over_time(request.limit_state, request.design)

    def blocks(
        self, answer: OverTime | None, request: OverTimeRequest, study: StudyView
    ) -> list[Block]:
        if answer is None:
            return []
        axis = with_unit(answer.axis, study.definition)
        return [*service_life_facts(answer, axis), over_time_table(answer, axis)]

    def figures(
        self, answer: OverTime | None, request: OverTimeRequest, study: StudyView
    ) -> list[Figure]:
        if answer is None:
            return []
        return [over_time_figure(answer, with_unit(answer.axis, study.definition))]


QUESTION = OverTimeQuestion()
