"""A result's figures as Plotly's objects."""

import re
from collections.abc import Mapping
from functools import cache
from html import escape
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from limen.present.assets import STATIC
from limen.present.display import Figure
from limen.present.figures import convergence_figures, result_figures
from limen.present.view import StudyView
from limen.questions import every_question
from limen.results.errors import PlanningError
from limen_syntax.documents import one_of


def figure(study: StudyView, kind: str | None, arguments: Mapping[str, Any]) -> go.Figure:
    """The figure of that `kind`, or else those that say most about this kind of study.

    A question that draws a figure gets those of `arguments` that it takes.
    """
    result = study.result
    if not (result.estimate or result.curve or result.design_path):
        raise PlanningError("there is nothing to plot: the study has no estimate")
    usual = ["curve" if result.curve or result.design_path else "convergence"]
    if result.estimate or arguments["design"]:
        usual.append("limit-state")
    panels = [_panel(study, name, arguments) for name in ([kind] if kind else usual)]
    titles = [panel.title for panel in panels]
    made = make_subplots(cols=len(panels), subplot_titles=titles, horizontal_spacing=0.12)
    for column, panel in enumerate(panels, start=1):
        layout = _resolved(panel.layout)
        # A subplot has one pair of axes.
        traces = [each for each in _resolved(panel.traces) if "yaxis" not in each]
        made.add_traces(traces, rows=1, cols=column)
        made.update_xaxes(_with_ticks(layout["xaxis"]), col=column)
        made.update_yaxes(_with_ticks(layout["yaxis"]), col=column)
        for annotation in layout.get("annotations", []):
            made.add_annotation(annotation, row=1, col=column)
    legend = {"orientation": "h", "y": -0.2, "traceorder": "normal"}
    return made.update_layout(template="simple_white", legend=legend, margin={"t": 60}, height=440)


def _panel(study: StudyView, kind: str, arguments: Mapping[str, Any]) -> Figure:
    drawers = {name: question for question in every_question() for name in question.figure_names}
    kind = one_of(kind, ["convergence", "curve", *drawers])
    if question := drawers.get(kind):
        taken = {name: x for name, x in arguments.items() if name in question.request.model_fields}
        answer = study.ask(question.name, **taken)
        found = question.figures(answer, question.read_request(taken), study)
        found = [each for each in found if each.name == kind]
    elif kind == "convergence":
        found = convergence_figures(study)
    elif study.definition.get("design_variables"):
        found = result_figures(study)
    else:
        raise PlanningError("there is no curve: the study has no design variables")
    if not found:
        raise PlanningError(f"this study has no figure of the kind {kind}")
    return found[-1]


def _with_ticks(axis: dict[str, Any]) -> dict[str, Any]:
    return axis | {"tickformat": ".2~e"} if axis.get("type") == "log" else axis


def _resolved(part: Any, key: str = "") -> Any:
    """A part of a figure with its colours filled in, and its text safe from Plotly's markup."""
    if isinstance(part, dict):
        return {name: _resolved(value, name) for name, value in part.items()}
    if isinstance(part, list):
        return [_resolved(value, key) for value in part]
    if not isinstance(part, str):
        return part
    if key in ("name", "text", "ticktext", "x", "y"):
        return escape(part, quote=False).replace("\n", "<br>")
    if token := re.fullmatch(r"var\(--([\w-]+)\)(\w\w)?", part):
        return _with_opacity(_palette()[token[1]], token[2])
    return part


def _with_opacity(colour: str, opacity: str | None) -> str:
    """Plotly's Python side takes no colour of eight hexadecimal digits."""
    if opacity is None:
        return colour
    red, green, blue, alpha = bytes.fromhex(colour[1:] + opacity)
    return f"rgba({red},{green},{blue},{alpha / 255:.2f})"


@cache
def _palette() -> dict[str, str]:
    """The page's light colours, which come first in its style sheet."""
    styles = (STATIC / "css" / "base.css").read_text("utf-8")
    return dict(reversed(re.findall(r"--([\w-]+): ([^;]+);", styles)))
