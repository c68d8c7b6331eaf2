"""Figures, as Plotly's traces and layouts in plain data. A question's own are in its file."""

from limen.present.display import Figure
from limen.present.figures.convergence import convergence
from limen.present.figures.designs import cost_path, curve_figures
from limen.present.view import StudyView


def result_figures(study: StudyView) -> list[Figure]:
    """The figures that need no surrogate: the curve, the search for an optimum, or convergence."""
    result = study.result
    if result.curve:
        return curve_figures(result.curve, result.targets, study.definition)
    if result.design_path:
        return [cost_path(result.design_path)]
    return convergence_figures(study)


def convergence_figures(study: StudyView) -> list[Figure]:
    """The figure of the estimate after each round, once a round has one."""
    steps = [(each, each.estimate) for each in study.rounds if each.estimate]
    if not steps:
        return []
    stop = study.definition["stop"]
    tolerance = 0 if stop.get("on_verdict") else stop["tolerance"]
    targets = [each.probability for each in study.result.targets if each.limit_state is None]
    return [convergence(steps, tolerance, targets)]
