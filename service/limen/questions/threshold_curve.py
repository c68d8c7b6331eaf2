"""The failure probability against the threshold of the failure criterion."""

from typing import TYPE_CHECKING

from limen.present.display import Block, Cell, Fact, Facts, Figure, Table, interval, joined
from limen.present.figures import parts
from limen.present.notation import number
from limen.present.view import StudyView
from limen.questions._fields import Design, LimitStateName
from limen.questions._question import Question
from limen.results.answers import CurvePoint, ThresholdCurve
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

# The axis follows the estimates: a wide interval may run off it.
_ROOM_FACTOR = 2


class ThresholdRequest(Document):
    limit_state: LimitStateName = None
    design: Design = None


class ThresholdQuestion(Question[ThresholdRequest, ThresholdCurve | None]):
    """The estimate against the threshold; null where `failure` has no single one."""

    request, answer = ThresholdRequest, ThresholdCurve | None
    heading, position = "What if the threshold were different?", 40
    figure_names = ("threshold",)

    def compute(self, planner: "Planner", request: ThresholdRequest) -> ThresholdCurve | None:
        return planner.threshold_curve(request.limit_state, request.design)

    def blocks(
        self, answer: ThresholdCurve | None, request: ThresholdRequest, study: StudyView
    ) -> list[Block]:
        if answer is None:
            return []
        rows: list[list[Cell]] = [
            [
                _criterion(answer, item),
                ("probability", item.estimate.probability),
                interval(item.estimate),
                _remark(answer, item),
            ]
            for item in answer.items
        ]
        columns = ["If failure meant", "Pf", "95% interval", "Note"]
        return [Table("Other thresholds", columns, rows), *target_facts(answer)]

    def figures(
        self, answer: ThresholdCurve | None, request: ThresholdRequest, study: StudyView
    ) -> list[Figure]:
        return [] if answer is None else [_figure(answer)]


def target_facts(curve: ThresholdCurve | None) -> list[Block]:
    """The threshold that just meets the target, if there is one."""
    if curve is None or curve.at_target is None:
        return []
    detail = joined("Pf ", interval(curve.at_target.estimate))
    return [Facts([Fact("The target is just met by", _criterion(curve, curve.at_target), detail)])]


def _criterion(curve: ThresholdCurve, item: CurvePoint) -> Cell:
    return joined(f"{curve.quantity} {curve.operator} ", ("number", item.threshold))


def _remark(curve: ThresholdCurve, item: CurvePoint) -> str:
    if item.threshold == curve.threshold:
        return "this study"
    return "" if item.reliable else "the runs say little"


def _figure(curve: ThresholdCurve) -> Figure:
    x, estimates = [i.threshold for i in curve.items], [i.estimate for i in curve.items]
    shown = [each.probability or each.interval[1] or 1 for each in estimates]
    low, high = min(shown) / _ROOM_FACTOR, min(max(shown) * _ROOM_FACTOR, 1)
    comparison = f"{curve.quantity} {curve.operator}"
    text = [
        parts.estimate_tooltip(item.estimate, f"{comparison} {number(item.threshold)}")
        for item in curve.items
    ]
    symbols = ["circle" if item.reliable else "circle-open" for item in curve.items]
    caption = f"How likely {comparison} threshold is, from the runs already made."
    if "circle-open" in symbols:
        caption += " At an open mark, the runs say little."
    if curve.at_target:
        caption += f" The target is just met at {number(curve.at_target.threshold)}."
    own = parts.stroke("ink", 1, "dash")
    return Figure(
        name="threshold",
        title="Other thresholds",
        label=f"The failure probability against the threshold of {curve.quantity}",
        caption=caption,
        traces=[
            parts.interval_band(x, estimates, low),
            parts.estimate_line(x, estimates, text=text, marker={"size": 7, "symbol": symbols}),
            parts.line("This study", [curve.threshold] * 2, [low / 10, high * 10], own),
        ],
        layout={
            "xaxis": parts.axis(f"Threshold of {curve.quantity}", showgrid=False),
            "yaxis": parts.probability_axis(low, high),
        },
    )


QUESTION = ThresholdQuestion()
