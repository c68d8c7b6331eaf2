"""Figures, as Plotly's traces and layouts in plain data. A question's own are in its file."""

from limen.present.display import Figure
from limen.present.figures.convergence import convergence
from limen.present.figures.designs import cost_path, curve_figures
from limen.present.view import StudyView
from limen.results.answers import Estimate, Reading
from limen.results.documents import Round
from limen_syntax.names import FULL


def result_figures(study: StudyView, limit_state: str | None = None) -> list[Figure]:
    """The figures that need no surrogate: the curve, the search for an optimum, or convergence."""
    result = study.result
    if result.curve:
        return curve_figures(result.curve, result.targets, study.definition)
    if result.design_path:
        return [cost_path(result.design_path)]
    return convergence_figures(study, limit_state)


def convergence_figures(study: StudyView, limit_state: str | None = None) -> list[Figure]:
    """The figure of the estimate after each round: the system's, or that of one limit state."""
    rounds = _counting_full_runs(study) if study.definition.get("fidelities") else study.rounds
    # Earlier releases stored only the system's.
    if not any(limit_state in (each.limit_states or ()) for each in rounds):
        limit_state = None
    steps: list[tuple[Round, Estimate | Reading]] = [
        (each, estimate)
        for each in rounds
        if (
            estimate := (each.limit_states or {}).get(limit_state) if limit_state else each.estimate
        )
    ]
    if not steps:
        return []
    stop = study.definition["stop"]
    tolerance = 0 if stop.get("on_verdict") else stop["tolerance"]
    targets = [each.probability for each in study.result.targets if each.limit_state == limit_state]
    return [convergence(steps, tolerance, targets, limit_state)]


def _counting_full_runs(study: StudyView) -> list[Round]:
    full = {run.id for run in study.evaluations if run.level == FULL}
    rounds, used = [], set[int]()
    for each in study.rounds:
        used |= full.intersection(each.evaluation_ids)
        rounds.append(each.model_copy(update={"evaluations": len(used)}))
    return rounds
