"""The runs' arrays and histories, drawn against their limit."""

import re
from typing import TYPE_CHECKING, Any

from limen.present.display import Figure
from limen.present.figures import parts
from limen.present.view import StudyView, with_unit
from limen.questions._fields import LimitStateName
from limen.questions._question import Question
from limen.results.arrays import Histories, RunHistory
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

_MOST_TICKS = 45


class HistoriesRequest(Document):
    limit_state: LimitStateName = None


class HistoriesQuestion(Question[HistoriesRequest, list[Histories]]):
    """Some runs' values along each array whose extreme `failure` compares, with the limit."""

    request, answer = HistoriesRequest, list[Histories]
    heading, position = "How near do the runs come to the limit?", 26
    figure_names = ("histories",)

    def applies_to(self, study: StudyView) -> bool:
        events = str([study.definition.get(name) for name in ("failure", "limit_states")])
        has_extreme = re.search(r"\b(min|max)\s*\(", events)
        return bool(has_extreme) and any(run.arrays for run in study.evaluations)

    def compute(self, planner: "Planner", request: HistoriesRequest) -> list[Histories]:
        return planner.histories(request.limit_state)

    def figures(
        self, answer: list[Histories], request: HistoriesRequest, study: StudyView
    ) -> list[Figure]:
        return [_figure(each, study.definition) for each in answer]


def _figure(own: Histories, definition: dict[str, Any]) -> Figure:
    places = [place for run in own.runs for place in run.places]
    span, ticks = [min(places), max(places)], {}
    if own.labels:
        step = -(-len(own.labels) // _MOST_TICKS)
        values = list(range(1, len(own.labels) + 1, step))
        ticks = {"tickvals": values, "ticktext": own.labels[::step]}
        span = [span[0] - 0.5, span[1] + 0.5]
    traces = [
        _lines(name, tint, runs, bool(own.labels))
        for name, tint, is_failing in (
            ("Safe runs", "accent", False),
            ("Failing runs", "danger", True),
        )
        if (runs := [run for run in own.runs if run.is_failing == is_failing])
    ]
    shown = f"{len(own.runs)} of the" if len(own.runs) < own.total_runs else "The"
    return Figure(
        name="histories",
        title=own.comparison,
        label=f"{own.quantity} in each run, against its limit",
        caption=(
            f"{shown} {own.total_runs:,} runs, against {own.comparison}. Runs are chosen near the "
            "limit, so they are no sample of what is likely."
        ),
        traces=[
            *traces,
            parts.line("Limit", span, [own.limit] * 2, parts.stroke("ink", 1.5, "dash")),
        ],
        layout={
            "xaxis": parts.axis(
                with_unit(own.axis, definition), showgrid=False, range=span, **ticks
            ),
            "yaxis": parts.axis(with_unit(own.quantity, definition)),
        },
    )


def _lines(name: str, tint: str, runs: list[RunHistory], has_labels: bool) -> parts.Trace:
    """One trace, broken between runs. Labels have no order, so their values are not joined."""
    x = [place for run in runs for place in (*run.places, None)]
    y = [value for run in runs for value in (*run.values, None)]
    marks = {"mode": "markers", "marker": {"size": 4, "color": parts.colour(tint)}}
    trace = parts.line(name, x, y, parts.stroke(tint, 0.8)) | {"opacity": 0.55}
    return trace | marks if has_labels else trace


QUESTION = HistoriesQuestion()
