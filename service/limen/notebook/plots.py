"""A result's figures, in Plotly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from limen.notebook.answers import Answers
from limen.results.answers import Estimate, LimitStateSlice, Point
from limen.results.documents import Evaluation, StudyResult
from limen.results.errors import PlanningError
from limen_syntax.documents import one_of

_BLUE, _RED, _GREY = "#1f5fbf", "#c0392b", "#555555"
_BLUE_FILL, _RED_FILL = "rgba(31,95,191,0.15)", "rgba(192,57,43,0.15)"
_MARKS = {
    "Safe run": ("circle-open", _BLUE),
    "Failing run": ("triangle-up", _RED),
    "No value": ("x", _GREY),
}
_PROBABILITY_AXIS = {"title": "Failure probability", "type": "log", "tickformat": ".2~e"}
_MOST_BARS = 20
# As on the dashboard: a run 3 standard deviations off the slice has a third of its colour.
_FADE_SQUARED, _FAINTEST = 8.0, 0.2


@dataclass(frozen=True)
class _Panel:
    title: str
    traces: list[Any]
    x_axis: dict[str, Any]
    y_axis: dict[str, Any] = field(default_factory=dict)


def figure(
    result: StudyResult, answers: Answers, kind: str | None, x: str | None, y: str | None
) -> go.Figure:
    """The panel of that `kind`, or else those that say most about this kind of study."""
    makers: dict[str, Callable[[], _Panel]] = {
        "convergence": lambda: _convergence(answers),
        "limit-state": lambda: _limit_state(answers, x, y),
        "importance": lambda: _importance(answers),
        "curve": lambda: _curve(result, answers),
    }
    if not (result.estimate or result.curve or result.design_path):
        raise PlanningError("there is nothing to plot: the study has no estimate")
    usual = ["curve" if result.curve or result.design_path else "convergence"]
    usual += ["limit-state"] if result.estimate else []
    kinds = [one_of(kind, makers)] if kind else usual
    panels = [makers[name]() for name in kinds]
    titles = [panel.title for panel in panels]
    made = make_subplots(cols=len(panels), subplot_titles=titles, horizontal_spacing=0.12)
    for column, panel in enumerate(panels, start=1):
        made.add_traces(panel.traces, rows=1, cols=column)
        made.update_xaxes(panel.x_axis, col=column).update_yaxes(panel.y_axis, col=column)
    legend = {"orientation": "h", "y": -0.2, "traceorder": "normal"}
    return made.update_layout(template="simple_white", legend=legend, margin={"t": 60}, height=440)


def _with_interval(x: Sequence[Any], estimates: Sequence[Estimate]) -> tuple[list[Any], Any]:
    """A line within its band, and their axis. A logarithmic axis has no zero, so it has a floor."""
    lows, highs = np.array([each.interval for each in estimates]).T
    chances = np.array([each.probability for each in estimates])
    # An early interval may span decades, and would flatten the rest.
    tops = np.minimum(highs, 5 * max(chances.max(), highs[-1]))
    shown = [value for value in (*chances, *tops, lows[-1]) if value > 0] or [1e-9]
    floor = min(shown) / 1.5
    band = go.Scatter(
        name="95% interval",
        x=[*x, *x[::-1]],
        y=np.maximum([*highs, *lows[::-1]], floor / 10).tolist(),
        mode="none",
        fill="toself",
        fillcolor=_BLUE_FILL,
        hoverinfo="skip",
    )
    y = [chance or None for chance in chances.tolist()]
    line = go.Scatter(name="Estimate", x=list(x), y=y, mode="lines+markers", line={"color": _BLUE})
    ends = np.log10([floor, min(1.5 * max(shown), 1.0)]).tolist()
    return [band, line], _PROBABILITY_AXIS | {"range": ends}


def _convergence(answers: Answers) -> _Panel:
    steps = [(each.evaluations, each.estimate) for each in answers.rounds if each.estimate]
    traces, axis = _with_interval(*zip(*steps, strict=True)) if steps else ([], {})
    return _Panel("Convergence", traces, {"title": "Runs"}, axis)


def _curve(result: StudyResult, answers: Answers) -> _Panel:
    """Pf against a design variable, its index over two, or an optimisation's cost by the runs."""
    if path := result.design_path:
        runs = [point.runs for point in path]
        lines = {
            "Best design": [p.cost if p.is_feasible else None for p in path],
            "Least cost not ruled out": [p.least_cost for p in path],
        }
        traces = [
            go.Scatter(name=name, x=runs, y=costs, line={"color": colour})
            for (name, costs), colour in zip(lines.items(), (_BLUE, _GREY), strict=True)
        ]
        return _Panel("The cheapest design", traces, {"title": "Runs"}, {"title": "Cost"})
    if not (points := result.curve):
        raise PlanningError("there is no curve: the study has no design variables")
    names = list(points[0].design)
    x, *y = ([point.design[name] for point in points] for name in names)
    titles = [{"title": _title(answers, name)} for name in names]
    if y:
        z = [point.estimate.reliability_index for point in points]
        return _Panel("Reliability index", [go.Heatmap(x=x, y=y[0], z=z)], *titles)
    traces, axis = _with_interval(x, [point.estimate for point in points])
    for name in points[0].limit_states:
        chances = [point.limit_states[name].estimate.probability or None for point in points]
        traces.append(go.Scatter(name=escape(name), x=x, y=chances, mode="lines"))
    return _Panel("Failure probability", traces, titles[0], axis)


def _importance(answers: Answers) -> _Panel:
    inputs = answers.ask("sensitivity").inputs[:_MOST_BARS][::-1]
    bars = go.Bar(
        x=[each.importance for each in inputs],
        y=[escape(each.name) for each in inputs],
        orientation="h",
        marker={"color": _BLUE},
        showlegend=False,
    )
    return _Panel("Which inputs matter", [bars], {"title": "Importance", "tickformat": ".0%"})


def _limit_state(answers: Answers, x: str | None, y: str | None) -> _Panel:
    cut: LimitStateSlice = answers.ask("limit_state", x=x, y=y)
    runs = [run for run in answers.evaluations if run.state in ("succeeded", "failed")]
    across = {"title": _title(answers, cut.x_name), "range": [cut.x[0], cut.x[-1]]}
    if cut.y_name is None:
        margin = go.Scatter(name="Margin", x=cut.x, y=cut.margin[0], line={"color": _GREY})
        up = {"title": "Margin", "zeroline": True, "zerolinecolor": _RED}
        return _Panel("Where it fails", [margin, *_marks(cut, runs)], across, up)
    failing = go.Contour(
        name="Fails",
        x=cut.x,
        y=cut.y,
        z=cut.margin,
        contours={"type": "constraint", "operation": ">", "value": 0},
        fillcolor=_RED_FILL,
        line={"color": _RED, "width": 2},
        hoverinfo="skip",
    )
    title = "Where it fails" + "<br><sup>The fainter a run, the farther from this slice</sup>" * (
        len(cut.axes) > 2
    )
    up = {"title": _title(answers, cut.y_name), "range": [cut.y[0], cut.y[-1]]}
    return _Panel(title, [failing, *_marks(cut, runs)], across, up)


def _title(answers: Answers, name: str) -> str:
    stated = answers.definition["inputs"] | answers.definition.get("design_variables", {})
    fields = stated.get(name.partition("[")[0])
    unit = fields.get("unit") if isinstance(fields, dict) else None
    return escape(f"{name} [{unit}]" if unit else name)


def _marks(cut: LimitStateSlice, runs: Sequence[Evaluation]) -> list[go.Scatter]:
    traces, squares = [], {run.id: _squared_distance(cut, run) for run in runs}
    nearest = min(squares.values(), default=0.0)
    for label, (symbol, colour) in _MARKS.items():
        if these := [run for run in runs if _label(run) == label]:
            x = [_coordinate(run.inputs, cut.x_name) for run in these]
            y = [_coordinate(r.inputs, cut.y_name) if cut.y_name else r.margin or 0 for r in these]
            shades = [np.exp((nearest - squares[run.id]) / _FADE_SQUARED) for run in these]
            opacity = np.maximum(shades, _FAINTEST).tolist()
            marker = {"symbol": symbol, "color": colour, "size": 8, "opacity": opacity}
            text = [f"Run {run.id}" for run in these]
            shared = {"name": label, "legendgroup": label, "mode": "markers"}
            # The legend would take the runs' mean opacity, so it gets a mark of its own.
            traces += [
                go.Scatter(x=[None], y=[None], marker=marker | {"opacity": 1}, **shared),
                go.Scatter(x=x, y=y, text=text, marker=marker, showlegend=False, **shared),
            ]
    return traces


def _squared_distance(cut: LimitStateSlice, run: Evaluation) -> float:
    """From the slice, in standard deviations."""
    total = 0.0
    for axis in cut.spreads.keys() - {cut.x_name, cut.y_name}:
        own, held = _coordinate(run.inputs, axis), _coordinate(cut.through, axis)
        total += 0.0 if own is None or held is None else ((own - held) / cut.spreads[axis]) ** 2
    return total


def _label(run: Evaluation) -> str:
    if run.margin is None and run.means is None:
        return "Safe run" if run.state == "succeeded" else "No value"
    return "Failing run" if run.means == "failure" or (run.margin or 0) < 0 else "Safe run"


def _coordinate(point: Point, axis: str) -> float | None:
    """Along `loads[2]` or `soil = sand` too. A run does not hold the modes of its fields."""
    name, _, word = axis.partition(" = ")
    if word:
        return float(point[name] == word)
    name, _, index = axis.partition("[")
    return point[name][int(index[:-1]) - 1] if index else point.get(name)
