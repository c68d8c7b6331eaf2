"""What the evidence did to the failure probability, and to each input."""

from typing import TYPE_CHECKING

from limen.present.display import Block, Cell, Facts, Figure, Table, probability_fact
from limen.present.figures import parts
from limen.present.view import StudyView, with_unit
from limen.present.wording import given
from limen.questions._question import Question
from limen.results.evidence import Update
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

_MOST_DRAWN = 20


class EvidenceRequest(Document):
    pass


class EvidenceQuestion(Question[EvidenceRequest, Update | None]):
    """The estimate and the inputs before and after the evidence; null for a study with none."""

    request, answer = EvidenceRequest, Update | None
    heading, position = "What did the evidence change?", 15
    figure_names = ("evidence",)

    def applies_to(self, study: StudyView) -> bool:
        return bool(study.definition.get("given"))

    def compute(self, planner: "Planner", request: EvidenceRequest) -> Update | None:
        return planner.update()

    def blocks(
        self, answer: Update | None, request: EvidenceRequest, study: StudyView
    ) -> list[Block]:
        if answer is None:
            return []
        blocks: list[Block] = [_pieces(answer, study), _inputs(answer, study)]
        if answer.prior_estimate:
            blocks.insert(
                0, Facts([probability_fact("Without the evidence", answer.prior_estimate)])
            )
        return blocks

    def figures(
        self, answer: Update | None, request: EvidenceRequest, study: StudyView
    ) -> list[Figure]:
        return [_shifts(answer)] if answer and answer.posterior else []


def _pieces(answer: Update, study: StudyView) -> Table:
    rows: list[list[Cell]] = [
        [given(stated), ("rough", each.probability), ("rough", each.surprise)]
        for stated, each in zip(study.definition["given"], answer.evidence, strict=False)
    ]
    note = (
        "Each probability is given the pieces above it. For a measurement it is that of a reading "
        "at least so far out. A surprise of over 3 puts the model in doubt."
    )
    return Table("The evidence", ["Evidence", "Probability", "Surprise, in σ"], rows, note)


def _inputs(answer: Update, study: StudyView) -> Table:
    rows: list[list[Cell]] = []
    for name, after in answer.posterior.items():
        before, ends = answer.prior[name], (after.quantiles[level] for level in ("5%", "95%"))
        figures = before.mean, after.mean, before.std, after.std, *ends
        rows.append([with_unit(name, study.definition), *(("padded", each) for each in figures)])
    columns = ["Input", "Mean before", "Mean after", "Std before", "Std after", "5%", "95%"]
    return Table("The inputs, before and after", columns, rows)


def _shifts(answer: Update) -> Figure:
    """In each input's own standard deviations before the evidence, so that all share one axis."""
    scaled = {
        name: ((after.mean - before.mean) / before.std, after.std / before.std)
        for name, after in answer.posterior.items()
        if (before := answer.prior[name]).std > 0
    }
    names = sorted(scaled, key=lambda n: abs(scaled[n][0]) + 1 - scaled[n][1])[-_MOST_DRAWN:]
    bars = (("Before", [(0.0, 1.0)] * len(names), "accent-fill", 14),)
    traces = []
    for label, moments, tint, width in (*bars, ("After", [scaled[n] for n in names], "accent", 5)):
        x = [end for mean, std in moments for end in (mean - std, mean + std, None)]
        y = [each for name in names for each in (name, name, None)]
        traces.append(parts.line(label, x, y, parts.stroke(tint, width)))
    return Figure(
        name="evidence",
        title="The inputs, before and after",
        label="Each input's mean and spread, before and after the evidence",
        caption="Each bar reaches one standard deviation to either side of the input's mean.",
        traces=traces,
        layout={
            "xaxis": parts.axis("Standard deviations from the mean before"),
            "yaxis": parts.axis("", type="category", range=[-0.6, len(names) - 0.4]),
        },
    )


QUESTION = EvidenceQuestion()
