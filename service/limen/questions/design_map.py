"""Where an optimisation's targets are met, with the path of its best design."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from limen.present.display import Figure
from limen.present.figures import parts
from limen.present.figures.designs import path_tooltip
from limen.present.notation import assignments
from limen.present.view import StudyView, with_unit
from limen.questions._fields import RoundNumber
from limen.questions._question import Question
from limen.results.designs import DesignMap, PathPoint
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

_BOUNDARY, _COST = parts.stroke("danger", 2), parts.stroke("muted", 1, "dot")
_FIRST_ORDER = "to first order. Only the best design is sampled."


class DesignMapRequest(Document):
    x: str | None = None
    y: str | None = None
    round: RoundNumber = None


class DesignMapQuestion(Question[DesignMapRequest, DesignMap]):
    """Where a round takes the targets to be met, over two variables through its best design."""

    request, answer = DesignMapRequest, DesignMap
    heading, position = "Where are the targets met?", 10
    figure_names = ("design-map",)

    def compute(self, planner: "Planner", request: DesignMapRequest) -> DesignMap:
        return planner.design_map(request.x, request.y)

    def figures(
        self, answer: DesignMap, request: DesignMapRequest, study: StudyView
    ) -> list[Figure]:
        path = study.result.design_path
        if request.round is not None:
            # Each round has added one point to the path.
            path = path[: max(len(path) - (study.result.rounds - request.round), 0)]
        return [(_profile if answer.y_name is None else _plane)(answer, path, study.definition)]


def _plane(found: DesignMap, path: Sequence[PathPoint], definition: Mapping[str, Any]) -> Figure:
    assert found.y_name
    x, y, names = found.x, found.y, (found.x_name, found.y_name)
    traces = [
        parts.area_below_zero(x, y, found.least_slack, "doubt-fill"),
        parts.area_below_zero(x, y, found.most_slack, "danger-fill"),
    ]
    keys = [parts.area_key("Not met", "danger-fill"), parts.area_key("Uncertain", "doubt-fill")]
    if not all(map(all, found.allowed)):
        signs = [[1.0 if is_allowed else -1.0 for is_allowed in row] for row in found.allowed]
        traces.append(parts.area_below_zero(x, y, signs, "line"))
        keys.append(parts.area_key("Breaks a constraint", "line"))
    costs = parts.contours(x, y, found.cost, _COST, showlabels=True)
    traces += [costs | {"autocontour": True, "ncontours": 8}]
    traces += [parts.contours(x, y, found.slack, _BOUNDARY)]
    keys.append(parts.key("Equal cost", mode="lines", line=_COST))
    held = assignments({name: value for name, value in found.through.items() if name not in names})
    caption = f"The targets are met in the clear area, {_FIRST_ORDER}"
    return Figure(
        name="design-map",
        title="Where the targets are met",
        label=f"Where the targets are met over {' and '.join(names)}, with the best design's path",
        caption=f"{caption} This is a slice at {', '.join(held)}." if held else caption,
        traces=[*traces, *keys, *_path(path, names[0], [p.design[names[1]] for p in path])],
        layout={
            side: parts.axis(
                with_unit(name, definition), showgrid=False, mirror=True, range=parts.roomy(ticks)
            )
            for side, name, ticks in (("xaxis", names[0], x), ("yaxis", names[1], y))
        },
        frame=" ".join(names),
    )


def _profile(found: DesignMap, path: Sequence[PathPoint], definition: Mapping[str, Any]) -> Figure:
    x, name = found.x, found.x_name
    # A design that misses a target stands below the line, by as much as it misses.
    heights = [0.0 if p.is_feasible else min(_slack_near(found, p), 0.0) for p in path]
    return Figure(
        name="design-map",
        title="Where the targets are met",
        label=f"The reliability in hand against {name}, with the best design's path",
        caption=f"The targets are met above zero, {_FIRST_ORDER}",
        traces=[
            parts.band("Uncertain", x, found.least_slack[0], found.most_slack[0], "doubt-fill"),
            parts.line("In hand", x, found.slack[0], parts.stroke("ink", 1.5)),
            parts.line("Target", x, [0] * len(x), _BOUNDARY),
            *_path(path, name, heights),
        ],
        layout={
            "xaxis": parts.axis(with_unit(name, definition), showgrid=False, range=parts.roomy(x)),
            "yaxis": parts.axis("β less its target", range=[min([-2.5, *heights[-1:]]) - 0.5, 3]),
        },
        frame=name,
    )


def _slack_near(found: DesignMap, point: PathPoint) -> float:
    """At the nearest design of the map's only row."""
    own = point.design[found.x_name]
    if not isinstance(own, str):
        own = min(found.x, key=lambda tick: abs(tick - own))
    return found.slack[0][found.x.index(own)]


def _path(path: Sequence[PathPoint], across: str, y: Sequence[Any]) -> Iterator[parts.Trace]:
    if not path:
        return
    points = {"x": [p.design[across] for p in path], "y": y, "text": list(map(path_tooltip, path))}
    look = {"mode": "lines+markers", "line": parts.stroke("accent", 1.5), "marker": {"size": 5}}
    yield {"name": "Path", "hoverinfo": "text", **points, **look}
    name, symbol = ("Best design", "star") if path[-1].is_feasible else ("Nearest", "star-open")
    last = {part: values[-1:] for part, values in points.items()}
    star = {"symbol": symbol, "size": 15, "color": parts.colour("accent")}
    yield {"name": name, "hoverinfo": "text", **last, "mode": "markers", "marker": star}


QUESTION = DesignMapQuestion()
