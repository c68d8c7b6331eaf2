"""Where the design fails: the surrogate over two inputs, or along the only one, with the runs."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from limen.present.display import Figure
from limen.present.figures import parts
from limen.present.figures.parts import Z95, Grid, Trace, colour
from limen.present.notation import assignments, is_infinite, number
from limen.present.view import with_unit
from limen.results.answers import LimitStateSlice, Point
from limen.results.documents import Evaluation
from limen_syntax.names import FULL

_MARKS = {
    "safe": ("Safe run", "circle-open", "accent"),
    "failing": ("Failing run", "triangle-up", "danger"),
    "means failure": ("Means failure", "square", "danger"),
    "means safe": ("Means safe", "square-open", "accent"),
    "no value": ("No value", "x", "ink"),
    "running": ("Running", "diamond-open-dot", "ink"),
}
_BOUNDARY, _DENSITY = parts.stroke("danger", 2), parts.stroke("muted", 1, "dot")
# Beyond this many runs, full-sized marks would hide the map.
_CROWD = 300
_MOST_HELD_NAMED = 6
# A run 3 standard deviations off the slice has a third of its colour. None vanishes.
_FADE_SQUARED, _FAINTEST = 8.0, 0.2


@dataclass(frozen=True)
class _Mark:
    outcome: str
    x: float | None
    y: float | None
    opacity: float
    text: str


def slice_figure(
    cut: LimitStateSlice, evaluations: Sequence[Evaluation], definition: Mapping[str, Any]
) -> Figure:
    """The figure of a slice of the surrogate, with those of `evaluations` that trained it."""
    drawn = (run for run in evaluations if run.purpose == "design" and run.level == FULL)
    runs = [] if _has_mode(cut) else list(drawn)
    return (_profile if cut.y_name is None else _map)(cut, runs, definition)


def _map(cut: LimitStateSlice, runs: Sequence[Evaluation], definition: Mapping[str, Any]) -> Figure:
    assert cut.y_name
    lower, margin, upper = (_shifted(cut, deviations) for deviations in (-Z95, 0, Z95))
    rings = [level for level in (1, 2, 3, 4) if _crosses(cut.distance, level)]
    marks = [
        _mark(cut, run, _coordinate(run.inputs, cut.y_name), opacity)
        for run, opacity in zip(runs, _opacities(cut, runs), strict=True)
    ]
    title = f"Limit state {cut.limit_state}" if cut.limit_state else "Limit state"
    traces = [
        parts.area_below_zero(cut.x, cut.y, lower, "doubt-fill"),
        parts.area_below_zero(cut.x, cut.y, upper, "danger-fill"),
        parts.contours(cut.x, cut.y, _rounded(cut.distance), _DENSITY, start=1, end=4.1, size=1),
        parts.contours(cut.x, cut.y, margin, _BOUNDARY),
    ]
    if _crosses(margin, 0):
        traces.append(parts.key(title, mode="lines", line=_BOUNDARY))
    if any(low < 0 < high for low, high in zip(_flat(lower), _flat(upper), strict=True)):
        traces.append(parts.area_key("Side uncertain", "doubt-fill"))
    if rings:
        traces.append(parts.key("Input density", mode="lines", line=_DENSITY))
    return Figure(
        name="limit-state",
        title="Where it fails",
        label=f"{title} over {cut.x_name} and {cut.y_name}, with the runs",
        caption=f"{_about_rings(rings)} {_about_held(cut, marks)}".strip(),
        traces=traces + _mark_traces(marks),
        layout={
            "xaxis": _grid_axis(cut.x_name, cut.x, definition),
            "yaxis": _grid_axis(cut.y_name, cut.y, definition),
            "annotations": _side_label(cut, "safe", 1) + _side_label(cut, "fails", -1),
        },
        frame=f"{cut.x_name} {cut.y_name}",
    )


def _profile(
    cut: LimitStateSlice, runs: Sequence[Evaluation], definition: Mapping[str, Any]
) -> Figure:
    [lower], [upper] = _shifted(cut, -Z95), _shifted(cut, Z95)
    margins = [_margin(cut, run) for run in runs]
    finite = [None if each is None or is_infinite(each) else each for each in margins]
    marks = [_mark(cut, run, each or 0, 1) for run, each in zip(runs, finite, strict=True)]
    caption = "The design fails where the margin is below zero."
    if None in finite:
        caption += " Runs with no finite value stand on the zero line."
    density = parts.line("Input density", cut.x, _density(cut.distance[0]), _DENSITY)
    return Figure(
        name="limit-state",
        title="Where it fails",
        label=f"The margin against {cut.x_name}, with the runs",
        caption=caption,
        traces=[
            parts.band("Side uncertain", cut.x, lower, upper, "doubt-fill"),
            parts.line("Margin", cut.x, cut.margin[0], parts.stroke("ink", 1.5)),
            parts.line("Limit state", cut.x, [0] * len(cut.x), _BOUNDARY),
            density | {"yaxis": "y2"},
            *_mark_traces(marks),
        ],
        layout={
            "xaxis": _grid_axis(cut.x_name, cut.x, definition),
            "yaxis": parts.axis(f"Margin of {cut.limit_state}" if cut.limit_state else "Margin"),
            "yaxis2": {"overlaying": "y", "visible": False, "fixedrange": True, "range": [0, 3]},
        },
        frame=cut.x_name,
    )


def _shifted(cut: LimitStateSlice, deviations: float) -> Grid:
    """The margin, moved by so many of the surrogate's standard deviations."""
    return [
        [margin + deviations * std for margin, std in zip(*rows, strict=True)]
        for rows in zip(cut.margin, cut.std, strict=True)
    ]


def _rounded(grid: Grid) -> Grid:
    return [[round(value, 3) for value in row] for row in grid]


def _flat(grid: Grid) -> list[float]:
    return [value for row in grid for value in row]


def _crosses(grid: Grid, level: float) -> bool:
    return min(map(min, grid)) < level < max(map(max, grid))


def _has_mode(cut: LimitStateSlice) -> bool:
    return bool(re.search(r"mode \d+\b", f"{cut.x_name}, {cut.y_name}"))


def _grid_axis(name: str, ticks: list[float], definition: Mapping[str, Any]) -> dict[str, Any]:
    words = {"tickvals": [0, 1], "ticktext": ["no", "yes"]} if " = " in name else {}
    title = with_unit(name, definition)
    return parts.axis(title, range=[ticks[0], ticks[-1]], showgrid=False, mirror=True, **words)


def _about_rings(levels: list[int]) -> str:
    if len(levels) > 1:
        listed = f"{', '.join(map(str, levels[:-1]))} and {levels[-1]}"
        return f"The dotted lines are {listed} standard deviations from the median inputs."
    if not levels:
        return ""
    unit = "standard deviation" if levels == [1] else "standard deviations"
    return f"The dotted line is {levels[0]} {unit} from the median inputs."


def _about_held(cut: LimitStateSlice, marks: Sequence[_Mark]) -> str:
    if _has_mode(cut):
        return "An axis is a mode of a field, so the runs are not drawn."
    held = {
        re.split(r"[ \[]", axis)[0] for axis in cut.axes if axis not in (cut.x_name, cut.y_name)
    }
    values = assignments({name: x for name, x in cut.through.items() if name in held})
    if not values:
        return ""
    named = ", ".join(values[:_MOST_HELD_NAMED]) + (", …" if values[_MOST_HELD_NAMED:] else "")
    runs = "Runs are projected onto it"
    if any(mark.opacity < 1 for mark in marks):
        runs = "The fainter a run, the farther it is from the slice"
    return f"This is a slice at {named}. {runs}, so some may seem to be on the wrong side."


def _side_label(cut: LimitStateSlice, text: str, sign: int) -> list[dict[str, Any]]:
    """A word at one side's surest spot, off the frame, so that colour is not the only sign."""
    edge = round(len(cut.x) / 12)
    columns, rows = range(edge, len(cut.x) - edge), range(edge, len(cut.y) - edge)
    spots = [(sign * cut.margin[j][i], cut.x[i], cut.y[j]) for j in rows for i in columns]
    depth, x, y = max(spots, key=lambda spot: spot[0], default=(0, 0, 0))
    font = {"size": 13, "weight": 600, "color": colour("danger" if sign < 0 else "muted")}
    label = {"text": text, "font": font, "showarrow": False, "bgcolor": colour("veil")}
    return [{"x": x, "y": y, **label}] if depth > 0 else []


def _density(distances: list[float]) -> list[float]:
    """φ(u) du/dx on an even grid of x, from |u|, scaled to a peak of one."""
    median, last = distances.index(min(distances)), len(distances) - 1
    u = [-each if i < median else each for i, each in enumerate(distances)]
    neighbours = [(max(i - 1, 0), min(i + 1, last)) for i in range(last + 1)]
    slopes = [(u[after] - u[before]) / max(after - before, 1) for before, after in neighbours]
    values = [math.exp(-(z**2) / 2) * slope for z, slope in zip(u, slopes, strict=True)]
    return [value / (max(values) or 1) for value in values]


def _coordinate(point: Point, axis: str) -> float | None:
    """Along `loads[2]` or `soil = sand` too. A run does not hold the modes of its fields."""
    name, _, word = axis.partition(" = ")
    if word:
        return float(point[name] == word) if name in point else None
    name, _, index = axis.partition("[")
    return point[name][int(index[:-1]) - 1] if index and name in point else point.get(name)


def _opacities(cut: LimitStateSlice, runs: Sequence[Evaluation]) -> list[float]:
    """By each run's distance from the slice. The nearest is drawn in full."""
    # Unlike the axes, the spreads include an optimum's design variables.
    squares = [0.0] * len(runs)
    for axis, spread in cut.spreads.items():
        held = _coordinate(cut.through, axis)
        if held is None or not spread or axis in (cut.x_name, cut.y_name):
            continue
        for index, run in enumerate(runs):
            if (own := _coordinate(run.inputs, axis)) is not None:
                squares[index] += ((own - held) / spread) ** 2
    nearest = min(squares, default=0)
    return [round(max(math.exp((nearest - s) / _FADE_SQUARED), _FAINTEST), 2) for s in squares]


def _margin(cut: LimitStateSlice, run: Evaluation) -> float | None:
    """Of the limit state that is shown. One with only `no_value` is safe wherever there is one."""
    if cut.limit_state and run.state == "succeeded":
        return (run.margins or {}).get(cut.limit_state, math.inf)
    return run.margin


def _mark(cut: LimitStateSlice, run: Evaluation, y: float | None, opacity: float) -> _Mark:
    margin, outcome = _margin(cut, run), "no value" if run.state == "failed" else str(run.state)
    if run.means:
        outcome = f"means {run.means}"
    elif run.state == "succeeded" and margin is not None:
        outcome = "failing" if margin < 0 else "safe"
    lines = [f"margin of {name} {number(own)}" for name, own in (run.margins or {}).items()]
    text = parts.tooltip(f"Run {run.id}: {outcome}", *(lines or [f"margin {number(margin)}"]))
    return _Mark(outcome, _coordinate(run.inputs, cut.x_name), y, opacity, text)


def _mark_traces(marks: Sequence[_Mark]) -> list[Trace]:
    traces = []
    for outcome, (name, symbol, tint) in _MARKS.items():
        if not (these := [mark for mark in marks if mark.outcome == outcome]):
            continue
        size, outline = 4 if len(marks) > _CROWD else 8, {"width": 1.3 if "open" in symbol else 0}
        marker = {"symbol": symbol, "line": outline, "color": colour(tint), "size": size}
        group = {"legendgroup": name, "mode": "markers"}
        points = {part: [getattr(mark, part) for mark in these] for part in ("x", "y", "text")}
        faded = {"marker": marker | {"opacity": [mark.opacity for mark in these]}}
        unlisted = {"name": name, "uid": symbol, "hoverinfo": "text", "showlegend": False}
        # The legend would take the runs' mean opacity, so it gets a mark of its own.
        traces.append(parts.key(name, uid=f"{symbol}-key", marker=marker, **group))
        traces.append(points | group | faded | unlisted)
    return traces
