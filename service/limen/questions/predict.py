"""What the surrogate expects at given points."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from limen.files.frames import frame_rows, is_frame
from limen.present.display import Block, Cell, Display, Fact, Facts, Table
from limen.present.view import StudyView
from limen.questions._fields import PointValues
from limen.questions._question import Question, Section
from limen.results.answers import Prediction, StudyWarning
from limen.results.documents import Predictions
from limen.study import Study
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

MAX_POINTS = 10_000
_NOTE = "A margin below zero is failure."


class PredictRequest(Document):
    points: list[PointValues] = Field(max_length=MAX_POINTS, fail_fast=True)


class PredictQuestion(Question[PredictRequest, Predictions]):
    """The margin at any points. Below zero is failure."""

    request, answer = PredictRequest, Predictions
    method, position = "POST", 21

    def as_json(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        if is_frame(points := arguments.get("points")):
            arguments = {**arguments, "points": frame_rows(points)}
        return super().as_json(arguments)

    def compute(self, planner: "Planner", request: PredictRequest) -> Predictions:
        return Predictions(items=planner.predict(request.points))

    def blocks(self, answer: Predictions, request: PredictRequest, study: StudyView) -> list[Block]:
        if len(answer.items) == 1:
            return [Facts([Fact(*pair) for pair in _cells(answer.items[0]).items()], _NOTE)]
        labels: list[Cell] = [("point", point) for point in request.points]
        return [_table(labels, answer.items)] if labels else []

    def warnings(self, answer: Predictions) -> list[StudyWarning]:
        is_one = len(answer.items) == 1
        return [
            each if is_one else StudyWarning(code=each.code, message=f"Point {n}: {each.message}")
            for n, item in enumerate(answer.items, start=1)
            for each in item.warnings
        ]

    def sections(self, study: StudyView) -> Iterator[Section]:
        """At the medians, then at each failure region's most probable point."""
        if study.result.estimate is None:
            return
        design = study.result.optimum.design if study.result.optimum else {}
        points = {"Every input at its median": _medians(study, design)}
        for number, region in enumerate(study.ask("sensitivity").regions, start=1):
            label = f"Most probable point of region {number}"
            points["Mean of the failing points" if study.result.evidence else label] = region.point
        answer = study.ask(self.name, points=list(points.values()))
        yield Section("", Display([], [_table(list(points), answer.items)], self.warnings(answer)))


def _medians(study: StudyView, design: Mapping[str, Any]) -> Mapping[str, Any]:
    return Study.model_validate(study.definition).input_space_at(design).medians()


def _cells(item: Prediction) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        f"Margin of {name}": ("uncertain", [own.margin, own.std])
        for name, own in item.limit_states.items()
    }
    cells = cells or {"Margin": ("known", [item.margin, item.std]), "Its std": ("rough", item.std)}
    return cells | {"Chance that it fails": ("percent", item.failure_probability)}


def _table(labels: Sequence[Cell], items: Sequence[Prediction]) -> Table:
    rows = [[label, *_cells(item).values()] for label, item in zip(labels, items, strict=True)]
    return Table("What the surrogate predicts", ["Point", *_cells(items[0])], rows, _NOTE)


QUESTION = PredictQuestion()
