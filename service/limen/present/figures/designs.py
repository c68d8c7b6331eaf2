"""The figures of a study with design variables: its curve, and the cost of its best design."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from limen.present.display import Figure
from limen.present.figures import parts
from limen.present.figures.parts import Trace, colour
from limen.present.notation import assignments, number
from limen.present.view import with_unit
from limen.present.wording import count
from limen.results.answers import Estimate, Reading, TargetResult
from limen.results.designs import DesignResult, PathPoint

_TINTS = ("accent", "danger", "good", "doubt")
_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")
# Runs do not narrow a band below this, unless a target lies there.
_FLOOR = 1e-6
# A variable whose ends are further apart than this factor gets a logarithmic axis.
_WIDE_RANGE = 100
_VERDICT_MARKS = {
    "met": ("Met", "circle", "good"),
    "not-met": ("Not met", "x", "danger"),
    "undecided": ("Undecided", "diamond-open", "doubt"),
    None: ("Design", "circle", "accent"),
}


@dataclass(frozen=True)
class _Series:
    label: str
    tint: str
    estimates: Sequence[Estimate | Reading]


def curve_figures(
    points: Sequence[DesignResult], targets: Sequence[TargetResult], definition: Mapping[str, Any]
) -> list[Figure]:
    """Pf against one design variable, on a linear and a logarithmic axis; or β over two."""
    titles = [with_unit(name, definition) for name in points[0].design]
    if len(titles) > 1:
        return [_curve_map(points, titles)]
    targets = targets or points[0].targets
    return [_curve(points, targets, titles[0], is_tail) for is_tail in (False, True)]


def _curve(
    points: Sequence[DesignResult], targets: Sequence[TargetResult], title: str, is_tail: bool
) -> Figure:
    [name] = points[0].design
    x, series = [point.design[name] for point in points], _series(points)
    floor = min([_FLOOR, *(target.probability / 10 for target in targets)])
    highest = max(10 * floor, *(point.estimate.interval[1] for point in points))
    bands, lines = [], []
    for index, each in enumerate(series):
        group = {"legendgroup": str(index)}
        fill = {"name": f"{each.label}, 95%", "fillcolor": f"{colour(each.tint)}33"}
        unlisted = {"showlegend": False, "uid": f"band{index}"}
        bands.append(parts.interval_band(x, each.estimates, floor) | group | fill | unlisted)
        lines.append(_curve_line(x, points, each, index, is_tail) | group)
    tints = {each.label: each.tint for each in series}
    for target in targets if is_tail else ():
        look = parts.stroke(tints.get(target.limit_state or "The system", "muted"), 1, "dash")
        label = f"Target of {target.limit_state or 'the system'}"
        lines.append(parts.line(label, [x[0], x[-1]], [target.probability] * 2, look))
    lines += _verdict_marks(x, points, floor if is_tail else 0)
    linear = parts.axis("Failure probability", range=[-0.02 * highest, 1.03 * highest])
    return Figure(
        name="curve-tail" if is_tail else "curve",
        title="Failure probability",
        label=f"The failure probability against {name}"
        + (", on a logarithmic axis" if is_tail else ""),
        caption="The same curves on a logarithmic axis, which shows their tails."
        if is_tail
        else "Each band is a 95% interval. Lines only join the points.",
        traces=bands + lines,
        layout={
            "xaxis": parts.axis(title, showgrid=False, **_scale_of(x)),
            "yaxis": parts.probability_axis(floor, highest) if is_tail else linear,
        },
    )


def _verdict_marks(x: Sequence[Any], points: Sequence[DesignResult], height: float) -> list[Trace]:
    """Each design's verdict, along the foot of the figure."""
    return [
        {
            "name": name,
            "x": these,
            "y": [height] * len(these),
            "mode": "markers",
            "marker": {"symbol": symbol, "color": colour(tint), "size": 8},
            "cliponaxis": False,
            "hoverinfo": "name+x",
        }
        for verdict, (name, symbol, tint) in _VERDICT_MARKS.items()
        if verdict
        and (these := [v for v, p in zip(x, points, strict=True) if p.verdict == verdict])
    ]


def _scale_of(x: Sequence[Any]) -> dict[str, Any]:
    if isinstance(x[0], str) or min(x) <= 0 or max(x) <= _WIDE_RANGE * min(x):
        return {}
    return {"type": "log", "range": parts.roomy([math.log10(min(x)), math.log10(max(x))])}


def _curve_line(
    x: Sequence[Any], points: Sequence[DesignResult], series: _Series, index: int, is_tail: bool
) -> Trace:
    text = [
        parts.estimate_tooltip(estimate, series.label, *assignments(point.design))
        for point, estimate in zip(points, series.estimates, strict=True)
    ]
    trace = parts.estimate_line(
        x,
        series.estimates,
        name=series.label,
        uid=f"line{index}",
        text=text,
        marker={"size": 5, "symbol": _SYMBOLS[index % len(_SYMBOLS)]},
        line=parts.stroke(series.tint, 2, _DASHES[index // len(_TINTS) % len(_DASHES)]),
    )
    return trace if is_tail else trace | {"y": [each.probability for each in series.estimates]}


def _series(points: Sequence[DesignResult]) -> list[_Series]:
    """Each limit state, then the system: twice with two readings, and not if it repeats one."""
    curves: dict[str, Sequence[Estimate | Reading]] = {
        name: [point.limit_states[name].estimate for point in points]
        for name in points[0].limit_states
    }
    system = [point.estimate for point in points]
    if any(each.readings for each in system):
        for side in ("safe", "failure"):
            readings = [getattr(each.readings, side, each) for each in system]
            curves[f"If no value means {side}"] = readings
    elif not curves:
        return [_Series("The system", "accent", system)]
    series = [_Series(n, _TINTS[i % len(_TINTS)], e) for i, (n, e) in enumerate(curves.items())]
    if any(each.readings for each in system) or system in curves.values():
        return series
    return [*series, _Series("The system", "muted", system)]


def _curve_map(points: Sequence[DesignResult], titles: Sequence[str]) -> Figure:
    across, up = points[0].design
    x, y = (_ticks([point.design[name] for point in points]) for name in (across, up))
    indices = {(p.design[across], p.design[up]): _finite_index(p.estimate) for p in points}
    lines = {
        "type": "contour",
        "name": "β",
        "x": x,
        "y": y,
        "z": [[indices.get((column, row)) for column in x] for row in y],
        "contours": {"coloring": "none", "start": -2, "end": 5, "size": 1, "showlabels": True},
        "line": parts.stroke("muted", 1),
        "hoverinfo": "skip",
    }
    marks = [
        {
            "name": name,
            "x": [point.design[across] for point in these],
            "y": [point.design[up] for point in these],
            "text": [
                parts.estimate_tooltip(p.estimate, name, *assignments(p.design)) for p in these
            ],
            "mode": "markers",
            "marker": {"symbol": symbol, "color": colour(tint), "size": 8},
            "hoverinfo": "text",
        }
        for verdict, (name, symbol, tint) in _VERDICT_MARKS.items()
        if (these := [point for point in points if point.verdict == verdict])
    ]
    return Figure(
        name="curve-map",
        title="Reliability index",
        label=f"The reliability over {across} and {up}",
        caption="The lines give the system's reliability index β, "
        "between the designs that were worked out.",
        traces=[lines, *marks],
        layout={
            "xaxis": parts.axis(titles[0], showgrid=False, range=parts.roomy(x)),
            "yaxis": parts.axis(titles[1], showgrid=False, range=parts.roomy(y)),
        },
    )


def _ticks(values: Sequence[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(values))
    return distinct if isinstance(distinct[0], str) else sorted(distinct)


def _finite_index(estimate: Estimate) -> float:
    if estimate.reliability_index is None:
        return -9 if estimate.probability else 9
    return estimate.reliability_index


def path_tooltip(point: PathPoint) -> str:
    """The best design after some runs, and its cost."""
    design, cost = assignments(point.design), f"cost {number(point.cost, 5)}"
    return parts.tooltip(f"After {count(point.runs, 'run')}", *design, cost)


def cost_path(path: Sequence[PathPoint]) -> Figure:
    """The best design's cost after each round, over the least that was not ruled out."""
    runs, costs, last = [point.runs for point in path], [point.cost for point in path], path[-1]
    least = [point.cost if point.least_cost is None else point.least_cost for point in path]
    # Early bounds can lie far below. Shown whole, they would flatten the late ones, which matter.
    low, high = min(*costs, least[-1]), max(costs)
    room = max(0.3 * (high - low), 0.005 * abs(last.cost))
    caption = f"The runs rule out any design that costs less than {number(last.least_cost, 5)}."
    if last.least_cost is None:
        caption = "The runs rule out every design."
    if not all(point.is_feasible for point in path):
        caption += " At an open mark, the best design missed a target."
    symbols = ["circle" if point.is_feasible else "circle-open" for point in path]
    best = parts.line("Best design", runs, costs, parts.stroke("accent", 2)) | {
        "text": list(map(path_tooltip, path)),
        "mode": "lines+markers",
        "marker": {"size": 7, "symbol": symbols},
        "hoverinfo": "text",
    }
    return Figure(
        name="cost-path",
        title="The cheapest design",
        label="The best design's cost against the number of runs",
        caption=caption,
        traces=[parts.band("Not ruled out", runs, least, costs, "accent-fill"), best],
        layout={
            "xaxis": parts.axis("Runs", showgrid=False, range=[runs[0] - 1, last.runs + 1]),
            "yaxis": parts.axis("Cost", range=[low - room, high + room / 2]),
        },
    )
