"""The surrogate's errors on runs that it had not seen, and what is needed to repeat the study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from limen.present.display import Block, Figure, Note
from limen.present.figures import parts
from limen.present.notation import number
from limen.present.view import StudyView
from limen.present.wording import count
from limen.questions._question import Question
from limen.results.answers import HeldOutRun
from limen.results.documents import Diagnostics
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

# A wilder miss is drawn at this many standard deviations, so that the band stays readable.
_FARTHEST = 8


class DiagnosticsRequest(Document):
    pass


class DiagnosticsQuestion(Question[DiagnosticsRequest, Diagnostics]):
    """The surrogate's record on runs that it had not seen, the settings, the seed and versions."""

    request, answer = DiagnosticsRequest, Diagnostics
    heading, position = "Is it right?", 90
    figure_names = ("held-out",)

    def compute(self, planner: "Planner", request: DiagnosticsRequest) -> Diagnostics:
        from limen_simulators.versions import versions

        return Diagnostics(
            held_out=planner.held_out, method=planner.method, seed=planner.seed, versions=versions()
        )

    def blocks(
        self, answer: Diagnostics, request: DiagnosticsRequest, study: StudyView
    ) -> list[Block]:
        if answer.held_out:
            return []
        return [Note("The surrogate has not been tested on runs that it had not seen.")]

    def figures(
        self, answer: Diagnostics, request: DiagnosticsRequest, study: StudyView
    ) -> list[Figure]:
        return [_held_out(answer.held_out)] if answer.held_out else []


def _held_out(runs: Sequence[HeldOutRun]) -> Figure:
    errors = list(map(_standard_error, runs))
    hits = [index for index, error in enumerate(errors) if abs(error) <= parts.Z95]
    misses = [index for index, error in enumerate(errors) if abs(error) > parts.Z95]
    span, height = [0.5, len(runs) + 0.5], max(3, *map(abs, errors)) + 0.5
    caption = (
        f"The surrogate predicted {count(len(runs), 'margin' if runs[0].limit_state else 'run')} "
        f"before it saw them, and {len(hits):,} fell within its 95% band. "
        "If it is well calibrated, about 19 in 20 do."
    )
    if height > _FARTHEST:
        caption += f" Errors beyond {_FARTHEST} are drawn at {_FARTHEST}."
    marks = [
        {
            "name": name,
            "x": [index + 1 for index in chosen],
            "y": [errors[index] for index in chosen],
            "text": [_tooltip(runs[index]) for index in chosen],
            "mode": "markers",
            "marker": {"size": 7, "symbol": symbol, "color": parts.colour(tint)},
            "hoverinfo": "text",
        }
        for name, chosen, symbol, tint in (
            ("Within the band", hits, "circle", "accent"),
            ("Outside it", misses, "diamond", "danger"),
        )
    ]
    expected = parts.band("95% band", span, [-parts.Z95] * 2, [parts.Z95] * 2, "accent-fill")
    ticks = {"dtick": 1} if len(runs) < 8 else {}
    return Figure(
        name="held-out",
        title="Errors on unseen runs",
        label="The surrogate's error on each run that it had not seen",
        caption=caption,
        traces=[expected, *marks],
        layout={
            "xaxis": parts.axis("Predicted runs, in order", range=span, showgrid=False, **ticks),
            "yaxis": parts.axis("Error / std", range=[-height, height]),
        },
    )


def _standard_error(run: HeldOutRun) -> float:
    error = run.observed - run.predicted
    if abs(error) > _FARTHEST * run.std:
        return _FARTHEST if error > 0 else -_FARTHEST
    return error / run.std if error else 0.0


def _tooltip(run: HeldOutRun) -> str:
    return parts.tooltip(
        f"Round {run.round}, {run.limit_state}" if run.limit_state else f"Round {run.round}",
        f"predicted margin {number(run.predicted)} ± {number(run.std, 2)}",
        f"true margin {number(run.observed)}",
    )


QUESTION = DiagnosticsQuestion()
