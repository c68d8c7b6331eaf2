"""Where the design fails: a slice of the surrogate over two inputs."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from limen.present.display import ArgumentChoice, Display, Figure
from limen.present.figures.slices import slice_figure
from limen.present.view import StudyView
from limen.questions._fields import Design, LimitStateName, RoundNumber
from limen.questions._question import Question
from limen.results.answers import LimitStateSlice
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner


class SliceRequest(Document):
    x: str | None = None
    y: str | None = None
    round: RoundNumber = None
    limit_state: LimitStateName = None
    design: Design = None


class SliceQuestion(Question[SliceRequest, LimitStateSlice]):
    """The surrogate of a round over two inputs, through the latest most probable failure point."""

    request, answer = SliceRequest, LimitStateSlice
    heading, position = "Where does it fail?", 20
    figure_names = ("limit-state",)

    def compute(self, planner: "Planner", request: SliceRequest) -> LimitStateSlice:
        return planner.limit_state(request.x, request.y, None, request.limit_state, request.design)

    def compute_earlier(
        self, planner: "Planner", request: SliceRequest, latest: Callable[[], LimitStateSlice]
    ) -> LimitStateSlice:
        """Every round is cut along the latest one's plane, so that rounds can be compared."""
        cut = latest()
        return planner.limit_state(
            cut.x_name, cut.y_name, cut.through, request.limit_state, request.design
        )

    def figures(
        self, answer: LimitStateSlice, request: SliceRequest, study: StudyView
    ) -> list[Figure]:
        runs = study.evaluations
        if request.round is not None and request.round < study.result.rounds:
            rounds = [each for each in study.rounds if each.round <= request.round]
            known = {number for each in rounds for number in each.evaluation_ids}
            runs = [run for run in runs if run.id in known]
        return [slice_figure(answer, runs, study.definition)]

    def display(self, answer: LimitStateSlice, request: SliceRequest, study: StudyView) -> Display:
        axes = {
            "x": ArgumentChoice(answer.axes, answer.x_name),
            "y": ArgumentChoice(answer.axes, answer.y_name),
        }
        return replace(super().display(answer, request, study), choices=axes)


QUESTION = SliceQuestion()
