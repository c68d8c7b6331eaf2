"""How the outputs differ from run to run, and the law that was fitted to that."""

from statistics import NormalDist
from typing import TYPE_CHECKING

from limen.present.display import Block, Fact, Facts, Figure, Note
from limen.present.figures import parts
from limen.present.notation import number
from limen.present.view import StudyView
from limen.questions._fields import LimitStateName
from limen.questions._question import Question
from limen.results.scatter import FittedScatter
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

_MEANINGS = {
    "real": "It is real, so it counts toward the failure probability.",
    "numerical": "It is the solver's own error, so the failure probability is that of the mean.",
}


class ScatterRequest(Document):
    limit_state: LimitStateName = None


class ScatterQuestion(Question[ScatterRequest, FittedScatter | None]):
    """The runs beside the law of their scatter; null for a study with none."""

    request, answer = ScatterRequest, FittedScatter | None
    heading, position = "How do runs scatter?", 35
    figure_names = ("scatter", "scatter-law")

    def applies_to(self, study: StudyView) -> bool:
        return any(each.code == "scatter-law" for each in study.result.assumptions)

    def compute(self, planner: "Planner", request: ScatterRequest) -> FittedScatter | None:
        return planner.scatter(request.limit_state)

    def blocks(
        self, answer: FittedScatter | None, request: ScatterRequest, study: StudyView
    ) -> list[Block]:
        if answer is None:
            text = "The runs tell only a side, so the chance of failure is modelled directly."
            return [Note(text)] if self.applies_to(study) else []
        nearest = min(answer.runs, key=lambda run: abs(run.median))
        (low, high), tails = nearest.interval, dict(answer.quantiles)
        inside = sum(run.interval[0] <= run.margin <= run.interval[1] for run in answer.runs)
        facts = [
            Fact("Width of the central 90%", ("rough", high - low), "nearest the boundary"),
            Fact("Runs within it", ("percent", inside / len(answer.runs))),
            Fact("Tail toward failure", ("rough", tails[-3.0] / -3), "times a normal one, at 3 σ"),
        ]
        return [Facts(facts, _MEANINGS[answer.kind])]

    def figures(
        self, answer: FittedScatter | None, request: ScatterRequest, study: StudyView
    ) -> list[Figure]:
        return [] if answer is None else [_margins(answer), _law(answer)]


def _marks(name: str, x: list[float], y: list[float], tint: str, symbol: str) -> parts.Trace:
    look = {"size": 5, "symbol": symbol, "color": parts.colour(tint)}
    text = [f"{number(across)}, {number(up)}" for across, up in zip(x, y, strict=True)]
    trace = {"name": name, "x": x, "y": y, "text": text, "hoverinfo": "text"}
    return trace | {"mode": "markers", "marker": look}


def _margins(answer: FittedScatter) -> Figure:
    runs = sorted(answer.runs, key=lambda run: run.median)
    ends = [runs[0].median, runs[-1].median]
    sides = (
        ("Safe run", [run for run in runs if run.margin >= 0], "accent", "circle"),
        ("Failing run", [run for run in runs if run.margin < 0], "danger", "diamond"),
    )
    traces = [parts.line("Median", ends, ends, parts.stroke("doubt", 1, "dash"))]
    traces += [
        _marks(name, [run.median for run in own], [run.margin for run in own], tint, symbol)
        for name, own, tint, symbol in sides
    ]
    return Figure(
        name="scatter",
        title="The scatter",
        label="Each run's margin against the fitted median at its inputs",
        caption=f"The margin of {answer.margin}. A run's height above the line is its scatter.",
        traces=traces,
        layout={"xaxis": parts.axis("Fitted median"), "yaxis": parts.axis("Margin of the run")},
    )


def _law(answer: FittedScatter) -> Figure:
    residuals, (scores, fitted) = (
        sorted(run.residual for run in answer.runs),
        zip(*answer.quantiles, strict=True),
    )
    ranks = [NormalDist().inv_cdf((rank + 0.5) / len(residuals)) for rank in range(len(residuals))]
    return Figure(
        name="scatter-law",
        title="Its law",
        label="The residuals' quantiles against those of a normal law, with the fitted law",
        caption="The runs should follow the fitted law. The left end is the tail that fails.",
        traces=[
            parts.line("Normal", scores, scores, parts.stroke("doubt", 1, "dash")),
            _marks("Runs", ranks, residuals, "accent", "circle-open"),
            parts.line("Fitted law", scores, fitted, parts.stroke("danger", 2)),
        ],
        layout={"xaxis": parts.axis("Normal quantile"), "yaxis": parts.axis("Residual / spread")},
    )


QUESTION = ScatterQuestion()
