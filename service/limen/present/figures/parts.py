"""What several figures are made of."""

import math
from collections.abc import Sequence
from typing import Any

from limen.present import notation
from limen.results.answers import Estimate, Reading

Trace = dict[str, Any]
Grid = list[list[float]]

# A normal variable lies within this many standard deviations 95% of the time.
Z95 = 1.96
_CLEAR = "rgba(0,0,0,0)"


def colour(name: str) -> str:
    """A colour of `base.css`, which follows light and dark."""
    return f"var(--{name})"


def stroke(tint: str, width: float, dash: str = "solid") -> dict[str, Any]:
    """How a line looks."""
    return {"color": colour(tint), "width": width, "dash": dash}


def axis(title: str, **settings: Any) -> dict[str, Any]:
    """An axis with its title."""
    return {"title": {"text": title}, **settings}


def probability_axis(low: float, high: float) -> dict[str, Any]:
    """A logarithmic axis, from a little below `low` to a little above `high`."""
    start, end = math.log10(low), math.log10(high)
    room = max(0.06 * (end - start), 0.02)
    return axis("Failure probability", type="log", range=[start - room, end + room])


def roomy(ticks: Sequence[Any]) -> list[float]:
    """An axis's range, with room for the marks at its ends."""
    low, high = (0, len(ticks) - 1) if isinstance(ticks[0], str) else (ticks[0], ticks[-1])
    return [low - 0.03 * (high - low), high + 0.03 * (high - low)]


def tooltip(*lines: str) -> str:
    """What is shown at a mark that is pointed at."""
    return "\n".join(lines)


def estimate_tooltip(estimate: Estimate | Reading, *titles: str) -> str:
    """A tooltip with a probability and its interval."""
    ends = notation.interval(estimate.interval)
    return tooltip(*titles, notation.probability(estimate.probability), f"95%: {ends}")


def line(name: str, x: Sequence[Any], y: Sequence[Any], look: dict[str, Any]) -> Trace:
    """A line with no tooltips."""
    points = {"x": list(x), "y": list(y)}
    return {"name": name, **points, "mode": "lines", "line": look, "hoverinfo": "skip"}


def band(
    name: str, x: Sequence[Any], lower: Sequence[float], upper: Sequence[float], fill: str
) -> Trace:
    """The area between two lines."""
    outline = {"x": [*x, *x[::-1]], "y": [*upper, *lower[::-1]]}
    return area_key(name, fill) | outline


def interval_band(x: Sequence[Any], estimates: Sequence[Estimate | Reading], floor: float) -> Trace:
    """The 95% intervals. A logarithmic axis has no zero, so such an end lies far below `floor`."""
    lower, upper = ([max(e.interval[end], floor / 1000) for e in estimates] for end in (0, 1))
    return band("95% interval", x, lower, upper, "accent-fill")


def estimate_line(x: Sequence[Any], estimates: Sequence[Estimate | Reading], **look: Any) -> Trace:
    """The estimates as a line with marks. `look` adds to the trace, and has its `text`."""
    chances = [each.probability or None for each in estimates]
    marks = {"mode": "lines+markers", "hoverinfo": "text", **look}
    return line("Estimate", x, chances, stroke("accent", 2)) | marks


def key(name: str, **look: Any) -> Trace:
    """An entry of the legend, for what is drawn by contours."""
    return {"name": name, "x": [None], "y": [None], "hoverinfo": "skip", **look}


def area_key(name: str, fill: str) -> Trace:
    """An entry of the legend for a filled area."""
    return key(name, mode="none", fill="toself", fillcolor=colour(fill))


def contours(
    x: Sequence[Any], y: Sequence[Any], z: Grid, look: dict[str, Any], **levels: Any
) -> Trace:
    """Lines at `levels` of a grid. By default there is one, at zero."""
    levels = {"coloring": "none"} | (levels or {"start": 0, "end": 0, "size": 1})
    quiet = {"showscale": False, "showlegend": False, "hoverinfo": "skip", "autocontour": False}
    return {"type": "contour", "x": x, "y": y, "z": z, "contours": levels, "line": look, **quiet}


def area_below_zero(x: Sequence[Any], y: Sequence[Any], grid: Grid, fill: str) -> Trace:
    """The area where a grid is negative."""
    # Plotly paints higher levels over lower ones, so it is the high side of the negated grid.
    negated = [[-value for value in row] for row in grid]
    area = contours(x, y, negated, stroke("doubt", 0.4), start=0, end=0, size=1, coloring="fill")
    scale = [[0, _CLEAR], [0.5, _CLEAR], [0.5, colour(fill)], [1, colour(fill)]]
    return area | {"colorscale": scale}
